// Complex matrices, for frequency responses.
import { add, blocks, identity, multiply, scale, width, zeros, type Complex, type Matrix } from './matrix.js';

export interface ComplexMatrix {
  readonly re: Matrix;
  readonly im: Matrix;
}

export const real = (re: Matrix): ComplexMatrix => ({ re, im: zeros(re.length, width(re)) });

/** A + factor B */
export const sum = (A: ComplexMatrix, B: ComplexMatrix, factor = 1): ComplexMatrix => ({
  re: add(A.re, B.re, factor),
  im: add(A.im, B.im, factor),
});

/** A B, for a real A. */
export const product = (A: Matrix, B: ComplexMatrix): ComplexMatrix => ({
  re: multiply(A, B.re),
  im: multiply(A, B.im),
});

/** e^(i angle) A */
export function turned({ re, im }: ComplexMatrix, angle: number): ComplexMatrix {
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  return { re: add(scale(re, cos), im, -sin), im: add(scale(im, cos), re, sin) };
}

export function ratio([a, b]: Complex, [c, d]: Complex): Complex {
  const size = Math.hypot(c, d);
  return [(a * (c / size) + b * (d / size)) / size, (b * (c / size) - a * (d / size)) / size];
}

/** inv(A) B, by Gauss-Jordan elimination with row pivoting. It is not finite if A is singular. */
export function solved(A: ComplexMatrix, B: ComplexMatrix): ComplexMatrix {
  const n = A.re.length;
  const [re, im] = [blocks([[A.re, B.re]]), blocks([[A.im, B.im]])];
  for (let k = 0; k < n; k++) {
    const size = (i: number): number => Math.abs(re[i][k]) + Math.abs(im[i][k]);
    let best = k;
    for (let i = k + 1; i < n; i++) if (size(i) > size(best)) best = i;
    for (const M of [re, im]) [M[k], M[best]] = [M[best], M[k]];
    const [topRe, topIm] = [re[k], im[k]];
    const [p, q] = ratio([1, 0], [topRe[k], topIm[k]]);
    for (let j = k; j < topRe.length; j++) {
      const old = topRe[j];
      topRe[j] = old * p - topIm[j] * q;
      topIm[j] = old * q + topIm[j] * p;
    }
    for (let i = 0; i < n; i++) {
      const [rowRe, rowIm, a, b] = [re[i], im[i], re[i][k], im[i][k]];
      if (i === k || (a === 0 && b === 0)) continue;
      for (let j = k; j < topRe.length; j++) {
        rowRe[j] -= a * topRe[j] - b * topIm[j];
        rowIm[j] -= a * topIm[j] + b * topRe[j];
      }
    }
  }
  return { re: re.map((row) => row.slice(n)), im: im.map((row) => row.slice(n)) };
}

/** inv(s I - A) B at s = i omega or, if `dt` is above 0, at z = e^(i omega dt). */
export function resolvent(A: Matrix, B: ComplexMatrix, omega: number, dt: number): ComplexMatrix {
  // z - 1 by itself keeps its digits at low frequencies.
  const [one, re, im] =
    dt > 0 ? [1, -2 * Math.sin((omega * dt) / 2) ** 2, Math.sin(omega * dt)] : [0, 0, omega];
  const shifted = A.map((row, i) => row.map((value, j) => (i === j ? one - value + re : -value)));
  return solved({ re: shifted, im: scale(identity(A.length), im) }, B);
}
