import type { PlantSignals } from '../../controller/pins/devices.js';

/** What a sensor senses, as a function of the plant. */
export type Sensed<T = number> = (plant: PlantSignals) => T;

export interface Named {
  /** For `standalone.unplug`. By default, the kind of device. */
  readonly name?: string;
}
