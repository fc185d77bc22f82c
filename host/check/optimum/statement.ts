// A controller file's problem, stated afresh from its own matrices.
//
// Stage k has the vector [x[k + lead]; u[k-1]; ...; u[k-depth]; u[k]]. `lead` is the dead time that all inputs
// share: the state that far ahead is already settled, so a long dead time costs nothing.
import {
  givenAt,
  hasPreview,
  hasSteadyTargets,
  looksAhead,
  referenceLength,
} from '../../controller/scenario/references.js';
import type { Asked } from '../../design/design.js';
import { sampledPlant, type SampledPlant } from '../../lti/models/delay.js';
import { add, apply, blocks, dot, multiply, range, subtract, tabulate } from '../../lti/numeric/matrix.js';
import { transpose, width, zeros, type Matrix } from '../../lti/numeric/matrix.js';
import { disturbanceOf, type Disturbance } from '../../mpc/problem/disturbance.js';
import type { Controlled, Moment } from '../limits.js';
import { Equations, steadyRows } from '../steady.js';
import { Reachable } from './reachable.js';
import { rootOf, stationaryRoot, Sweep } from './sweep.js';

/** What the controller knew at one sample. */
export interface SampleState {
  readonly t: number;
  readonly state: readonly number[];
  /** The observer's estimate of them. */
  readonly loads: readonly number[];
  /** The inputs before it, the latest first. The last one stands for all before it. */
  readonly past: Matrix;
  /** What is added to each [xRef; uRef] while a switch of designs fades. */
  readonly shift?: readonly number[];
  /** The measured disturbances at step k of the horizon, or -k samples ago. */
  disturbances(k: number): number[];
}

/** The design's own [x; u] for a set point. It is asked only where the model leaves a choice. */
export type TargetChoice = (given: Asked) => number[];

interface Aim {
  /** What moves the state at each step besides itself and the inputs, and the same for each stage. */
  readonly pushes: Matrix;
  readonly affine: Matrix;
  readonly feedforward: Matrix;
  /** What is added to C x + D u for the outputs. */
  readonly offset: number[];
  /** The first stage's vector at its reference. */
  readonly reference: number[];
}

/** One sample's numbers. */
export type Posed = Aim & { readonly start: number[] };

/** A cost |root (v - r)|^2, where r is the reference `ahead` steps after the stage's own. */
interface Term {
  readonly root: Matrix;
  readonly ahead: number;
}

/** Stages times their size cubed. Beyond this the sweep alone would take many seconds. */
const MOST_WORK = 5e8;

/** The problem cannot be stated, for the reason in the message. */
export class Unstated extends Error {}

export class Statement {
  readonly plant: SampledPlant;
  readonly lead: number;
  readonly sweep: Sweep;
  /** Each signal as a matrix on a stage's vector. */
  readonly maps: Record<keyof Moment, Matrix>;
  private readonly depth: number;
  /** The longest dead time of a measured disturbance. */
  private readonly oldest: number;
  private readonly load: Disturbance;
  private readonly steady?: Equations;
  private readonly reachable?: Reachable;
  /** For each stage, then the end. */
  private readonly terms: Term[][];
  private latest?: { readonly key: number[]; readonly aim: Aim };

  /** For one of a schedule's designs, `whole` is the controller, which says what the references default to. */
  constructor(
    private readonly file: Controlled,
    private readonly choice?: TargetChoice,
    private readonly whole = file,
  ) {
    const { model, mpc } = file;
    const { horizon, controlHorizon, Qf } = mpc;
    const plant = (this.plant = sampledPlant(model, file.sampleTime));
    const { A, C, taps } = plant;
    const [n, m] = [A.length, width(plant.B)];
    // A cost or a limit that joins x[k] to u[k] needs both in one stage.
    const joined = mpc.S || mpc.linearConstraints.some(({ u }) => u);
    const lead = (this.lead = joined ? 0 : taps[0].age);
    const depth = (this.depth = Math.max(
      1,
      ...taps.map(({ age, D }) => age - lead + Number(D.flat().some(Boolean))),
    ));
    const states = n + depth * m;
    if (horizon * (states + m) ** 3 > MOST_WORK) throw new Unstated('the problem is too large');

    const pick = (first: number, count: number): Matrix =>
      tabulate(count, states + m, (i, j) => Number(j === first + i));
    const input = (age: number): Matrix => pick(age === 0 ? states : n + (age - 1) * m, m);
    const [x, u, last] = [pick(0, n), input(0), input(1)];
    const next = taps.reduce((sum, { age, B }) => add(sum, multiply(B, input(age - lead))), multiply(A, x));
    const y = taps
      .filter(({ D }) => D.flat().some(Boolean))
      .reduce((sum, { age, D }) => add(sum, multiply(D, input(age - lead + 1))), multiply(C, x));
    const F = [...next, ...range(depth).flatMap(input)];
    this.maps = { x, y, u, last };

    const weighed = (W: Matrix, signal: Matrix, ahead: number): Term => ({
      root: multiply(rootOf(W), signal),
      ahead,
    });
    const onState = mpc.outputWeight
      ? weighed(mpc.outputWeight, model.tf ? y : multiply(C, x), lead)
      : weighed(mpc.Q, x, lead);
    const onRate = mpc.rateWeight ? [weighed(mpc.rateWeight, subtract(u, last), 0)] : [];
    const onInput = [weighed(mpc.R, u, 0), ...onRate];
    const { Q, R, S } = mpc;
    const running = S
      ? [
          weighed(
            blocks([
              [Q, S],
              [transpose(S), R],
            ]),
            [...x, ...u],
            0,
          ),
          ...onRate,
        ]
      : [onState, ...onInput];
    const rootsOf = (terms: Term[]): Matrix => terms.flatMap(({ root }) => root);

    // Qf weighs x[N] and nothing later. The Riccati solution stands for the running cost going on for ever.
    const atEnd = (k: number): Term[] => (Qf && k + lead === horizon ? [weighed(Qf, x, lead)] : []);
    const stages = range(horizon).map((k) =>
      !Qf || k + lead < horizon ? running : [...atEnd(k), ...onInput],
    );
    const ofState = (M: Matrix): Matrix => M.map((row) => row.slice(0, states));
    const terminal = Qf ? ofState(rootsOf(atEnd(horizon))) : stationaryRoot(F, rootsOf(running));
    if (!terminal) throw new Unstated('the Riccati solution could not be confirmed');
    this.terms = [...stages, [{ root: terminal, ahead: 0 }]];
    this.sweep = new Sweep(
      F,
      stages.map((terms, k) => ({
        root: rootsOf(terms),
        held: k < controlHorizon ? undefined : ofState(last),
      })),
      terminal,
    );
    this.oldest = Math.max(...plant.disturbanceTaps.map(({ age }) => age));
    this.load = disturbanceOf(file, plant);
    this.steady = hasSteadyTargets(file) ? new Equations(steadyRows(plant)) : undefined;
    this.reachable = mpc.reachableTarget ? new Reachable(file, plant) : undefined;
  }

  /** What moves the state besides itself and the inputs. */
  private push({ d, earlier, loads }: Asked): number[] {
    const { plant, load } = this;
    return plant.f.map(
      (f, i) =>
        plant.disturbanceTaps.reduce((sum, { age, E }) => sum + dot(E[i], earlier?.(age) ?? d), f) +
        dot(load.E[i], loads),
    );
  }

  /** [xRef; uRef] */
  private target(given: Asked, offset: number[]): number[] {
    const { setPoint, uRef } = given;
    if (!this.steady) return [...setPoint, ...uRef];
    const chosen = this.choice?.(given) ?? [...zeros(1, this.plant.A.length)[0], ...uRef];
    const [push, outputs] = [this.push(given), setPoint.map((value, i) => value - offset[i])];
    return (
      this.reachable?.nearest(push, outputs, chosen) ??
      this.steady.solve([...push, ...outputs], chosen) ??
      chosen
    );
  }

  /** What follows from the references, disturbances and loads alone. `ds` starts `oldest` samples ago. */
  private aim(t: number, ds: Matrix, loads: readonly number[], shift: readonly number[]): Aim {
    const { file, plant, lead, depth, oldest } = this;
    const { horizon } = file.mpc;
    const n = plant.A.length;
    const offset = plant.offset.map((value, i) => value + dot(this.load.F[i], loads));
    const rows = ds.slice(oldest).map((d, k) => {
      const earlier = (age: number): number[] => ds[oldest + k - age];
      const given = { ...givenAt(this.whole, hasPreview(file) ? t + k : t), d, earlier, loads };
      const target = this.target(given, offset).map((value, i) => value + (shift[i] ?? 0));
      const [x, u] = [target.slice(0, n), target.slice(n)];
      return { x, u, vector: x.concat(...range(depth + 1).map(() => u)), push: this.push(given) };
    });
    const row = (k: number): (typeof rows)[number] => rows[Math.min(k, rows.length - 1)];
    // Past the horizon, a Riccati cost takes the last reference for a steady state.
    const end = row(horizon);
    const holding = end.x.map((value, i) => value - dot(plant.A[i], end.x) - dot(plant.B[i], end.u));
    const pushes = range(lead + horizon).map((k) => (k < horizon ? row(k).push : holding));
    const padding = new Array<number>(depth * end.u.length).fill(0);
    const affine = pushes.slice(lead).map((push) => push.concat(padding));
    const targets = this.terms.map((terms, k) =>
      ([] as number[]).concat(...terms.map(({ root, ahead }) => apply(root, row(k + ahead).vector))),
    );
    return {
      pushes,
      affine,
      feedforward: this.sweep.feedforward(targets, affine),
      offset,
      reference: row(0).vector,
    };
  }

  pose({ t, state, loads, past, disturbances, shift = [] }: SampleState): Posed {
    const { file, plant, lead, depth, oldest } = this;
    const ds = range(oldest + (looksAhead(file) ? file.mpc.horizon + 1 : 1)).map((k) =>
      disturbances(k - oldest),
    );
    const key = [Math.min(t, referenceLength(file)), shift.length].concat(loads, ...ds, shift);
    if (!this.latest?.key.every((value, i) => value === key[i]))
      this.latest = { key, aim: this.aim(t, ds, loads, shift) };
    const { aim } = this.latest;

    const before = (age: number): number[] => past[Math.min(age, past.length) - 1];
    let x = [...state];
    for (let k = 0; k < lead; k++) {
      x = apply(plant.A, x).map((value, i) =>
        plant.taps.reduce((sum, { age, B }) => sum + dot(B[i], before(age - k)), value + aim.pushes[k][i]),
      );
    }
    return { ...aim, start: x.concat(...range(depth).map((i) => before(i + 1))) };
  }
}
