import uPlot from 'uplot';
import type { PoleMap } from './data.js';
import { axis, LINES, overlay, shown } from './style.js';

/** Sampling puts zeros far out, where showing them would shrink the circle to a dot. */
const FARTHEST_ZERO = 2;

const AXIS_TITLE = { labelFont: '12px system-ui, sans-serif', labelSize: 18, labelGap: -12 };

const decays = (pole: readonly [number, number]): boolean => Math.hypot(...pole) < 1 - 1e-9;

/** What the marks mean, in their own colours. */
function keyOf({ poles, zeros = [], of }: PoleMap): HTMLElement {
  const key = Object.assign(document.createElement('div'), { className: 'key' });
  const entries = [
    [poles.some(decays), `× ${of} pole that decays`, LINES.main],
    [!poles.every(decays), `× ${of} pole that does not decay`, LINES.limit],
    [zeros.length > 0, `○ ${of} zero`, LINES.setPoint],
  ] as const;
  for (const [, textContent, { stroke }] of entries.filter(([present]) => present))
    key.appendChild(Object.assign(document.createElement('span'), { textContent })).style.color = stroke;
  return key;
}

/** The z-plane, with the unit circle. */
export function poleMap(element: HTMLElement, { poles, zeros = [], of }: PoleMap): uPlot {
  const upper = poles.filter(([, im]) => im >= 0).sort((a, b) => a[0] - b[0]);
  const near = zeros.filter((z) => Math.hypot(...z) < FARTHEST_ZERO);
  const reach = 1.15 * Math.max(1, ...[...poles, ...near].map((z) => Math.hypot(...z)));
  const side = Math.min(element.clientWidth, 440);
  // The two empty points at the ends make a double click return to the whole plane.
  const column = (values: number[], end: number | null): (number | null)[] => [end && -end, ...values, end];
  const data = [
    column(
      upper.map(([re]) => re),
      reach,
    ),
    column(
      upper.map(([, im]) => im),
      null,
    ),
  ];
  const draw = (plot: uPlot): void => {
    const at = (re: number, im: number): [number, number] => [
      plot.valToPos(re, 'x', true),
      plot.valToPos(im, 'y', true),
    ];
    const [[x0, y0], [x1, y1]] = [at(0, 0), at(1, 1)];
    overlay(plot, LINES.measured.stroke, (context) =>
      context.ellipse(x0, y0, x1 - x0, y0 - y1, 0, 0, 2 * Math.PI),
    );
    for (const [re, im] of zeros)
      overlay(plot, LINES.setPoint.stroke, (context) =>
        context.arc(...at(re, im), 5 * devicePixelRatio, 0, 2 * Math.PI),
      );
    for (const [re, im] of poles) {
      const [x, y] = at(re, im);
      const arm = 5 * devicePixelRatio;
      overlay(plot, LINES[decays([re, im]) ? 'main' : 'limit'].stroke, (context) => {
        context.lineWidth *= 2;
        for (const sign of [1, -1]) {
          context.moveTo(x - arm, y - sign * arm);
          context.lineTo(x + arm, y + sign * arm);
        }
      });
    }
  };
  const options: uPlot.Options = {
    width: side,
    height: side,
    padding: [10, 10, 0, 0],
    scales: { x: { time: false }, y: { range: [-reach, reach] } },
    axes: [
      { ...axis(), ...AXIS_TITLE, label: 'real part of z', size: 56 },
      { ...axis(), ...AXIS_TITLE, label: 'imaginary part of z', size: 56 },
    ],
    legend: { markers: { show: false } },
    cursor: {
      drag: { x: true, y: true },
      dataIdx: (_, _series, index) => Math.min(Math.max(index, 1), upper.length),
    },
    series: [
      {
        label: `Nearest ${of} pole: real part`,
        value: (_, re, _series, index) => (index === null ? '' : shown(upper[index - 1]?.[0] ?? re)),
      },
      {
        label: 'imaginary part',
        ...LINES.main,
        paths: () => null,
        points: { show: false },
        value: (_, im) => (im ? '±' : '') + shown(im),
      },
    ],
    hooks: { draw: [draw] },
  };
  element.append(keyOf({ poles, zeros, of }));
  return new uPlot(options, data as uPlot.AlignedData, element);
}
