import { CLOCK_HZ, RECEIVE_RING_BYTES } from '../../../firmware/kaluma/runtime.js';
import { MACHINES } from '../../../firmware/pio-programs.js';
import { type PinUse, SERVO_HZ } from '../../../firmware/program.js';
import { textLength } from '../../../shared/protocol/text.js';
import { checkPins, type BoardDescription } from '../../boards/index.js';
import { type Use, usesOf } from '../../boards/pins.js';
import type { ControllerSpec, StandaloneSpec } from '../../controller/spec.js';
import { FieldError, InputError } from '../../errors.js';
import { count } from '../../text/format.js';
import type { Image } from '../image.js';
import { HEAP_BYTES } from './heap.js';
import { MOST_PROGRAM_BYTES } from './stored-program.js';

export interface KalumaOptions {
  readonly board: BoardDescription;
  readonly clockMHz: number;
  readonly link: 'usb' | 'uart';
}

/** Kaluma skips its program when this pin is low at reset. */
const SKIP_PIN = 22;
/** Hertz. Kaluma counts 2,000 steps a period, and the divider cannot go below 1. */
const PWM_FREQUENCIES = { least: 13, most: 62_500 };
/** Seconds. Kaluma's analogRead alone waits for a millisecond. */
const LEAST_SAMPLE_TIME = 0.002;
const SMALLER = 'Shorten the horizon, drop constraints or parameters, or use --target native.';

/** The pins that Kaluma's build for the Pico accepts, where they are fewer than the chip's. */
const upTo = (last: number): number[] => Array.from({ length: last + 1 }, (_, pin) => pin);
const PWM_PINS = [...upTo(22), 25, 26, 27, 28];
const I2C_PINS = [...upTo(21), 26, 27];
const SPI_PINS = upTo(19);
const PINS_BY_ROLE: Record<string, number[]> = {
  pwm: PWM_PINS,
  servo: PWM_PINS,
  sda: I2C_PINS,
  scl: I2C_PINS,
  sck: SPI_PINS,
  miso: SPI_PINS,
  mosi: SPI_PINS,
};

function checkKalumaPins(
  standalone: StandaloneSpec,
  { servo, pulse, i2c, spi }: PinUse,
  sampleTime: number,
): void {
  const uses = usesOf(standalone);
  const refuseIf = (matches: (use: Use) => unknown, reason: string): void => {
    const use = uses.findLast(matches);
    if (use) throw new FieldError(use.field, `GP${use.pin} ${reason}. Or use --target native`);
  };
  refuseIf(
    ({ pin, role }) => PINS_BY_ROLE[role]?.includes(pin) === false,
    'is not one that Kaluma takes for this',
  );
  const servoTime = servo.length / SERVO_HZ;
  refuseIf(
    ({ role }) => role === 'servo' && sampleTime <= servoTime,
    `drives a servo, whose width Kaluma changes only as a pulse starts, so sampleTime must be above ${servoTime} s`,
  );
  refuseIf(
    ({ role }) => role === 'pulse' && i2c.length > 0 && pulse.length === MACHINES,
    'is one pulse input too many: on Kaluma, clearing a stuck I2C bus takes one of their state machines',
  );
  const differs = spi.find((one) =>
    spi.some(
      (other) => other.sck === one.sck && (other.mode !== one.mode || other.frequency !== one.frequency),
    ),
  );
  refuseIf(
    ({ pin }) => pin === differs?.sck,
    'clocks devices that differ in mode or frequency, which Kaluma sets once for a bus',
  );
}

export function checkKalumaOptions(
  { standalone, sampleTime }: ControllerSpec,
  { board, clockMHz, link }: KalumaOptions,
): void {
  if (clockMHz * 1e6 !== CLOCK_HZ)
    throw new InputError(`Kaluma runs at ${CLOCK_HZ / 1e6} MHz. For ${clockMHz} MHz, use --target native.`);
  if (link !== 'usb') throw new InputError('A Kaluma image talks over USB. For a UART, use --target native.');
  if (!standalone) return;
  if (sampleTime < LEAST_SAMPLE_TIME)
    throw new FieldError(
      'sampleTime',
      `must be at least ${LEAST_SAMPLE_TIME} s for a stand-alone loop on Kaluma`,
    );
  const reserved = { ...board.reserved, [SKIP_PIN]: 'stops Kaluma from starting its program when it is low' };
  const use = checkPins(
    standalone,
    { ...board, reserved, pins: board.pins.filter((pin) => pin !== SKIP_PIN) },
    link,
  );
  checkKalumaPins(standalone, use, sampleTime);
  const { least, most } = PWM_FREQUENCIES;
  const { pwmFrequency = least } = standalone;
  if (pwmFrequency < least || pwmFrequency > most)
    throw new FieldError('standalone.pwmFrequency', `must be from ${least} to ${most} Hz on Kaluma`);
}

export function checkRequestFits(inputSize: number): void {
  const bytes = textLength(inputSize + 2);
  if (bytes >= RECEIVE_RING_BYTES)
    throw new InputError(
      `A sample of ${inputSize} values takes ${bytes} bytes on the wire, and Kaluma receives at most ` +
        `${RECEIVE_RING_BYTES - 1} at once. Turn off mpc.preview, shorten the horizon, or use --target native.`,
    );
}

/** Why Kaluma cannot run this image, if it cannot. */
export function misfitOf({ imageBytes, ramBytes }: Image): string | undefined {
  if (ramBytes > HEAP_BYTES)
    return `The image needs about ${count(ramBytes)} bytes of heap, but Kaluma has ${count(HEAP_BYTES)}. ${SMALLER}`;
  if (imageBytes > MOST_PROGRAM_BYTES)
    return `The image has ${count(imageBytes)} bytes, but Kaluma stores ${count(MOST_PROGRAM_BYTES)}. ${SMALLER}`;
  return undefined;
}
