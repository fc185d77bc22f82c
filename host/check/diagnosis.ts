// What went wrong with the control, why, and what to try.
import { givenAt, hasSteadyTargets, referenceLength, rowAt } from '../controller/scenario/references.js';
import { brief } from '../text/format.js';
import { breachInWords, type Excursion } from './breaches.js';
import type { Optimality } from './distance.js';
import type { Cause, Experiments } from './experiments.js';
import type { Controlled } from './limits.js';
import type { Statement } from './optimum/statement.js';
import { faultOf, isStirred, isUnstable, lastError, type Ending, type Fault } from './outcome.js';
import { check, labelOf, quantity, type Check } from './verdict.js';
import type { Watch } from './watch.js';

/** What else is known of the run. */
export interface Evidence {
  readonly experiments: Experiments;
  statementOf(index: number): Statement | undefined;
  /** Not there if the optimum was not checked. */
  readonly optimality?: Pick<Optimality, 'infeasible' | 'outOfTime'>;
  readonly firstInfeasible?: number;
  /** Whether an answer was far from the optimum. */
  readonly suboptimal: boolean;
}

const TIME = 'The solver ran out of time: raise maxIterations, the clock or sampleTime';
const SUBOPTIMAL = "The solver's answers were far from the optimum: mend that first";
const MARGIN = 'tighten the limit to leave a margin';
const BOARD =
  'The same scenario on the desktop does not do this, so look to the board: its pins, timing or rounding';

const fails = (fault?: Fault): boolean => fault?.kind === 'diverges' || fault?.kind === 'misses';

function tooFar({ model, schedule }: Controlled): string {
  return schedule
    ? 'The plant goes too far from where the designs were linearised: add designs to the schedule, or ask for smaller steps'
    : `The plant goes too far from where the model was linearised, at x = [${brief(model.operatingPoint?.x ?? [])}]: start nearer, move model.operatingPoint, or add a schedule of designs along the way`;
}

/** Why the plant passed a limit, where the model would not have. */
function pushedBy(cause: Cause, file: Controlled): string {
  const unlike = `The plant is not the model: ${MARGIN}`;
  return {
    board: BOARD,
    noise: `The sensors' noise takes it there: ${MARGIN}`,
    load: `A load that the controller cannot foresee pushes it there: ${MARGIN}`,
    dynamics: unlike,
    equations: unlike,
    linearisation: tooFar(file),
  }[cause];
}

/** The measured disturbances and the live limits at sample t. */
const surroundings = (file: Controlled, t: number): string =>
  JSON.stringify([
    givenAt(file, t).d,
    Object.values(file.scenario?.constraints ?? {}).map((live) =>
      Object.values(live).map((rows) => rowAt(rows, t)),
    ),
  ]);

export class Diagnosis {
  /** The design that answered last. */
  private readonly file: Controlled;

  constructor(
    private readonly watch: Watch,
    private readonly evidence: Evidence,
  ) {
    this.file = watch.files[watch.last?.index ?? 0];
  }

  hardLimits(): Check[] {
    return this.watch.breaches.result().flatMap((excursion) => {
      const { breach, notable } = excursion;
      if (breach.soft) return [];
      const message = notable
        ? `a hard limit is broken: ${breachInWords(breach)}. ${this.whyBroken(excursion)}`
        : undefined;
      return check(`${breach.limit} is kept`, 'warn', message);
    });
  }

  /** How the plant behaved otherwise. What a sound loop might do as well is only advice. */
  conduct(): { checks: Check[]; advice: string[] } {
    const ending = this.watch.ending(this.evidence.statementOf);
    if (!ending) return { checks: [], advice: [] };
    const { experiments } = this.evidence;
    // The desktop can say how a board's run would go on only if it does the same so far.
    const fault = this.lastingFault(this.watch, () =>
      experiments.isOnlyOnBoard((other) => fails(this.faultIn(other))) ? undefined : experiments.further(),
    );
    const saying = (kind: Fault['kind'], what: string, why: () => string): string | undefined => {
      if (fault?.kind !== kind) return undefined;
      const { signal, setPoint, error } = fault.track;
      const where = `${labelOf(signal)} ends at ${quantity(setPoint + error, signal, 4)} for a set point of ${quantity(setPoint, signal, 4)}`;
      return `${what}: ${where}${ending.saturated ? ', with an input at its limit' : ''}. ${why()}`;
    };
    const diverges = saying('diverges', 'the loop diverges', () => this.whyOff(ending));
    const misses = saying('misses', 'the loop misses a set point that it could reach', () =>
      this.whyOff(ending, fault?.offset),
    );
    const advice = [
      saying('stuck', 'the loop stops short', () => this.whyStuck()),
      saying(
        'outOfReach',
        'a set point is out of reach',
        () => 'The plant could rest nearer to it: set mpc.reachableTarget to true',
      ),
      // A loop that has failed passes its soft limits and shakes its inputs as a matter of course.
      ...(fails(fault) ? [] : [...this.softLimits(), this.chatter(ending)]),
    ];
    return {
      checks: [
        check('the loop does not diverge', 'warn', diverges),
        check('set points are reached', 'warn', misses),
      ],
      advice: advice.filter((text) => text !== undefined),
    };
  }

  private faultIn(watch?: Watch): Fault | undefined {
    const ending = watch?.ending(this.evidence.statementOf);
    return ending && faultOf(ending);
  }

  /** A run may end while a sound loop is still giving way, so an error that is growing is followed further. */
  private lastingFault(watch: Watch, further: () => Watch | undefined): Fault | undefined {
    const fault = this.faultIn(watch);
    if (fault?.kind !== 'diverges') return fault;
    const longer = further();
    const later = this.faultIn(longer);
    if (!longer || later?.kind === 'diverges') return fault;
    const growth = lastError(longer.responses) / lastError(watch.responses);
    if (growth < 1 / 2) return undefined;
    return later ? { ...later, track: fault.track } : growth < 2 ? undefined : fault;
  }

  private whyOff({ file, statement, saturated }: Ending, isOffset = false): string {
    if (isUnstable(statement))
      return 'The design is unstable even with no limit active: lengthen the horizon or the control horizon, or leave Qf out';
    const cause = this.evidence.experiments.causeOf((...run) => fails(this.lastingFault(...run)));
    if (cause === 'board') return BOARD;
    if (!cause && this.evidence.suboptimal) return SUBOPTIMAL;
    if (cause === 'noise') return "The sensors' noise does it: weigh the inputs more, or slow the observer";
    if (!isOffset || saturated) {
      if (cause === 'linearisation') return tooFar(file);
      if (cause === 'equations')
        return "The loop holds the model, but not scenario.plant's own equations: look in them for a push too large to recover from, or another gain";
      if (cause === 'load')
        return "The load is more than the loop can recover from: widen the inputs' limits";
      if (cause)
        return "Check the plant's gain, and its sign, against the model's, and then its lags and dead time";
      return 'The limits may leave too little to recover with: start nearer, widen them, or lengthen the horizon';
    }
    if (!cause)
      return hasSteadyTargets(file)
        ? 'Lengthen the horizon, or weigh the error more'
        : 'Give the input that holds it there as scenario.uRef, or give model.C to have that worked out';
    const offset = `To remove an offset, give ${file.model.C ? '' : 'model.C and '}observer.disturbance`;
    const estimates = (file.observer?.disturbance ?? 'none') !== 'none';
    if (cause === 'linearisation') return estimates ? tooFar(file) : `${tooFar(file)}. ${offset}`;
    if (!estimates) return offset;
    return cause === 'load'
      ? 'The observer does not estimate this load: check where observer.disturbance has loads enter'
      : "Check the model against the plant, and the observer's noises";
  }

  private whyStuck(): string {
    const { equations, operatingPoint: point } = this.file.model;
    return equations && point
      ? `No input can move it in the model as linearised, at x = [${brief(point.x)}] and u = [${brief(point.u)}]: linearise where the inputs reach it, such as on the move`
      : 'No input can move it in the model: "loopsmith analyze" shows whether that is controllable';
  }

  private whyBroken({ breach, limit, startedOutside }: Excursion): string {
    const { watch, file } = this;
    const { experiments, optimality, firstInfeasible = Infinity, statementOf } = this.evidence;
    const { infeasible = 0, outOfTime = 0 } = optimality ?? {};
    const { onInputsAlone } = limit;
    if (startedOutside) return 'The plant starts outside it: move scenario.x0, or make the limit soft';
    if (outOfTime > infeasible) return TIME;
    const cause = onInputsAlone
      ? undefined
      : experiments.causeOf((other) =>
          other.breaches.result().some((own) => own.notable && own.limit.field === limit.field),
        );
    if (cause)
      return `${pushedBy(cause, file)}${['board', 'linearisation'].includes(cause) ? '' : ', and make it soft'}`;
    if (outOfTime > 0) return TIME;
    if (this.evidence.suboptimal) return SUBOPTIMAL;

    // The trouble began at the first sample that had no answer, or else at the breach.
    const onset = Math.min(firstInfeasible, breach.step ?? 0);
    const switched = watch.switches.findLast(
      (at) => at <= onset && onset <= at + (file.schedule?.transition ?? 0),
    );
    if (switched !== undefined)
      return `The design changed at sample ${switched}, too late for the new one to keep it: give the designs the same limits, or make it soft`;
    if (onInputsAlone)
      return optimality && infeasible === 0
        ? 'Tighten the tolerance, or leave a margin'
        : 'Check that the limits on the inputs, their rates and initialInput agree';
    if (experiments.plantIsModel && watch.misjudgedAt >= onset - 1)
      return `The observer had not yet found the plant's state: start nearer to rest, or ${MARGIN}`;
    if (firstInfeasible === 0 || onset <= (statementOf(0)?.lead ?? 0))
      return 'No input could keep it from the start: move scenario.x0, or make the limit soft';
    if ([onset - 1, onset].some((t) => t > 0 && surroundings(file, t) !== surroundings(file, t - 1)))
      return 'A disturbance or a live limit moved faster than the inputs could answer: make the limit soft';
    if (infeasible > 0) return 'It could no longer be kept: lengthen the horizon, so that it is seen in time';
    return 'Tighten the tolerance, or leave a margin';
  }

  private softLimits(): string[] {
    return this.watch.breaches.result().flatMap(({ breach, notable }) => {
      if (!breach.soft || !notable) return [];
      const cause = this.evidence.experiments.causeOf((other) =>
        other.breaches
          .result()
          .some((own) => own.breach.limit === breach.limit && own.breach.share > breach.share / 2),
      );
      const why = cause
        ? pushedBy(cause, this.file)
        : 'The model does the same: raise its "soft" weight or, if the inputs were at their limits, lengthen the horizon';
      return `a soft limit is far passed: ${breachInWords(breach)}. ${why}`;
    });
  }

  private chatter(ending: Ending): string | undefined {
    const { watch, file } = this;
    const found = watch.chatter.worst();
    if (!found) return undefined;
    const input = watch.inputs[found.input];
    // With no limits and nothing to do but answer noise, an input has no size to hold its moves against.
    if (!Number.isFinite(Number(input.upper) - Number(input.lower)) && !isStirred(ending)) return undefined;
    const cause = this.evidence.experiments.causeOf((other) => other.chatter.worst() !== undefined);
    // A scenario that keeps changing, or an excitation, moves the input on purpose.
    if (!cause && (!found.lasts || file.adapt || referenceLength(file) > ending.step / 2)) return undefined;
    const calm = 'raise mpc.rateWeight or mpc.R';
    const why =
      cause === 'noise' || cause === 'board'
        ? `It follows the sensors' ${cause === 'noise' ? 'noise' : 'noise or resolution'}: ${file.model.C ? 'slow the observer with a larger observer.measurementNoise' : 'filter them with model.C and an observer'}, or ${calm}`
        : cause
          ? `The loop is too tight for this plant, which is not the model: ${calm}`
          : `The design rings, even on its own model: ${calm}`;
    return `an input chatters: ${labelOf(input)} moves to and fro by ${quantity(found.move, input, 2)} a sample. ${why}`;
  }
}
