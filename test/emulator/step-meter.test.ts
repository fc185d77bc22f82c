import { expect, test } from 'vitest';
import { StepMeter } from '../../host/emulator/step-meter.js';

test("the early stage may pass the step's address without starting the meter", () => {
  const meter = new StepMeter({ step: 0x20001000 }, false);
  const coreAt = (cycles, stackTop) => ({ cycles, LR: 0x20002001, readUint32: () => stackTop });
  meter.reached(coreAt(5, 0));
  expect(meter.watch).toBe(0x20001000);
  meter.reached(coreAt(100, 0x20042000));
  expect(meter.watch).toBe(0x20002000);
  meter.reached(coreAt(130, 0x20042000));
  expect([meter.lastCycles, meter.steps]).toEqual([30, 1]);
});
