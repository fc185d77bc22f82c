// What the public library offers for reading controller files.
export { defineController, parseController } from './parse.js';
export type { ControllerFile } from './schema.js';
export type { ControllerSpec, Pins } from './spec.js';
export type { Device, I2cTarget, PlantSignals, SpiTarget, Wires } from './pins/devices.js';
