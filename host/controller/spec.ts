// The types of a controller that has been read, gathered from its sections.
import type { AdaptSpec, RlsSpec } from './estimators/schema.js';
import type { ModelSpec } from './model/schema.js';
import type { MpcSpec, ObserverSpec } from './mpc/schema.js';
import type { RecordSpec } from './pins/record-schema.js';
import type { ScenarioSpec } from './scenario/schema.js';
import type { ScheduleSpec } from './schedule/schema.js';
import type { StandaloneSpec } from './pins/standalone-schema.js';

export type * from './estimators/schema.js';
export type * from './model/schema.js';
export type * from './mpc/schema.js';
export type * from './pins/record-schema.js';
export type * from './scenario/schema.js';
export type * from './schedule/schema.js';
export type { Label, Rows } from './fields/schema-parts.js';
export type * from './pins/standalone-schema.js';

/** A controller file after reading: shapes checked, shorthands expanded, defaults that need no design filled in. */
export interface ControllerSpec {
  readonly name: string;
  /** Seconds. */
  readonly sampleTime: number;
  readonly model?: ModelSpec;
  readonly mpc?: MpcSpec;
  readonly observer?: ObserverSpec;
  /** With it, `model`, `mpc` and `observer` are those of the design in which the scenario starts. */
  readonly schedule?: ScheduleSpec;
  readonly adapt?: AdaptSpec;
  readonly rls?: RlsSpec;
  readonly scenario?: ScenarioSpec;
  readonly standalone?: StandaloneSpec;
  readonly record?: RecordSpec;
  /** What is valid, but likely a mistake. */
  readonly warnings?: readonly string[];
}
