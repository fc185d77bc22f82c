// The signals that `record` drives a plant with. Each spends as long above its centre as below, a pair of levels at a
// time, so that a plant which integrates comes back to where it was.
import { Levels, Sweep, type Waveform } from '../../../firmware/recorder.js';
import type { Channel, RecordSpec } from '../../controller/spec.js';
import { range } from '../../lti/numeric/matrix.js';
import { gaussian } from '../../random.js';

export type Kind = NonNullable<RecordSpec['signal']>;

/** By default a recording is this many of its shortest holds long. A sweep's is half its last period. */
export const HOLDS: Record<Kind, number> = { binary: 200, steps: 16, sweep: 300 };
/** A binary level lasts one of these numbers of holds, so that it shows both slow and fast dynamics. */
const BINARY_LENGTHS = [1, 2, 3, 5, 8, 13];
/** The share of a recording that passes before the first move, to show the plant at rest and the sensors' noise. */
const LEAD_IN = 0.03;
/** The board holds this many pairs of levels, and repeats them in a longer recording. */
const MOST_PAIRS = 128;
/** A sweep's first period is this share of its length. */
const SLOWEST_PERIOD = 0.25;

/** `hold` and `samples` are in samples. Each input has a sequence of its own, or for a sweep a turn of its own. */
export function waveformsOf(
  kind: Kind,
  inputs: readonly Channel[],
  safe: readonly number[],
  hold: number,
  samples: number,
): Waveform[] {
  const leadIn = Math.ceil(LEAD_IN * samples);
  return inputs.map(({ lower, upper }, input) => {
    const [centre, amplitude] = [(lower + upper) / 2, (upper - lower) / 2];
    if (kind === 'sweep') {
      const length = Math.max(1, Math.floor((samples - leadIn) / inputs.length));
      const fastest = 1 / Math.max(4, 2 * hold);
      const rate = Math.min(fastest, 1 / (SLOWEST_PERIOD * length));
      return new Sweep({
        centre,
        amplitude,
        start: leadIn + input * length,
        length,
        rate,
        growth: Math.log(fastest / rate),
      });
    }
    const random = gaussian(input + 1);
    const shuffled = (values: number[]): number[] =>
      values
        .map((value) => [random(), value])
        .sort((a, b) => a[0] - b[0])
        .map(([, value]) => value);
    const rounds = (values: number[]): number[] => range(MOST_PAIRS).flatMap(() => shuffled(values));
    const sizes = kind === 'binary' ? [] : rounds([1, 0.75, 0.5, 0.25]);
    const holds = kind === 'binary' ? rounds(BINARY_LENGTHS) : [];
    // Steps of several inputs are staggered, so that each one's effect can be told from the others'.
    const levels = [Math.min(upper, Math.max(lower, safe[input]))];
    const lengths = [leadIn + Math.round((input * hold) / inputs.length)];
    for (let pair = 0, used = 0; pair < MOST_PAIRS && used < samples; pair++) {
      const swing = Math.sign(random()) * amplitude * (sizes[pair] ?? 1);
      const length = hold * (holds[pair] ?? 1);
      levels.push(centre + swing, centre - swing);
      lengths.push(length, length);
      used += 2 * length;
    }
    return new Levels(Float32Array.from(levels), Int32Array.from(lengths));
  });
}
