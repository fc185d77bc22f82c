import { Recorded, Telemetry } from '../shared/protocol/messages.js';
import type { Stepper } from './stepper.js';

const RING_WORDS = 1024;
const MOST_RECORDS = 128;

/** The controller's `path` ends a record, and is sent only to a host that asks for it. */
export const recordWords = (measurements: number, outputs: number, setPoints: number): number =>
  Recorded.end + measurements + outputs + setPoints + 1;

/** The last steps of a stand-alone loop. New records overwrite old ones, whether or not a host has read them. */
export class TelemetryRing {
  readonly replyWords: number;
  private readonly size: number;
  /** A power of two. */
  private readonly capacity: number;
  private readonly batch: number;
  readonly words: Int32Array;
  /** The number of the next record, wrapping at 32 bits. */
  private next = 0;
  private held = 0;
  /** For the reply that is being filled: the number of its next record, and where that goes. */
  private wanted = 0;
  private at = 0;

  constructor(
    private readonly stepper: Stepper,
    private readonly measuredBits: Int32Array,
    private readonly setPointBits: Int32Array,
    batchWords: number,
  ) {
    this.size = recordWords(measuredBits.length, stepper.output.length, setPointBits.length);
    this.capacity = Math.min(MOST_RECORDS, 2 ** Math.max(1, Math.floor(Math.log2(RING_WORDS / this.size))));
    this.batch = Math.min(this.capacity, Math.max(1, Math.floor(batchWords / this.size)));
    this.words = new Int32Array(this.capacity * this.size);
    this.replyWords = Telemetry.end + this.batch * this.size;
  }

  record(sample: number): void {
    const { words, stepper, measuredBits, setPointBits } = this;
    const at = this.placeOf(this.next);
    const outputsAt = at + Recorded.end + measuredBits.length;
    words[at + Recorded.sample] = sample;
    words[at + Recorded.status] = stepper.status;
    words[at + Recorded.iterations] = stepper.controller.iterations;
    words[at + Recorded.ticks] = stepper.ticks;
    // Counted loops, since this is part of the worst case.
    for (let i = 0; i < measuredBits.length; i++) words[at + Recorded.end + i] = measuredBits[i];
    for (let i = 0; i < stepper.output.length; i++) words[outputsAt + i] = stepper.outputBits[i];
    for (let i = 0; i < setPointBits.length; i++)
      words[outputsAt + stepper.output.length + i] = setPointBits[i];
    words[at + this.size - 1] = stepper.controller.path;
    this.next = (this.next + 1) | 0;
    if (this.held < this.capacity) this.held++;
  }

  /** Starts a reply with the records from number `wanted`, or from the oldest if that one is gone. */
  open(wanted: number, withPath: boolean, reply: Int32Array): void {
    this.wanted = wanted;
    this.at = Telemetry.end;
    reply[Telemetry.count] = 0;
    reply[Telemetry.size] = withPath ? this.size : this.size - 1;
  }

  /**
   * Adds one record to the reply, or `all`. Returns the reply's words once it is complete, and 0 until then. At most
   * one sample comes between two calls, so the next record is never overwritten first.
   */
  fill(reply: Int32Array, all: boolean): number {
    const size = reply[Telemetry.size];
    let count = reply[Telemetry.count];
    let { wanted, at } = this;
    if (count === 0) {
      const behind = (this.next - wanted) | 0;
      if (behind < 0 || behind > this.held) wanted = (this.next - this.held) | 0;
      reply[Telemetry.first] = wanted;
    }
    do {
      if (count === this.batch || wanted === this.next) return at;
      const from = this.placeOf(wanted);
      for (let i = 0; i < this.size; i++) reply[at + i] = this.words[from + i];
      this.at = at = (at + size) | 0;
      this.wanted = wanted = (wanted + 1) | 0;
      reply[Telemetry.count] = count = (count + 1) | 0;
    } while (all);
    return 0;
  }

  private placeOf(number: number): number {
    return (number & (this.capacity - 1)) * this.size;
  }
}
