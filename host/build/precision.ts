// Whether `float` is enough for a controller in C: its compiled step runs the scenario, with that rounding.
import { runInNewContext } from 'node:vm';
import type { Status } from '../../shared/controller.js';
import { compileEs5 } from '../compiler/index.js';
import type { ControllerSpec } from '../controller/spec.js';
import type { Design } from '../design/design.js';
import { InputError } from '../errors.js';
import { embed, Report, type Embedded } from '../targets/embedding.js';
import type { BoardTarget } from '../targets/index.js';
import { small } from '../text/format.js';
import { openFeed } from '../simulation/feed.js';

/** The rounding error that is accepted, as a share of an input's or a parameter's size. */
const ACCURACY = { input: 1e-4, parameter: 1e-3 };
/** This many samples take about a second. */
const MOST_SAMPLES = 5000;
/** Unrolling changes no result, and would only make this slower to compile. */
const UNROLLING = 20;

/** The error of `float` on the scenario, if it is too large. Throws InputError if the scenario's log cannot be read. */
async function shortfallOfFloat(spec: ControllerSpec, design: Design): Promise<number | undefined> {
  if (!spec.mpc && spec.scenario?.data === undefined) return undefined;
  const { step, exposed } = embed(design);
  const { source } = compileEs5({ step }, { exposed, unroll: UNROLLING, float32: true });
  const single = runInNewContext(`(function (Math) { return ${source}; })(Math)`) as Embedded['exposed'] & {
    step(): Status;
  };
  const reference = design.createReference();
  const sample = design.restingSample.slice();
  const errors: number[] = [];
  const feed = await openFeed(spec, design, {});
  try {
    while (errors.length < MOST_SAMPLES && (await feed.next(sample))) {
      design.completeSample(errors.length, sample);
      single.sample.set(sample);
      sample.set(single.sample);
      const status = single.step();
      const { output, report } = single;
      const answer = { status, output, iterations: report[Report.iterations], path: report[Report.path] };
      const expected = reference.step(sample, answer);
      const judged = Array.from(output.subarray(0, design.actuators || output.length));
      errors.push(
        Math.max(...judged.map((value, i) => Math.abs(value - expected.output[i]) / expected.scale[i])),
      );
      feed.drive(output);
    }
  } finally {
    await feed.close();
  }
  // An estimator's first samples leave it undetermined, in any arithmetic.
  const worst = Math.max(0, ...errors.slice(spec.mpc ? 0 : errors.length >> 1));
  const accepted = spec.mpc ? Math.max(ACCURACY.input, spec.mpc.tolerance ?? 0) : ACCURACY.parameter;
  return worst <= accepted ? undefined : worst;
}

/** The design for `target`, or for the same in doubles if its floats fall short. A file's own choice stands. */
export async function accurateDesign(
  spec: ControllerSpec,
  target: BoardTarget,
  designFor: (target: BoardTarget) => Design,
): Promise<[BoardTarget, Design]> {
  const { inDoubles } = target;
  if (inDoubles && spec.mpc?.arithmetic === 'double') return [inDoubles, designFor(inDoubles)];
  const design = designFor(target);
  if (!inDoubles || spec.mpc?.arithmetic || design.create().precise) return [target, design];
  let error;
  try {
    error = await shortfallOfFloat(spec, design);
  } catch (cause) {
    if (!(cause instanceof InputError)) throw cause;
    const warning = `the scenario could not be run, so nothing shows that float is accurate enough: ${cause.message}`;
    return [target, { ...design, warnings: [...(design.warnings ?? []), warning] }];
  }
  if (error === undefined) return [target, design];
  const doubled = designFor(inDoubles);
  const arithmetic = `double, since with float the scenario is off by ${small(error)} of a signal's size`;
  return [inDoubles, { ...doubled, choices: { ...doubled.choices, arithmetic } }];
}
