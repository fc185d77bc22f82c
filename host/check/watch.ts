// Follows what the plant and its inputs do in a run, a sample at a time.
import type { Answer, Design, Expectation, Signal } from '../design/design.js';
import { range } from '../lti/numeric/matrix.js';
import { bindsPlant, Breaches, BROKEN } from './breaches.js';
import { Chatter } from './chatter.js';
import { initialInput, limitsOf, signalOf, type Controlled, type Limit, type Moment } from './limits.js';
import type { Statement } from './optimum/statement.js';
import type { Ending } from './outcome.js';
import { Responses } from './response.js';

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

/** One sample, taken apart. */
export interface Seen {
  readonly step: number;
  /** Which of a schedule's designs answered. */
  readonly index: number;
  /** The state that the controller used, and the loads that it estimated. */
  readonly state: readonly number[];
  readonly loads: readonly number[];
  readonly moment: Moment;
  /** Whether the inputs drove a plant, and not a log. */
  readonly driven: boolean;
}

/** An estimate is wrong if it is off by this share of the state's peak. */
const MISJUDGED = 0.02;
/** No more switches of design than this are remembered. */
const MOST_SWITCHES = 1000;

export class Watch {
  /** Each of a schedule's designs, or the only one. */
  readonly files: Controlled[];
  readonly inputs: Signal[];
  readonly breaches = new Breaches();
  readonly responses: Responses;
  readonly chatter: Chatter;
  /** The samples at which the design changed. */
  readonly switches: number[] = [];
  /** The last sample at which the state that the controller used was not the plant's. */
  misjudgedAt = -Infinity;
  last?: Seen;
  private readonly limits: Limit[][];
  private readonly peaks: number[] = [];

  constructor(
    file: Controlled,
    private readonly design: Design,
  ) {
    this.files = file.schedule?.designs.map(({ model, mpc, observer }) => ({
      ...file,
      model,
      mpc,
      observer,
    })) ?? [file];
    this.inputs = range(design.actuators).map((j) => ({
      ...design.outputs[j],
      ...signalOf(file.model, 'inputs', j),
    }));
    this.limits = this.files.map((own) => limitsOf(own).filter(bindsPlant));
    this.responses = new Responses(file);
    this.chatter = new Chatter(this.inputs);
  }

  add({ step, sample, answer, plant }: Judged): Seen {
    const { design, last, peaks } = this;
    const output = Array.from(answer.output);
    const named = (prefix: string): number[] =>
      output.filter((_, i) => design.outputs[i].name.startsWith(prefix));
    const [reported = 0] = named('design');
    const index = reported in this.files ? reported : 0;
    if (last && index !== last.index && this.switches.length < MOST_SWITCHES) this.switches.push(step);
    const [file, limits] = [this.files[index], this.limits[index]];
    const measured = design.measurements.map((_, i) => sample[i]);
    const state = file.model.C ? named('estimate') : measured;
    const moment = {
      x: plant?.state ?? state,
      y: plant?.outputs ?? measured,
      u: output.slice(0, design.actuators),
      last: last?.moment.u ?? initialInput(file),
    };
    this.breaches.add(
      file,
      plant ? limits : limits.filter(({ onInput, spec }) => onInput && !('x' in spec)),
      step,
      moment,
    );
    if (plant) {
      this.responses.add(step, moment);
      this.chatter.add(moment.u);
      moment.x.forEach((value, i) => {
        peaks[i] = Math.max(peaks[i] ?? 0, Math.abs(value));
        if (Math.abs(state[i] - value) > MISJUDGED * peaks[i]) this.misjudgedAt = step;
      });
    }
    return (this.last = { step, index, state, loads: named('load'), moment, driven: plant !== undefined });
  }

  /** How the run ended, if it drove a plant. `statementOf` gives a design's problem, where that can be stated. */
  ending(statementOf: (index: number) => Statement | undefined): Ending | undefined {
    if (!this.last?.driven) return undefined;
    const { step, index, moment } = this.last;
    const { responses, inputs } = this;
    const saturated = inputs.some(
      ({ lower = -Infinity, upper = Infinity }, j) =>
        Math.min(moment.u[j] - lower, upper - moment.u[j]) <= BROKEN * Math.abs(moment.u[j]),
    );
    const [file, statement, first] = [this.files[index], statementOf(index), responses.first ?? moment];
    return { file, statement, responses, inputs, step, first, moment, saturated };
  }
}
