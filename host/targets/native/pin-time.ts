// The time that a stand-alone loop's `read`, `write` and link leave for its step, found before the step is designed.
import { LoopPins } from '../../../firmware/loop-pins.js';
import { Outputs } from '../../../firmware/outputs.js';
import { Rp2040Pins } from '../../../firmware/rp2040/pins.js';
import { SRAM } from '../../../firmware/rp2040/startup.js';
import { planPins } from '../../boards/hardware.js';
import { pinUseOf } from '../../boards/pin-use.js';
import { compileNative } from '../../compiler/index.js';
import { dimensionsOf } from '../../controller/model/model.js';
import type { ControllerSpec } from '../../controller/spec.js';
import { InputError } from '../../errors.js';
import { functionsOf } from '../lines.js';

/** The loop's own work and one turn at the link, and what each signal adds. The image's bound then checks the sum. */
const LOOP_CYCLES = 590;
const SIGNAL_CYCLES = 24;

/** The worst case of all that a period holds but the step and the link's further turns. */
export function cyclesBesideStep(spec: ControllerSpec, clockHz: number): number {
  if (!spec.standalone || !spec.model) return 0;
  const { x, y, d, u } = dimensionsOf(spec.model);
  return pinCycles(spec, clockHz) + LOOP_CYCLES + SIGNAL_CYCLES * (x.count + y.count + d.count + u.count);
}

/** Of `read` and `write`, with the buses' timeouts. 0 if they have none, or do not compile: the build then says so. */
function pinCycles({ standalone, model, schedule }: ControllerSpec, clockHz: number): number {
  if (!standalone || !model) return 0;
  const use = pinUseOf(standalone);
  const board = new Rp2040Pins(planPins(use, clockHz), clockHz / 1e6);
  const outputs = new Outputs(use, board);
  const [reading, writing] = (['read', 'write'] as const).map(
    (caller) => new LoopPins(use, board, outputs, caller),
  );
  const { y, d, u } = dimensionsOf(model);
  const measured = new Float32Array(y.count + d.count + (schedule?.by.source === 'own' ? 1 : 0));
  const inputs = new Float32Array(u.count);
  const { setup, read, write } = functionsOf(standalone);
  const entries = {
    start(): void {
      board.start();
      if (setup) setup(writing);
    },
    sample(): void {
      read(measured, reading);
      write(inputs, writing);
    },
  };
  try {
    const cycles = compileNative(entries, { origin: SRAM, exposed: { measured, inputs } }).bound('sample');
    return cycles < Infinity ? cycles : 0;
  } catch (error) {
    if (error instanceof InputError) return 0;
    throw error;
  }
}
