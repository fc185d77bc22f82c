import { Refusal, REFUSED, REPLY, SEQUENCE_MASK } from '../../shared/protocol/messages.js';
import { LinkError } from '../errors.js';
import { encodeFrame, FrameParser } from './frames.js';
import type { Transport } from './transport.js';

/** Milliseconds. A board that is silent for this long, beyond the work that it was given, is lost. */
export const SILENCE_MS = 3000;
const FIRST_RETRY_MS = 100;
const LEAST_RETRY_MS = 3;
const MOST_RETRY_MS = 1000;
/** Repeats within one request back off only to here, so that a noisy link gets many tries. */
const MOST_BACKOFF_MS = 100;
const HEARD_BYTES = 400;

const REFUSALS: Record<number, string> = {
  [Refusal.unknownKind]:
    'The firmware on the board does not know this request. Flash it again with this version.',
  [Refusal.wrongLength]: 'The board holds a controller of another size. Flash it again.',
  [Refusal.noSession]:
    'The board was reset, and its controller has lost its state. ' +
    'Check its power supply (a motor can make it dip) and its RUN pin, then run again.',
  [Refusal.outOfSequence]: 'Another program is talking to the board. Close it, then run again.',
  [Refusal.badValue]: 'The board refused a value that is not a finite float32. Give a smaller one.',
};

export interface Patience {
  /** The longest that the board may work on this request. */
  readonly workMs?: number;
  /** How long to keep asking beyond that. */
  readonly silenceMs?: number;
  /** Called on each repeat once only `workMs` still excuses the silence. */
  readonly onSlow?: () => void;
}

/** Requests and their replies, one at a time, each repeated until it is answered. */
export class Channel {
  retransmissions = 0;
  /** The last bytes received, as text: it tells what a board that does not answer is running. */
  heard = '';
  private readonly parser = new FrameParser();
  private sequence = 0;
  private busy = false;
  /** The smoothed round trip; undefined until one has been measured. */
  private roundTripMs?: number;

  constructor(readonly transport: Transport) {}

  /** The reply's words. Throws LinkError if the board refuses or stays silent. */
  async request(kind: number, payload: ArrayLike<number> = [], patience: Patience = {}): Promise<Int32Array> {
    const reply = await this.ask(kind, payload, patience);
    if (reply) return reply;
    const seconds = ((patience.workMs ?? 0) + (patience.silenceMs ?? SILENCE_MS)) / 1000;
    const error = /\w*Error: [^\r\n]*/.exec(this.heard)?.[0].replace(/[^ -~]/g, '');
    throw new LinkError(
      `The board has not answered for ${seconds.toFixed(1)} s${error ? `, after printing "${error}"` : ''}. ` +
        'Check the cable and its power, unplug it and plug it in again, then run again.',
    );
  }

  /** As `request`, but silence gives undefined. */
  async ask(kind: number, payload: ArrayLike<number>, patience: Patience): Promise<Int32Array | undefined> {
    if (this.busy) throw new Error('A board answers one request at a time: await each step before the next');
    this.busy = true;
    try {
      return await this.exchange(kind, payload, patience);
    } finally {
      this.busy = false;
    }
  }

  /** Lets time pass, in which an emulated board runs. */
  async idle(ms: number): Promise<void> {
    const until = this.transport.now() + ms;
    while (this.transport.now() < until) this.parser.push(await this.listen(until));
  }

  private async exchange(
    kind: number,
    payload: ArrayLike<number>,
    { workMs = 0, silenceMs = SILENCE_MS, onSlow }: Patience,
  ): Promise<Int32Array | undefined> {
    const { transport } = this;
    this.sequence = (this.sequence + 1) & SEQUENCE_MASK;
    const frame = encodeFrame(kind, this.sequence, payload);
    const start = transport.now();
    // A UART at 115,200 baud moves 11 bytes a millisecond.
    const deadline = start + workMs + silenceMs + frame.length / 11;
    const expected = this.roundTripMs === undefined ? FIRST_RETRY_MS : 2 * this.roundTripMs;
    let wait = Math.min(Math.max(LEAST_RETRY_MS, expected) + workMs, MOST_RETRY_MS);
    for (let tries = 1; ; tries++) {
      const sent = transport.now();
      await transport.write(frame);
      const reply = await this.awaitReply(kind, sent, wait, deadline);
      if (reply) {
        // After a repeat nobody knows which copy was answered, so the estimate only grows a little.
        const measured = tries === 1 ? transport.now() - start : 1.5 * expected;
        this.roundTripMs = Math.min(MOST_RETRY_MS, 0.8 * (this.roundTripMs ?? measured) + 0.2 * measured);
        return reply;
      }
      if (transport.now() >= deadline) return undefined;
      if (transport.now() - start > silenceMs) onSlow?.();
      // A repeat during a long step is only a precaution.
      if (transport.now() - start >= workMs) this.retransmissions++;
      wait = Math.max(wait, Math.min(2 * wait, Math.max(MOST_BACKOFF_MS, frame.length / 5)));
    }
  }

  /** The wait starts again with each part of a frame: a repeat would only queue another long reply behind it. */
  private async awaitReply(
    kind: number,
    sent: number,
    wait: number,
    deadline: number,
  ): Promise<Int32Array | undefined> {
    let until = Math.min(sent + wait, deadline);
    do {
      const bytes = await this.listen(until);
      for (const frame of this.parser.push(bytes)) {
        if (frame.sequence !== this.sequence) continue;
        if (frame.kind === (kind | REPLY)) return frame.words;
        if (frame.kind === REFUSED)
          throw new LinkError(
            REFUSALS[frame.words[1]] ??
              `The board refused a request (reason ${frame.words[1]}). Flash it again.`,
          );
      }
      if (bytes.length > 0 && this.parser.isInFrame) until = Math.min(this.transport.now() + wait, deadline);
    } while (this.transport.now() < until);
    return undefined;
  }

  private async listen(until: number): Promise<Uint8Array> {
    const bytes = await this.transport.read(Math.max(0.01, until - this.transport.now()));
    this.heard = (this.heard + Buffer.from(bytes).toString('latin1')).slice(-HEARD_BYTES);
    return bytes;
  }
}
