// Checks a stand-alone controller's pins against the board, the chip and each other.
import { MACHINES } from '../../firmware/pio-programs.js';
import { i2cIndexOf, type PinUse, sliceOf, spiIndexOf } from '../../firmware/program.js';
import { FIRST_ADC_PIN } from '../../firmware/rp2040/pins.js';
import { listOf } from '../controller/fields/shapes.js';
import type { StandaloneSpec } from '../controller/spec.js';
import { FieldError } from '../errors.js';
import type { BoardDescription } from './description.js';
import { type Declaration, declarationsOf, pinUseOf } from './pin-use.js';

export interface Use {
  readonly pin: number;
  readonly role: string;
  readonly field: string;
  /** The pin that names its encoder or bus. */
  readonly of?: number;
}

const PLAIN = ['adc', 'pwm', 'servo', 'digitalIn', 'pullUp', 'digitalOut', 'pulse'] as const;
/** Reading a pin twice is harmless, and so is sharing a bus; driving a pin twice is not. */
const SHARED = ['adc', 'digitalIn', 'pullUp', 'a', 'b', 'sda', 'scl', 'sck', 'miso', 'mosi'];

/** The pins that can take a role, where not all can, and the words for one that cannot. */
const ABLE: Record<string, [(pin: number, of: number) => boolean, (of: number) => string]> = {
  adc: [(pin) => pin >= FIRST_ADC_PIN, () => 'has no ADC'],
  sda: [(pin) => pin % 2 === 0, () => 'cannot be SDA'],
  scl: [(pin, sda) => pin % 4 === (sda % 4) + 1, (sda) => `cannot be SCL beside SDA on GP${sda}`],
  sck: [(pin) => pin % 4 === 2, () => 'cannot be SCK'],
  miso: [
    (pin, sck) => pin % 4 === 0 && spiIndexOf(pin) === spiIndexOf(sck),
    (sck) => `cannot be MISO beside SCK on GP${sck}`,
  ],
  mosi: [
    (pin, sck) => pin % 4 === 3 && spiIndexOf(pin) === spiIndexOf(sck),
    (sck) => `cannot be MOSI beside SCK on GP${sck}`,
  ],
};

function usesIn({ pins, field }: Declaration): Use[] {
  const use = (pin: number, role: string, place: string, of?: number): Use => ({
    pin,
    role,
    field: `standalone.${field ?? `pins.${place}`}`,
    of,
  });
  const bus = (key: 'i2c' | 'spi', roles: string[]): Use[] =>
    listOf<Record<string, number | undefined>>(pins[key] ?? []).flatMap((lines, i) =>
      roles.flatMap((role) => {
        const place = `${key}${Array.isArray(pins[key]) ? `[${i}]` : ''}.${role}`;
        return lines[role] === undefined ? [] : use(lines[role], role, place, lines[roles[0]]);
      }),
    );
  return [
    ...PLAIN.flatMap((role) => (pins[role] ?? []).map((pin, i) => use(pin, role, `${role}[${i}]`))),
    ...(pins.slowPwm ?? []).map(({ pin }, i) => use(pin, 'slowPwm', `slowPwm[${i}].pin`)),
    ...(pins.encoders ?? []).flatMap(([a, b], i) => [
      use(a, 'a', `encoders[${i}]`, b),
      use(b, 'b', `encoders[${i}]`, a),
    ]),
    ...bus('i2c', ['sda', 'scl']),
    ...bus('spi', ['sck', 'miso', 'mosi', 'cs']),
  ];
}

export const usesOf = (standalone: Partial<StandaloneSpec>): Use[] =>
  declarationsOf(standalone).flatMap(usesIn);

/** Why two different pins cannot have these uses together. */
function clashOf({ pin, role }: Use, other: Use): string | undefined {
  const waves = [role, other.role].every((one) => one === 'pwm' || one === 'servo');
  if (waves && other.pin === (pin ^ 16))
    return `shares its PWM channel with GP${other.pin}, so they cannot differ`;
  if (waves && role !== other.role && sliceOf(pin) === sliceOf(other.pin))
    return `shares its PWM frequency with GP${other.pin}, so only both or neither can drive a servo`;
  if (role !== other.role) return undefined;
  if (['sda', 'scl'].includes(role) && i2cIndexOf(pin) === i2cIndexOf(other.pin))
    return `needs I2C${i2cIndexOf(pin)}, which has its ${role.toUpperCase()} on GP${other.pin}`;
  if (['sck', 'miso', 'mosi'].includes(role) && spiIndexOf(pin) === spiIndexOf(other.pin))
    return `needs SPI${spiIndexOf(pin)}, which has its ${role.toUpperCase()} on GP${other.pin}`;
  return undefined;
}

/** Throws a FieldError for a pin that cannot work, and otherwise returns them all by use. */
export function checkPins(standalone: StandaloneSpec, board: BoardDescription, link: 'usb' | 'uart'): PinUse {
  const taken: Use[] = [];
  for (const use of usesOf(standalone)) {
    const { pin, role, field, of = pin } = use;
    const refuse = (reason: string): never => {
      throw new FieldError(field, `GP${pin} ${reason}`);
    };
    const [isAble, unable] = ABLE[role] ?? [() => true];
    const usable = board.pins.filter((other) => isAble(other, of));
    if (!usable.includes(pin)) {
      const why = board.pins.includes(pin) ? unable(of) : (board.reserved[pin] ?? 'is not available');
      refuse(`${why} on the ${board.name}; choose from ${usable.join(', ')}`);
    }
    if (link === 'uart' && (pin === board.uart.tx || pin === board.uart.rx)) refuse('carries the UART link');

    const owner = taken.find((other) => other.pin === pin);
    if (owner?.role === role && owner.of === use.of && SHARED.includes(role)) continue;
    if (owner) refuse(`is already used by ${owner.field}`);
    const clash = taken.map((other) => clashOf(use, other)).find(Boolean);
    if (clash) refuse(clash);
    if (['a', 'pulse'].includes(role) && taken.filter((other) => other.role === role).length === MACHINES)
      refuse(`is one too many: a PIO block serves ${MACHINES} ${role === 'a' ? 'encoders' : 'pulse inputs'}`);
    taken.push(use);
  }
  return pinUseOf(standalone);
}
