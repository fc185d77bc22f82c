// In C with `float`, the observer and the steady state round too, which the solver's samples do not show.
import { MpcController } from '../../../shared/control/mpc-controller.js';
import { Status } from '../../../shared/controller.js';
import { Plant } from '../../simulation/plant.js';
import { MpcReference, outputSizesOf } from '../reference.js';
import { completeSample, restingSampleOf, sampleOf } from '../sample.js';
import type { SolverDesign, Task } from '../solver.js';

/** With no scenario to simulate, the plant is at rest. The most take under a second. */
const SAMPLES = { atRest: 100, most: 2000 };

/** The largest error in an input that was not cut short, over the scenario, as a share of its size. 0 on any other target. */
export function float32LoopError(task: Task, designed: () => SolverDesign): number {
  const { problem, scenario, target, planFor } = task;
  const { file } = problem;
  if (!target.inFloat32) return 0;
  const design = designed();
  const controller = new MpcController(planFor(design.create()));
  if (controller.precise) return 0;
  const rounded = target.inFloat32(controller);
  const solver = design.createReference();
  const plan = planFor(solver);
  const sizes = outputSizesOf(problem, design.sizes, plan);
  const reference = new MpcReference(new MpcController(plan), solver.check, { sizes, epsilon: 0 });
  const [plant, shape] = [new Plant(file), sampleOf(file)];
  const [sample, output] = [restingSampleOf(file, shape), new Float64Array(controller.outputSize)];
  let worst = 0;
  for (let t = 0; t < Math.min(scenario.steps || SAMPLES.atRest, SAMPLES.most); t++) {
    plant.measure(sample);
    completeSample(file, shape, t, sample);
    sample.set(Float32Array.from(sample));
    const status = rounded.step(sample, output);
    const expected = reference.step(sample, {
      output,
      status,
      iterations: rounded.iterations,
      path: rounded.path,
    });
    // One design of a schedule may lose a plant that the schedule would hold.
    if (status === Status.badInput || expected.status === Status.outOfRange) break;
    const errors = controller.u.map((_, j) => Math.abs(output[j] - expected.output[j]) / expected.scale[j]);
    if (status !== Status.maxIterations) worst = Math.max(worst, ...errors);
    plant.advance(output);
  }
  return worst;
}
