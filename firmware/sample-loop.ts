import {
  header,
  Hello,
  Kind,
  kindOf,
  PROTOCOL_VERSION,
  Refusal,
  REFUSED,
  REPLY,
  Result,
  SEQUENCE_MASK,
  sequenceOf,
} from '../shared/protocol/messages.js';
import type { Loop, Platform } from './platform.js';
import { copyWords, type Stepper } from './stepper.js';

/** Room in a request for the fields that a later version may add. */
const LEAST_REQUEST_WORDS = 16;

/** The longest request and reply, without the checksum, of the further kinds that a stand-alone loop answers. */
export interface Extension {
  readonly requestWords: number;
  readonly replyWords: number;
}

/** Answers the host: one reply for each intact request, and never a word unasked. */
export class SampleLoop implements Loop {
  readonly request: Int32Array;
  readonly reply: Int32Array;
  /** The sequence number of the last `begin` or `step`; -1 until a host has begun. */
  private last = -1;
  private stepped = false;

  constructor(
    readonly stepper: Stepper,
    private readonly platform: Platform,
    private readonly extension?: Extension,
  ) {
    const { inputSize, outputSize } = stepper.controller;
    const requestWords = Math.max(LEAST_REQUEST_WORDS, 1 + inputSize, extension?.requestWords ?? 0);
    this.request = new Int32Array(requestWords + 1);
    this.reply = new Int32Array(Math.max(Hello.end, Result.end + outputSize, extension?.replyWords ?? 0) + 1);
  }

  setUp(): void {}

  start(): void {}

  makeSafe(): void {}

  pass(): void {
    const count = this.platform.wire.receive(this.request, this.reply);
    if (count === 0) return;
    const kind = kindOf(this.request[0]);
    let length = -Refusal.unknownKind;
    if (kind === Kind.step) length = this.step(count);
    else if (kind === Kind.hello) length = this.hello();
    else if (kind === Kind.begin) length = this.begin();
    this.send(length);
  }

  /** Replies to the request. Like each method below, `length` gives the reply's words or a negated `Refusal`. */
  send(length: number): void {
    const { request, reply } = this;
    reply[0] = header(length > 0 ? kindOf(request[0]) | REPLY : REFUSED, sequenceOf(request[0]));
    let words = length;
    if (length < 0) {
      reply[1] = 0 - length;
      words = 2;
    }
    this.platform.wire.send(reply, words);
  }

  begin(): number {
    this.stepper.reset();
    this.last = sequenceOf(this.request[0]);
    this.stepped = false;
    return 1;
  }

  hello(): number {
    const { reply, platform, stepper } = this;
    reply[Hello.version] = PROTOCOL_VERSION;
    reply[Hello.hash] = platform.hash();
    reply[Hello.target] = platform.target;
    reply[Hello.clockHz] = platform.clockHz;
    reply[Hello.cyclesPerTick] = platform.cyclesPerTick;
    reply[Hello.inputs] = stepper.sample.length;
    reply[Hello.outputs] = stepper.output.length;
    reply[Hello.standalone] = this.extension ? 1 : 0;
    return Hello.end;
  }

  /** Steps for the next sequence number. The last one again means that the reply was lost: it is only repeated. */
  step(count: number): number {
    const { reply, stepper } = this;
    const sequence = sequenceOf(this.request[0]);
    if (this.last < 0) return -Refusal.noSession;
    if (count !== 1 + stepper.sample.length) return -Refusal.wrongLength;
    if (sequence === ((this.last + 1) & SEQUENCE_MASK)) {
      copyWords(stepper.sampleBits, 0, this.request, 1, stepper.sample.length);
      stepper.step();
      this.last = sequence;
      this.stepped = true;
    }
    if (sequence !== this.last || !this.stepped) return -Refusal.outOfSequence;
    reply[Result.status] = stepper.status;
    reply[Result.iterations] = stepper.controller.iterations;
    reply[Result.path] = stepper.controller.path;
    reply[Result.ticks] = stepper.ticks;
    copyWords(reply, Result.end, stepper.outputBits, 0, stepper.output.length);
    return Result.end + stepper.output.length;
  }
}
