// Judges the control of a run, a sample at a time.
import { Status } from '../../shared/controller.js';
import type { Design } from '../design/design.js';
import { sampledPlant } from '../lti/models/delay.js';
import { apply } from '../lti/numeric/matrix.js';
import type { Breach } from './breaches.js';
import type { Skipped } from './coverage.js';
import { Diagnosis } from './diagnosis.js';
import { Distance, type Optimality } from './distance.js';
import { Experiments } from './experiments.js';
import { limitsOf, setsOf, type Controlled } from './limits.js';
import { Fade } from './optimum/fade.js';
import { Optimum } from './optimum/optimum.js';
import { Unstated, type Statement } from './optimum/statement.js';
import { requirementChecks, type Figures } from './requirements.js';
import { worstOf, type Check } from './verdict.js';
import { Watch, type Judged } from './watch.js';

export interface Control extends Figures {
  /** Null, with the reason in `unchecked`, where there is no one optimum to check. */
  readonly optimality: Optimality | null;
  readonly unchecked?: string;
  readonly breaches: readonly Breach[];
}

/** A log is checked whole for this many good samples, then one sample in ten up to ten times as far, and so on. */
const WHOLE_LOG = 2000;
const isChosen = (good: number): boolean =>
  good < WHOLE_LOG || good % 10 ** Math.floor(1 + Math.log10(good / WHOLE_LOG)) === 0;

/** Samples are passed over while the check has spent more than this, which is about 20 s and 50 ms a sample. */
const FIRST_WORK = 2e9;
const WORK_A_SAMPLE = 5e6;

const typesOf = (files: Controlled[]): Set<string> =>
  new Set(files.flatMap(limitsOf).flatMap(({ spec }) => [spec, ...setsOf(spec)].map(({ type }) => type)));

function whyUnchecked({ adapt }: Controlled, types: Set<string>): string | undefined {
  if (adapt) return 'the model adapts';
  if (types.has('custom')) return 'a set is custom';
  return types.has('antiSphere') ? 'the problem is not convex' : undefined;
}

export class Judge {
  readonly skipped: Skipped = { bad: 0, thinned: 0, fading: 0 };
  private readonly watch: Watch;
  /** For each design that has answered: its problem, or why that could not be stated. */
  private readonly optima: (Optimum | string)[] = [];
  private readonly distance: Distance;
  private readonly unchecked?: string;
  /** The inputs so far, the latest first, for as long as dead time needs them. */
  private readonly past: number[][] = [];
  /** The same for the measured disturbances, which hold through a bad sample. */
  private readonly measured: number[][] = [];
  private readonly memory: number;
  private onBoard = false;
  private readonly fade: Fade;

  constructor(
    private readonly file: Controlled,
    private readonly design: Design,
  ) {
    const { files, inputs } = (this.watch = new Watch(file, design));
    const types = typesOf(files);
    this.fade = new Fade(file.schedule?.transition ?? 0);
    this.unchecked = whyUnchecked(file, types);
    this.distance = new Distance(
      inputs,
      files.map(({ mpc }) => mpc),
      !types.has('compose'),
    );
    const plants = files.map(({ model }) => sampledPlant(model, file.sampleTime));
    this.memory =
      1 +
      Math.max(
        ...plants.flatMap(({ taps, disturbanceTaps }) => [...taps, ...disturbanceTaps]).map(({ age }) => age),
      );
  }

  private optimumOf(index: number): Optimum | string {
    const { steadyTarget } = this.design;
    try {
      return (this.optima[index] ??= new Optimum(
        this.watch.files[index],
        steadyTarget && ((given) => steadyTarget(given, index)),
        this.file,
      ));
    } catch (error) {
      if (error instanceof Unstated) return (this.optima[index] = error.message);
      throw error;
    }
  }

  /** Takes note of a sample's measured disturbances, and gives those of any step. */
  private disturbancesOf(sample: ArrayLike<number>): (k: number) => number[] {
    const { measured, design, file } = this;
    const externals = (design.externals ?? []).slice(0, file.model.E?.[0].length ?? 0);
    const foreseen = (k: number): number[] =>
      externals.map(({ slots }) => sample[slots[Math.min(k, slots.length - 1)]]);
    const now = Array.from(sample).every(Number.isFinite) ? foreseen(0) : measured[0];
    if (now) measured.length = Math.min(measured.unshift(now), this.memory);
    return (k) => (k < 0 ? measured[Math.min(-k, measured.length - 1)] : foreseen(k));
  }

  private skip(reason: keyof Skipped): undefined {
    this.skipped[reason]++;
  }

  /** Returns the optimal input, if it was found. */
  add(judged: Judged): number[] | undefined {
    const { design, past, watch } = this;
    const { step, sample, answer, expected } = judged;
    const { index, state, loads, moment, driven } = watch.add(judged);
    this.onBoard = expected !== undefined;
    const optimum = this.optimumOf(index);
    const disturbances = this.disturbancesOf(sample);
    past.length = Math.min(past.unshift([...moment.last]), this.memory);

    if (this.unchecked || typeof optimum === 'string') return undefined;
    if (!Array.from(sample).every(Number.isFinite)) return this.skip('bad');
    const known = { t: step, state, loads, past, disturbances };
    const offset = this.fade.offset(optimum, known);
    const shifts = offset && design.fadeShift?.(index);
    const shift = offset && shifts && apply(shifts, offset);
    if (answer.status === Status.badInput || !state.every(Number.isFinite)) return this.skip('bad');
    if (offset && !shift?.every(Number.isFinite)) return this.skip('fading');
    if (!(driven || isChosen(step - this.skipped.bad)) || optimum.work > FIRST_WORK + step * WORK_A_SAMPLE)
      return this.skip('thinned');
    return this.distance.add(optimum, { ...known, shift }, answer, expected, design.methods?.[index]);
  }

  /** A run that was cut short is not judged by how it ended. `warnings` are advice, which leaves the verdict alone. */
  result(complete = true): { control: Control; checks: Check[]; warnings: string[] } {
    const { file, watch } = this;
    const { last } = watch;
    const unchecked = this.unchecked ?? this.optima.find((optimum) => typeof optimum === 'string');
    const distance = unchecked ? undefined : this.distance.result();
    const breaches = watch.breaches.result().map(({ breach }) => breach);
    const control: Control = {
      optimumError: distance?.error ?? null,
      optimality: distance?.optimality ?? null,
      unchecked,
      violation: Math.max(0, ...breaches.map(({ soft, share }) => (soft ? 0 : share))),
      breaches,
      responses: last?.driven ? watch.responses.result() : [],
    };
    const statementOf = (index: number): Statement | undefined => {
      const optimum = this.optimumOf(index);
      return typeof optimum === 'string' ? undefined : optimum.statement;
    };
    const diagnosis = new Diagnosis(watch, {
      experiments: new Experiments(file, this.design, (last?.step ?? -1) + 1, this.onBoard),
      statementOf,
      optimality: distance?.optimality,
      firstInfeasible: this.distance.firstInfeasible,
      suboptimal: worstOf(distance?.checks ?? []) !== 'pass',
    });
    const checks = [...(distance?.checks ?? []), ...diagnosis.hardLimits()];
    if (!last || !complete) return { control, checks, warnings: [] };

    const required = file.scenario?.requirements;
    const { checks: outcome, advice } = diagnosis.conduct();
    checks.push(...outcome, ...(required ? requirementChecks(required, control) : []));
    const skipped =
      !last.driven && (required?.settlingTime ?? required?.overshoot ?? required?.finalError) !== undefined;
    const warning =
      'a log does not answer to the controller, so the requirements on its response were not judged';
    return { control, checks, warnings: skipped ? [warning] : advice };
  }
}
