import { parseController } from '../controller/parse.js';
import type { ControllerFile } from '../controller/schema.js';
import type { ControllerSpec } from '../controller/spec.js';
import { LtiError } from '../lti/errors.js';
import { analyze as analyzeModel, type Analysis } from '../lti/analysis/analyze.js';
import type { Linear } from '../lti/models/model.js';
import { analyzeController, type ControllerAnalysis } from '../mpc/analysis/analysis.js';

export type { ControllerAnalysis };
export type { ClosedLoop } from '../mpc/analysis/linear-loop.js';

/** What `loopsmith analyze --json` prints: for a model at a sample time, or for a whole controller. */
export function analyze(model: Linear, sampleTime?: number): Analysis;
export function analyze(controller: ControllerFile | ControllerSpec): ControllerAnalysis;
export function analyze(subject: Linear | ControllerFile | ControllerSpec, sampleTime?: number): Analysis {
  if (!(subject instanceof Object) || 'A' in subject || !('sampleTime' in subject || 'model' in subject))
    return analyzeModel(subject as Linear, sampleTime);
  if (sampleTime !== undefined) throw new LtiError('sampleTime', 'is for a model: a controller has its own');
  return analyzeController(parseController(subject));
}
