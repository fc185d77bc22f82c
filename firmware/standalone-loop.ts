import { Status } from '../shared/controller.js';
import { Kind, kindOf, LoopState, Names, Refusal, Telemetry } from '../shared/protocol/messages.js';
import { LoopPins } from './loop-pins.js';
import { Outputs } from './outputs.js';
import type { Loop, Platform } from './platform.js';
import type { Standalone } from './program.js';
import { type Extension, SampleLoop } from './sample-loop.js';
import { Blink, isLit, microsToNextBlink } from './status-led.js';
import { copyWords, type Stepper } from './stepper.js';
import { TelemetryRing } from './telemetry.js';

/** The period's fraction of a microsecond is kept in this many bits, so that 300 Hz does not drift. */
const FRACTION_BITS = 16;
const EXPONENT = 0x7f800000;
/** A step that is shorter than this leaves a USB host nothing to complain of. */
const LONG_PERIOD_MICROS = 2000;
/** One of so many small turns goes to the LED and the slow PWM. A power of two. */
const TURNS_A_ROUND = 16;
/** In place of a reply's length: it is not ready yet. */
const LATER = 0;

/** Whether `count` float32 values, given as bits, are all finite. */
function allFinite(bits: Int32Array, at: number, count: number): boolean {
  for (let i = 0; i < count; i++) if ((bits[at + i] & EXPONENT) === EXPONENT) return false;
  return true;
}

// Three functions of their own, so that the compiler can bound each.

/** A sample, from `read` to its record. */
export function loopStep(loop: StandaloneLoop): void {
  'noinline';
  loop.step();
}

/** A turn at the link, up to the decision whether another fits. */
export function linkTurn(loop: StandaloneLoop): void {
  'noinline';
  loop.turn();
}

/** All that a period must hold. The host has one turn even if none fits, or nothing could ever stop the loop. */
export function loopPeriod(loop: StandaloneLoop): void {
  'noinline';
  loop.awaitSample();
  loopStep(loop);
  linkTurn(loop);
}

/** For each slot of the lists in turn, the number of its list. */
const ownersOf = (lists: readonly (readonly number[])[]): Int32Array =>
  Int32Array.from(lists.flatMap((slots, i) => slots.map(() => i)));

/** The reply to `names`. */
function describe({ sampleTime, measurementNames, outputNames, setPoint }: Standalone): Int32Array {
  const text = [...measurementNames, ...outputNames].join(',');
  const words = new Int32Array(Names.end + Math.ceil(text.length / 4));
  new Float32Array(words.buffer)[Names.period] = sampleTime;
  words[Names.measurements] = measurementNames.length;
  words[Names.outputs] = outputNames.length;
  words[Names.setPoints] = setPoint.length;
  new Uint8Array(words.buffer, 4 * Names.end).set(Array.from(text, (letter) => letter.charCodeAt(0)));
  return words;
}

/** Reads the pins, steps and writes the pins by the board's own clock, and serves a host in the time left over. */
export class StandaloneLoop implements Loop, Extension {
  readonly requestWords: number;
  readonly replyWords: number;
  readonly request: Int32Array;
  readonly reply: Int32Array;
  private readonly host: SampleLoop;
  readonly ring: TelemetryRing;
  private readonly outputs: Outputs;
  private readonly pins: Readonly<Record<'setup' | 'read' | 'write', LoopPins>>;
  private readonly description: Int32Array;
  private readonly measured: Float32Array;
  private readonly measuredBits: Int32Array;
  private readonly inputs: Float32Array;
  private readonly restingBits: Int32Array;
  readonly setPointBits: Int32Array;
  /** Element `slots[i]` of a sample holds component `components[i]` of the set point. */
  private readonly slots: Int32Array;
  private readonly components: Int32Array;
  /** Likewise for what `read` gives. */
  private readonly readSlots: Int32Array;
  private readonly readings: Int32Array;
  private readonly periodMicros: number;
  private readonly periodFraction: number;

  private state: number = LoopState.safe;
  private due = 0;
  private dueFraction = 0;
  /** Periods since the start, whether or not each had a step. */
  private sample = 0;
  private overruns = 0;
  private badSamples = 0;
  /** The bad samples in a row that would now make the outputs safe. */
  private patience = 0;
  /** Whether another turn ends before the next sample. */
  private spare = false;
  private turnInRound = 0;
  /** The words of the request that awaits its reply, or 0. */
  private asked = 0;
  private filling = false;

  constructor(
    readonly stepper: Stepper,
    private readonly platform: Platform,
    private readonly plan: Standalone,
  ) {
    const outputs = (this.outputs = new Outputs(plan.pins, platform.pins));
    const pinsFor = (caller: keyof typeof this.pins): LoopPins =>
      new LoopPins(plan.pins, platform.pins, outputs, caller);
    this.pins = { setup: pinsFor('setup'), read: pinsFor('read'), write: pinsFor('write') };
    this.measured = new Float32Array(plan.measurementNames.length);
    this.measuredBits = new Int32Array(this.measured.buffer);
    this.inputs = new Float32Array(plan.safe.length);
    this.restingBits = new Int32Array(plan.restingSample.slice().buffer);
    this.setPointBits = new Int32Array(Float32Array.from(plan.setPoint).buffer);
    this.slots = Int32Array.from(plan.setPointSlots.flat());
    this.components = ownersOf(plan.setPointSlots);
    this.readSlots = Int32Array.from(plan.measurementSlots.flat());
    this.readings = ownersOf(plan.measurementSlots);
    const period = Math.round(plan.sampleTime * 1e6 * 2 ** FRACTION_BITS);
    this.periodMicros = Math.floor(period / 2 ** FRACTION_BITS);
    this.periodFraction = period % 2 ** FRACTION_BITS;
    this.description = describe(plan);
    this.ring = new TelemetryRing(stepper, this.measuredBits, this.setPointBits, platform.turns.batchWords);
    this.requestWords = 1 + plan.setPoint.length;
    this.replyWords = Math.max(this.description.length, this.ring.replyWords);
    this.host = new SampleLoop(stepper, platform, this);
    this.request = this.host.request;
    this.reply = this.host.reply;
  }

  setUp(): void {
    if (this.plan.setup) this.plan.setup(this.pins.setup);
  }

  start(): void {
    'noinline';
    this.makeSafe();
    copyWords(this.stepper.sampleBits, 0, this.restingBits, 0, this.restingBits.length);
    this.placeSetPoint();
    this.state = LoopState.safe;
    this.patience = 0;
    this.due = this.platform.micros();
    this.platform.alignOutputs();
    this.outputs.alignTo(this.due);
    this.spare = false;
  }

  makeSafe(): void {
    'noinline';
    this.driveSafe();
    this.outputs.undoRead();
  }

  pass(): void {
    if (this.isPaused()) this.servePaused();
    else if (this.spare) linkTurn(this);
    else loopPeriod(this);
  }

  awaitSample(): void {
    this.platform.waitUntil(this.due);
  }

  turn(): void {
    const { platform } = this;
    const { turns } = platform;
    platform.feedWatchdog();
    if (!turns.whole && this.isOutputsTurn()) this.tendOutputs(platform.micros());
    else this.serveHost();
    const now = platform.micros();
    if (turns.whole) this.tendOutputs(now);
    // The clock's tick may be all but over, so only more than a turn is enough.
    this.spare = this.slackAt(now) > 0 || (this.mayStepLong() && turns.isUrgent());
  }

  step(): void {
    const { stepper, measured, inputs } = this;
    this.plan.read(measured, this.pins.read);
    for (let i = 0; i < this.readSlots.length; i++)
      stepper.sampleBits[this.readSlots[i]] = this.measuredBits[this.readings[i]];
    stepper.step();
    if (stepper.status !== Status.badInput && allFinite(stepper.outputBits, 0, inputs.length)) {
      for (let i = 0; i < inputs.length; i++) inputs[i] = stepper.output[i];
      this.drive();
      this.state = LoopState.running;
      this.patience = this.plan.maxBadSamples;
    } else this.countBadSample();
    this.ring.record(this.sample);
    this.schedule();
  }

  private isPaused(): boolean {
    return this.state === LoopState.paused;
  }

  /** The microseconds left after one more turn. */
  private slackAt(now: number): number {
    return (this.due - now - this.platform.turns.micros(this.replyWords)) | 0;
  }

  /** Filling a reply comes first, since it must keep ahead of the samples. */
  private isOutputsTurn(): boolean {
    this.turnInRound = (this.turnInRound + 1) & (TURNS_A_ROUND - 1);
    return this.turnInRound === 0 && !this.filling;
  }

  private mayStepLong(): boolean {
    return this.periodMicros > LONG_PERIOD_MICROS || this.overruns !== 0;
  }

  /** A whole request, or else one of: a piece of the wire's work, an answer, or a record for a reply. */
  private serveHost(): void {
    const { wire, turns } = this.platform;
    if (turns.whole) {
      const count = wire.receive(this.request, this.reply);
      if (count > 0) this.host.send(this.answer(count));
    } else if (this.asked === 0) this.asked = wire.receive(this.request, this.reply);
    else {
      const length = this.filling ? this.ring.fill(this.reply, false) : this.answer(this.asked);
      if (length !== LATER) this.send(length);
    }
  }

  private send(length: number): void {
    this.host.send(length);
    this.asked = 0;
    this.filling = false;
  }

  /** Returns the reply's words, a negated `Refusal`, or `LATER`. */
  private answer(count: number): number {
    const { request, reply } = this;
    const { whole } = this.platform.turns;
    const kind = kindOf(request[0]);
    if (kind === Kind.setPoint) {
      if (count !== 1 + this.setPointBits.length) return -Refusal.wrongLength;
      if (!allFinite(request, 1, this.setPointBits.length)) return -Refusal.badValue;
      copyWords(this.setPointBits, 0, request, 1, this.setPointBits.length);
      this.placeSetPoint();
      return 1;
    }
    if (kind === Kind.names) {
      copyWords(reply, 0, this.description, 0, this.description.length);
      return this.description.length;
    }
    if (kind === Kind.telemetry) {
      if (count < 2) return -Refusal.wrongLength;
      reply[Telemetry.state] = this.state;
      reply[Telemetry.overruns] = this.overruns;
      reply[Telemetry.badSamples] = this.badSamples;
      this.ring.open(request[1], count > 2 && request[2] === 1, reply);
      if (whole) return this.ring.fill(reply, true);
      this.filling = true;
      return LATER;
    }
    if (kind === Kind.hello) return this.host.hello();
    if (kind === Kind.begin) this.state = LoopState.paused;
    else if (kind !== Kind.step && kind !== Kind.resume) return -Refusal.unknownKind;
    if (this.isPaused()) return whole ? this.command(kind, count) : LATER;
    return kind === Kind.step ? -Refusal.noSession : 1;
  }

  /** With no sample due, there is time for what no small turn can hold. */
  private servePaused(): void {
    linkTurn(this);
    if (this.platform.turns.whole || this.asked === 0) return;
    const kind = kindOf(this.request[0]);
    if (kind === Kind.step || kind === Kind.begin || kind === Kind.resume)
      this.send(this.command(kind, this.asked));
  }

  /** The requests that run the controller or `write`. */
  private command(kind: number, count: number): number {
    if (kind === Kind.step) return this.host.step(count);
    if (kind === Kind.begin) {
      this.makeSafe();
      return this.host.begin();
    }
    this.stepper.reset();
    this.start();
    return 1;
  }

  /** The LED and the slow PWM, which change between steps. */
  private tendOutputs(now: number): void {
    const { platform, state } = this;
    let blink: number = platform.hasFaulted() ? Blink.faulted : Blink.running;
    if (state !== LoopState.running) blink = state === LoopState.safe ? Blink.safe : Blink.waiting;
    platform.setLed(isLit(blink, now));
    const slack = this.isPaused() ? this.periodMicros : this.slackAt(now);
    platform.idleUntil((now + this.outputs.poll(now, Math.min(slack, microsToNextBlink(now)))) | 0);
  }

  /** Until there are too many, the pins keep what they have. */
  private countBadSample(): void {
    this.badSamples = (this.badSamples + 1) | 0;
    const patience = (this.patience - 1) | 0;
    this.patience = patience;
    if (patience !== 0) return;
    this.state = LoopState.safe;
    this.driveSafe();
  }

  /** Samples stay on one grid: a period whose start has passed is skipped, and counted. */
  private schedule(): void {
    // It goes round again only after an overrun, which is what the bound is there to rule out.
    'timed';
    const now = this.platform.micros();
    let { due, sample } = this;
    for (;;) {
      const fraction = (this.dueFraction + this.periodFraction) | 0;
      if (this.periodFraction > 0) this.dueFraction = fraction & ((1 << FRACTION_BITS) - 1);
      due = (due + this.periodMicros + (fraction >> FRACTION_BITS)) | 0;
      sample = (sample + 1) | 0;
      if (((due - now) | 0) >= 0) break;
      this.overruns = (this.overruns + 1) | 0;
    }
    this.due = due;
    this.sample = sample;
  }

  private driveSafe(): void {
    for (let i = 0; i < this.inputs.length; i++) this.inputs[i] = this.plan.safe[i];
    this.drive();
  }

  private drive(): void {
    'noinline';
    this.plan.write(this.inputs, this.pins.write);
  }

  private placeSetPoint(): void {
    for (let i = 0; i < this.slots.length; i++)
      this.stepper.sampleBits[this.slots[i]] = this.setPointBits[this.components[i]];
  }
}
