import { Histogram, type Spread } from './summary/statistics.js';

export interface Pacing {
  /** How late each sample left the host. */
  readonly jitterMicros: Spread;
  /** From sending a sample to having its answer. */
  readonly latencyMicros: Spread;
  /** Answers that came after the next sample was due. */
  readonly missedDeadlines: number;
}

interface Clock {
  now(): number;
  idle(ms: number): Promise<void>;
}

/** Sends samples on a fixed grid of times. After an overrun it rejoins the grid, rather than rushing to catch up. */
export class Pacer {
  private due?: number;
  private missed = 0;
  private readonly jitter = new Histogram();
  private readonly latency = new Histogram();

  constructor(
    private readonly clock: Clock,
    private readonly periodMs: number,
  ) {}

  /** Waits until the next sample is due, or until `signal` aborts. */
  async wait(signal?: AbortSignal): Promise<void> {
    const due = (this.due ??= this.clock.now());
    for (let left; (left = due - this.clock.now()) > 1e-3 && !signal?.aborted;)
      await this.clock.idle(Math.min(left, 100));
  }

  async time<T>(exchange: () => Promise<T>): Promise<T> {
    const sent = this.clock.now();
    const due = this.due ?? sent;
    const answer = await exchange();
    const answered = this.clock.now();
    this.jitter.add(Math.round(1000 * Math.abs(sent - due)));
    this.latency.add(Math.round(1000 * (answered - sent)));
    const periods = Math.max(1, Math.ceil((answered - due) / this.periodMs));
    if (periods > 1) this.missed++;
    this.due = due + periods * this.periodMs;
    return answer;
  }

  result(): Pacing | undefined {
    const [jitterMicros, latencyMicros] = [this.jitter.spread(), this.latency.spread()];
    return jitterMicros && latencyMicros && { jitterMicros, latencyMicros, missedDeadlines: this.missed };
  }
}
