// Judges the control of a run, a sample at a time and in bounded memory.
import { Status } from '../../shared/controller.js';
import type { Answer, Design, Expectation } from '../design/design.js';
import { sampledPlant } from '../lti/models/delay.js';
import { range } from '../lti/numeric/matrix.js';
import { bindsPlant, Breaches, BROKEN, type Breach } from './breaches.js';
import { Distance, type Optimality } from './distance.js';
import {
  initialInput,
  limitsOf,
  setsOf,
  signalOf,
  type Controlled,
  type Limit,
  type Moment,
} from './limits.js';
import { Optimum } from './optimum/optimum.js';
import { Unstated } from './optimum/statement.js';
import { outcomeOf, plantDiffers } from './outcome.js';
import { requirementChecks, type Figures } from './requirements.js';
import { Responses } from './response.js';
import type { Check } from './verdict.js';

export interface Control extends Figures {
  /** Null, with the reason in `unchecked`, where there is no one optimum to check. */
  readonly optimality: Optimality | null;
  readonly unchecked?: string;
  readonly breaches: readonly Breach[];
}

export interface Judged {
  readonly step: number;
  /** As the controller got it. */
  readonly sample: ArrayLike<number>;
  readonly answer: Answer;
  /** The board's float64 reference, which shows how much is rounding. */
  readonly expected?: Expectation;
  /** The simulated plant's state, if it has the model's states, and its measurements without noise. Not there for a log. */
  readonly plant?: { readonly state?: readonly number[]; readonly outputs: readonly number[] };
}

/** A log is checked whole up to this sample, then one sample in ten up to ten times as far, and so on. */
const WHOLE_LOG = 2000;
const isChosen = (step: number): boolean =>
  step < WHOLE_LOG || step % 10 ** Math.floor(1 + Math.log10(step / WHOLE_LOG)) === 0;

/** Samples are passed over while the check has spent more than this, which is about 20 s and 50 ms a sample. */
const FIRST_WORK = 2e9;
const WORK_A_SAMPLE = 5e6;

/** One of a schedule's designs, or the only one. */
interface Case {
  readonly file: Controlled;
  readonly limits: Limit[];
  /** Or why the problem could not be stated. */
  readonly optimum: Optimum | string;
}

const typesOf = (files: Controlled[]): Set<string> =>
  new Set(files.flatMap(limitsOf).flatMap(({ spec }) => [spec, ...setsOf(spec)].map(({ type }) => type)));

function whyUnchecked({ adapt }: Controlled, types: Set<string>): string | undefined {
  if (adapt) return 'the model adapts';
  if (types.has('custom')) return 'a set is custom';
  return types.has('antiSphere') ? 'the problem is not convex' : undefined;
}

export class Judge {
  private readonly files: Controlled[];
  private readonly cases: Case[] = [];
  private readonly distance: Distance;
  private readonly breaches = new Breaches();
  private readonly responses: Responses;
  private readonly unchecked?: string;
  /** The inputs so far, the latest first, for as long as dead time needs them. */
  private readonly past: number[][] = [];
  /** The same for the measured disturbances, which hold through a bad sample. */
  private readonly measured: number[][] = [];
  private readonly memory: number;
  private last?: {
    readonly step: number;
    readonly index: number;
    readonly moment: Moment;
    readonly driven: boolean;
  };
  /** The first sample after a switch of designs whose input is the optimum again. */
  private fadesUntil = 0;

  constructor(
    private readonly file: Controlled,
    private readonly design: Design,
  ) {
    this.files = file.schedule?.designs.map(({ model, mpc, observer }) => ({
      ...file,
      model,
      mpc,
      observer,
    })) ?? [file];
    const types = typesOf(this.files);
    const inputs = range(design.actuators).map((j) => ({
      ...design.outputs[j],
      ...signalOf(file.model, 'inputs', j),
    }));
    this.unchecked = whyUnchecked(file, types);
    this.distance = new Distance(
      inputs,
      this.files.map(({ mpc }) => mpc),
      !types.has('compose'),
    );
    this.responses = new Responses(file);
    const plants = this.files.map(({ model }) => sampledPlant(model, file.sampleTime));
    this.memory =
      1 +
      Math.max(
        ...plants.flatMap(({ taps, disturbanceTaps }) => [...taps, ...disturbanceTaps]).map(({ age }) => age),
      );
  }

  private caseAt(index: number): Case {
    const file = this.files[index];
    const { steadyTarget } = this.design;
    const stated = (): Optimum | string => {
      try {
        return new Optimum(file, steadyTarget && ((given) => steadyTarget(given, index)), this.file);
      } catch (error) {
        if (error instanceof Unstated) return error.message;
        throw error;
      }
    };
    return (this.cases[index] ??= { file, limits: limitsOf(file).filter(bindsPlant), optimum: stated() });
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

  /** Returns the optimal input, if it was found. */
  add({ step, sample, answer, expected, plant }: Judged): number[] | undefined {
    const { design, past } = this;
    const output = Array.from(answer.output);
    const named = (prefix: string): number[] =>
      output.filter((_, i) => design.outputs[i].name.startsWith(prefix));
    const [reported = 0] = named('design');
    const index = reported in this.files ? reported : 0;
    if (index !== (this.last?.index ?? index)) this.fadesUntil = step + (this.file.schedule?.transition ?? 0);
    const { file, limits, optimum } = this.caseAt(index);
    if (past.length === 0) past.push(initialInput(file));
    const measured = design.measurements.map((_, i) => sample[i]);
    const state = file.model.C ? named('estimate') : measured;

    const disturbances = this.disturbancesOf(sample);

    let best: number[] | undefined;
    const answered =
      answer.status !== Status.badInput && state.every(Number.isFinite) && step >= this.fadesUntil;
    if (
      answered &&
      !this.unchecked &&
      typeof optimum !== 'string' &&
      (plant || isChosen(step)) &&
      optimum.work <= FIRST_WORK + step * WORK_A_SAMPLE
    ) {
      best = this.distance.add(
        optimum,
        { t: step, state, loads: named('load'), past, disturbances },
        answer,
        expected,
        design.exactSolvers?.[index],
      );
    }

    const moment = {
      x: plant?.state ?? state,
      y: plant?.outputs ?? measured,
      u: output.slice(0, design.actuators),
      last: past[0],
    };
    this.breaches.add(
      file,
      plant ? limits : limits.filter(({ onInput, spec }) => onInput && !('x' in spec)),
      step,
      moment,
    );
    if (plant) this.responses.add(step, moment);
    past.unshift(moment.u);
    past.length = Math.min(past.length, this.memory);
    this.last = { step, index, moment, driven: plant !== undefined };
    return best;
  }

  /** A run that was cut short is not judged by how it ended. */
  result(complete = true): { control: Control; checks: Check[]; warnings: string[] } {
    const { file, last } = this;
    const unchecked =
      this.unchecked ??
      this.cases.map(({ optimum }) => optimum).find((optimum) => typeof optimum === 'string');
    const distance = unchecked ? undefined : this.distance.result();
    const { infeasible = 0, outOfTime = 0 } = distance?.optimality ?? {};
    const differs = plantDiffers(file) || file.scenario?.plant?.noise !== undefined;
    const { breaches, checks: kept } = this.breaches.result({ plantDiffers: differs, infeasible, outOfTime });
    const control: Control = {
      optimumError: distance?.error ?? null,
      optimality: distance?.optimality ?? null,
      unchecked,
      violation: Math.max(0, ...breaches.map(({ soft, share }) => (soft ? 0 : share))),
      breaches,
      responses: last?.driven ? this.responses.result() : [],
    };
    const checks = [...(distance?.checks ?? []), ...kept];
    const required = file.scenario?.requirements;
    if (!last || !complete) return { control, checks, warnings: [] };
    if (last.driven) {
      const { file, optimum } = this.caseAt(last.index);
      const statement = typeof optimum === 'string' ? undefined : optimum.statement;
      const saturated = last.moment.u.some((value, j) => {
        const { lower = -Infinity, upper = Infinity } = this.design.outputs[j];
        return Math.min(value - lower, upper - value) <= BROKEN * Math.abs(value);
      });
      checks.push(
        ...outcomeOf(this.responses, {
          ...last,
          first: this.responses.first ?? last.moment,
          file,
          statement,
          saturated,
        }),
      );
    }
    if (required) checks.push(...requirementChecks(required, control));
    const skipped =
      !last.driven && (required?.settlingTime ?? required?.overshoot ?? required?.finalError) !== undefined;
    const warning =
      'a log does not answer to the controller, so the requirements on its response were not judged';
    return { control, checks, warnings: skipped ? [warning] : [] };
  }
}
