// The design of an estimator. Its one choice is in C: `float`, unless the scenario's log shows that to fall short.
import type { ControllerSpec } from '../controller/spec.js';
import type { Design } from '../design/design.js';
import { InputError } from '../errors.js';
import { designRls } from '../rls/design.js';
import { openFeed } from '../simulation/feed.js';
import type { BoardTarget } from '../targets/index.js';
import { small } from '../text/format.js';

/** The rounding error that is accepted, as a share of a parameter's size. */
const ACCURACY = 1e-3;
/** This many samples take about a second. */
const MOST_SAMPLES = 5000;

/** Throws InputError if the log cannot be read. */
async function float32Error(spec: ControllerSpec, design: Design, target: BoardTarget): Promise<number> {
  const rounded = spec.scenario?.data === undefined ? undefined : target.inFloat32?.(design.create());
  if (!rounded) return 0;
  const reference = design.createReference();
  const [sample, output] = [design.restingSample.slice(), new Float64Array(design.outputs.length)];
  const errors: number[] = [];
  const feed = await openFeed(spec, design, {});
  try {
    while (errors.length < MOST_SAMPLES && (await feed.next(sample))) {
      sample.set(Float32Array.from(sample));
      const status = rounded.step(sample, output);
      const expected = reference.step(sample, { output, status, iterations: 0, path: rounded.path });
      errors.push(
        Math.max(...output.map((value, i) => Math.abs(value - expected.output[i]) / expected.scale[i])),
      );
    }
  } finally {
    await feed.close();
  }
  // The first samples leave it undetermined, in any arithmetic.
  return Math.max(0, ...errors.slice(errors.length >> 1));
}

export async function designEstimator(
  spec: ControllerSpec,
  target: BoardTarget,
): Promise<[BoardTarget, Design]> {
  const design = designRls(spec, target.arithmetic);
  const { inDoubles } = target;
  let error;
  try {
    error = await float32Error(spec, design, target);
  } catch (cause) {
    if (!(cause instanceof InputError)) throw cause;
    const warning = `the scenario could not be run, so nothing shows that float is accurate enough: ${cause.message}`;
    return [target, { ...design, warnings: [...(design.warnings ?? []), warning] }];
  }
  if (!inDoubles || error <= ACCURACY) return [target, design];
  const doubled = designRls(spec, inDoubles.arithmetic);
  const arithmetic = `double, since with float the scenario is off by ${small(error)} of a signal's size`;
  return [inDoubles, { ...doubled, choices: { ...doubled.choices, arithmetic } }];
}
