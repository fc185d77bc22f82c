// What each float operation costs in a native image, with its call and the fetching of its operands.
import { RP2040 } from 'rp2040js';
import { SRAM } from '../firmware/rp2040/startup.js';
import { compileNative } from '../host/compiler/index.js';
import { uniform } from '../host/random.js';
import { printTable } from './table.js';

type Operation = (x: number, y: number, z: number) => number;

/** x and y are of either sign, and z is between 0 and 1. */
const OPERATIONS: Record<string, Operation> = {
  'x + y': (x, y) => x + y,
  'x * y': (x, y) => x * y,
  'z + x * y': (x, y, z) => z + x * y,
  'x / y': (x, y) => x / y,
  '1 / x': (x) => 1 / x,
  sqrt: (_x, _y, z) => Math.sqrt(z),
  '1 / sqrt': (_x, _y, z) => 1 / Math.sqrt(z),
  sin: (x) => Math.sin(x),
  tan: (x) => Math.tan(x),
  asin: (_x, _y, z) => Math.asin(z),
  atan2: (x, y) => Math.atan2(y, x),
  exp: (x) => Math.exp(x),
  log: (_x, _y, z) => Math.log(z),
  pow: (_x, y, z) => z ** y,
};
const SAMPLES = 1000;
const RETURN = 0x10000000;
const STACK = SRAM + 0x40000;

/** The mean cycles of a trip through a loop of the operation, and the bound's share for one. */
function measure({ core, sram }: RP2040, operation: Operation, precise: boolean): number[] {
  const next = uniform(1);
  const between = (low: number, high: number): Float64Array =>
    Float64Array.from({ length: SAMPLES }, () => low + (high - low) * next());
  const [x, y, z, out] = [between(-3, 3), between(-2, 2), between(0.01, 0.99), new Float64Array(SAMPLES)];
  const run = (): void => {
    for (let i = 0; i < SAMPLES; i++) out[i] = operation(x[i], y[i], z[i]);
  };
  const code = compileNative({ run }, { origin: SRAM, exposed: { x, y, z, out }, precise });
  sram.set(code.bytes);
  Object.assign(core, { SP: STACK, LR: RETURN | 1, PC: code.symbols.get('run'), cycles: 0 });
  while (core.PC !== RETURN) core.executeInstruction();
  return [core.cycles / SAMPLES, code.bound('run') / SAMPLES];
}

export function benchFloats(): void {
  const chip = new RP2040();
  const both = (operation: Operation): number[] =>
    [false, true].flatMap((precise) => measure(chip, operation, precise));
  const loop = both((x) => x);
  printTable(
    'Floats, in cycles',
    ['Operation', 'Mean', 'Bound', 'Mean in double precision', 'Bound'],
    Object.entries(OPERATIONS).map(([name, operation]) => [
      `\`${name}\``,
      ...both(operation).map((cycles, i) => Math.round(cycles - loop[i])),
    ]),
  );
}
