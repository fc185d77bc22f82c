// An MPC as the `Design` that the desktop can run and the compiler can take.
import { Reach } from '../../shared/control/reach.js';
import { redesignSamples } from '../../shared/control/redesign.js';
import { Schedule } from '../../shared/control/schedule.js';
import { dimensionsOf } from '../controller/model/model.js';
import { nameAt } from '../controller/fields/names.js';
import { plural } from '../controller/fields/shapes.js';
import type { Design } from '../design/design.js';
import { apply, unflatten } from '../lti/numeric/matrix.js';
import { brief } from '../text/format.js';
import type { MpcDesign, MpcOptions } from './design.js';
import { freeLawOf, type DesignedLaw } from './free-law.js';
import { layoutOf } from './layout.js';
import type { MpcFile, Problem } from './problem/problem.js';
import { MpcReference, outputSizesOf } from './reference.js';
import { completeSample, restingSampleOf, sampleOf } from './sample.js';
import { controllerOf, describeSchedule, designsOf, scheduleReference } from './schedule.js';
import { inputBox } from './problem/sets.js';

function choicesOf(designed: MpcDesign): Design['choices'] {
  const { file, plant, deadTime, lags } = designed.problem;
  const point = file.model.equations && file.model.operatingPoint;
  const { adaptation } = designed.create();
  const held = plant.taps[plant.taps.length - 1].age - deadTime.shared;
  const ways = [
    ...(deadTime.shared > 0 ? [`${plural(deadTime.shared, 'sample')} by prediction`] : []),
    ...(held > 0
      ? [`${plural(held, 'sample')} in ${plural(lags.length, 'past input')} that the solver sees`]
      : []),
  ];
  return {
    ...(point && { 'linearised at': `x = [${brief(point.x)}], u = [${brief(point.u)}]` }),
    ...designed.choices,
    ...(ways.length > 0 && { 'dead time': ways.join(', and ') }),
    ...(adaptation && { 'new model': `every ${redesignSamples(adaptation.redesign)} samples` }),
  };
}

/** Where a schedule's designs differ, each one's choice in turn. */
function joined(choices: Design['choices'][]): Design['choices'] {
  const values = (key: string): string[] => choices.map((own) => own[key] ?? 'none');
  const keys = [...new Set(choices.flatMap(Object.keys))];
  return Object.fromEntries(
    keys.map((key) => [key, new Set(values(key)).size > 1 ? values(key).join(' | ') : values(key)[0]]),
  );
}

/** A search for the operating point may have found another than the one that was meant. */
function strayPoint(problem: Problem): string[] {
  const { model } = problem.file;
  const { lower, upper } = inputBox(problem);
  return (model.operatingPoint?.u ?? []).flatMap((value, j) =>
    value < lower[j] || value > upper[j]
      ? [
          `the operating point needs ${nameAt(dimensionsOf(model).u, j)} at ${brief([value])}, outside its limits of ${lower[j]} to ${upper[j]}. Check it, or give it a guess`,
        ]
      : [],
  );
}

export function designController(file: MpcFile, options: MpcOptions): Design {
  const { schedule } = file;
  const designs = designsOf(file, options);
  const shape = sampleOf(file);
  const warnings = designs.flatMap(({ problem, feedback, warnings = [] }, i) =>
    [...strayPoint(problem), ...problem.warnings, ...(feedback.warnings ?? []), ...warnings].map((text) =>
      schedule ? `in design ${i}, ${text}` : text,
    ),
  );
  const laws: DesignedLaw[] = [];
  const estimates = designs.flatMap(({ estimatedCycles }) => estimatedCycles ?? []);
  return {
    ...layoutOf(designs.map(({ problem }) => problem)),
    restingSample: restingSampleOf(file, shape),
    completeSample: (t, sample) => completeSample(file, shape, t, sample),
    steadyTarget({ setPoint, uRef, d, earlier, loads }, design) {
      const { problem, feedback } = designs[design];
      const acting = problem.channels?.map(({ disturbance: j, age }) => (earlier?.(age) ?? d)[j]) ?? d;
      const [row, { targets }] = [[...setPoint, ...uRef, ...acting, ...loads, 1], feedback.model];
      const target = Float64Array.from(
        apply(unflatten(targets, targets.length / row.length, row.length), row),
      );
      if (feedback.reach) new Reach(feedback.reach).limit(target, 0);
      return [...target];
    },
    fadeShift(design) {
      const { shift, steady } = (laws[design] ??= freeLawOf(designs[design]));
      const { dynamics, file } = designs[design].problem;
      const { inputs } = dynamics;
      return steady || !file.model.delayed ? unflatten(shift, shift.length / inputs, inputs) : undefined;
    },
    methods: designs.map(({ method = 'admm' }) => method),
    create: () => controllerOf(file, designs),
    createReference() {
      const solvers = designs.map((designed) => designed.createReference());
      const controller = controllerOf(file, designs, solvers);
      const references = (controller instanceof Schedule ? controller.designs : [controller]).map(
        (own, i) =>
          new MpcReference(own, solvers[i].check, {
            sizes: outputSizesOf(designs[i].problem, designs[i].sizes, own.plan),
            epsilon: options.target.arithmetic.sumRounding,
          }),
      );
      return controller instanceof Schedule ? scheduleReference(controller, references) : references[0];
    },
    warnings,
    estimatedCycles: estimates.length > 0 ? Math.max(...estimates) : undefined,
    choices: { ...(schedule && { schedule: describeSchedule(schedule) }), ...joined(designs.map(choicesOf)) },
  };
}
