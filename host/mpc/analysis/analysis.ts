// The analysis of a controller: its model, and the loop that each of its designs closes.
import { inDesign } from '../../controller/schedule/schedule.js';
import type { ControllerSpec, ModelSpec } from '../../controller/spec.js';
import { FieldError } from '../../errors.js';
import { analyze, type Analysis } from '../../lti/analysis/analyze.js';
import { closedLoopOf, type ClosedLoop } from './linear-loop.js';

export interface DesignAnalysis extends Analysis {
  /** For an MPC that can be designed. */
  readonly closedLoop?: ClosedLoop;
}

/** With a schedule, it is of the design in which the scenario starts, and `designs` has them all. */
export interface ControllerAnalysis extends DesignAnalysis {
  readonly designs?: (DesignAnalysis & { readonly at: number; readonly name?: string })[];
  readonly warnings: string[];
}

export function modelOf({ model }: ControllerSpec): ModelSpec {
  if (!model) throw new FieldError('model', 'is missing, so there is nothing to analyse');
  return model;
}

export function analyzeController(spec: ControllerSpec): ControllerAnalysis {
  const warnings = [...(spec.warnings ?? [])];
  function analyzeDesign(file: ControllerSpec, place = (work: () => ClosedLoop) => work()): DesignAnalysis {
    const [model, { mpc }] = [modelOf(file), file];
    const analysis = analyze(model, spec.sampleTime);
    // A model that no design suits is the one whose analysis is wanted most.
    try {
      return mpc ? { ...analysis, closedLoop: place(() => closedLoopOf({ ...file, model, mpc })) } : analysis;
    } catch (error) {
      if (!(error instanceof FieldError)) throw error;
      warnings.push(`there is no closed loop to analyse: ${error.message}`);
      return analysis;
    }
  }
  if (!spec.schedule) return { ...analyzeDesign(spec), warnings };
  const { designs } = spec.schedule;
  const all = designs.map(({ model, mpc, observer, own }, i) =>
    analyzeDesign({ ...spec, model, mpc, observer }, (work) => inDesign(i, own, work)),
  );
  const first = designs.findIndex(({ mpc }) => mpc === spec.mpc);
  return { ...all[first], designs: designs.map(({ at, name }, i) => ({ at, name, ...all[i] })), warnings };
}
