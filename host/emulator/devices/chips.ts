// Sensors on I2C and SPI, as their datasheets describe them.
import type { Device, I2cTarget } from '../../controller/pins/devices.js';
import type { Named, Sensed } from './options.js';

const DEGREE = Math.PI / 180;

/** The usual I2C device: the first byte written names a register, and each further byte moves on to the next. */
function registerFile(registers: Uint8Array, beforeRead: () => void, afterWrite = (): void => {}): I2cTarget {
  let [at, naming] = [0, false];
  return {
    start(reading) {
      naming = !reading;
      if (reading) beforeRead();
    },
    write(byte) {
      if (naming) at = byte;
      else registers[at++ & 0xff] = byte;
      naming = false;
      afterWrite();
    },
    read: () => registers[at++ & 0xff],
  };
}

export interface As5600Device extends Named {
  readonly sda: number;
  /** NaN is a missing magnet. */
  readonly radians: Sensed;
}

const As5600 = { address: 0x36, status: 0x0b, rawAngle: 0x0c, angle: 0x0e, detected: 0x20, tooWeak: 0x10 };
/** With the slowest filter, which it has from power-on. */
const AS5600_NOISE = 0.015 * DEGREE;

export function as5600({ name = 'as5600', sda, radians }: As5600Device): Device {
  return {
    name,
    connect(wires) {
      const registers = new Uint8Array(256);
      const view = new DataView(registers.buffer);
      const measure = (): void => {
        const turns = (radians(wires.plant) + AS5600_NOISE * wires.noise()) / (2 * Math.PI);
        registers[As5600.status] = Number.isFinite(turns) ? As5600.detected : As5600.tooWeak;
        for (const at of [As5600.rawAngle, As5600.angle])
          view.setUint16(at, Math.round(4096 * turns) & 0xfff);
      };
      wires.i2c(sda, As5600.address, registerFile(registers, measure));
    },
  };
}

export interface Mpu6050Device extends Named {
  readonly sda: number;
  readonly address?: number;
  /** Along its x, y and z axes, in m/s², with +9.8 on the axis that points up. */
  readonly acceleration: Sensed<readonly number[]>;
  /** About those axes, in rad/s. */
  readonly rotation: Sensed<readonly number[]>;
}

const Mpu = {
  config: 0x1a,
  gyroConfig: 0x1b,
  accelConfig: 0x1c,
  accel: 0x3b,
  temperature: 0x41,
  gyro: 0x43,
  power: 0x6b,
  whoAmI: 0x75,
};
const [DEVICE_RESET, SLEEP] = [0x80, 0x40];
const GRAVITY = 9.80665;
/** Hertz, for each DLPF_CFG. */
const BANDWIDTHS = [260, 184, 94, 44, 21, 10, 5, 260];
/** In a root hertz. */
const NOISE_DENSITY = { accel: 400e-6 * GRAVITY, gyro: 0.005 * DEGREE };
/** Steps in a g and in a degree a second, for each full scale. */
const SENSITIVITY = { accel: [16_384, 8192, 4096, 2048], gyro: [131, 65.5, 32.8, 16.4] };
const AT_25_CELSIUS = Math.round(340 * (25 - 36.53));

/** It starts asleep, with its readings at zero. Its filter sets the noise, but does not delay the signals. */
export function mpu6050({
  name = 'mpu6050',
  sda,
  address = 0x68,
  acceleration,
  rotation,
}: Mpu6050Device): Device {
  return {
    name,
    connect(wires) {
      const registers = new Uint8Array(256);
      const view = new DataView(registers.buffer);
      const reset = (): void => {
        registers.fill(0);
        registers[Mpu.power] = SLEEP;
        registers[Mpu.whoAmI] = 0x68;
      };
      const put = (kind: 'accel' | 'gyro', values: readonly number[], unit: number): void => {
        const steps = SENSITIVITY[kind][(registers[Mpu[`${kind}Config`]] >> 3) & 3] / unit;
        const noise = NOISE_DENSITY[kind] * Math.sqrt(BANDWIDTHS[registers[Mpu.config] & 7]);
        for (let i = 0; i < 3; i++) {
          const reading = Math.round(steps * (values[i] + noise * wires.noise()));
          view.setInt16(Mpu[kind] + 2 * i, Math.min(32_767, Math.max(-32_768, reading)));
        }
      };
      const measure = (): void => {
        if (registers[Mpu.power] & SLEEP) return;
        put('accel', acceleration(wires.plant), GRAVITY);
        put('gyro', rotation(wires.plant), DEGREE);
        view.setInt16(Mpu.temperature, AT_25_CELSIUS);
      };
      reset();
      wires.i2c(
        sda,
        address,
        registerFile(registers, measure, () => registers[Mpu.power] & DEVICE_RESET && reset()),
      );
    },
  };
}

export interface Max31855Device extends Named {
  readonly cs: number;
  /** NaN is an open thermocouple. */
  readonly celsius: Sensed;
}

const CONVERSION_MICROS = 100_000;
const COLD_JUNCTION = (25 * 16) << 4;
const OPEN_CIRCUIT = (1 << 16) | 1;
/** Degrees. The datasheet gives no figure; this makes the last bit flicker. */
const THERMOCOUPLE_NOISE = 0.1;

/** At its least helpful: it has a new value only once it has been left alone for a whole conversion. */
export function max31855({ name = 'max31855', cs, celsius }: Max31855Device): Device {
  return {
    name,
    connect(wires) {
      let [frame, shifting, freeSince] = [0, 0, wires.micros()];
      wires.spi(cs, {
        modes: [0],
        maxFrequency: 5e6,
        select(selected) {
          if (selected && wires.micros() - freeSince >= CONVERSION_MICROS) {
            const quarters = Math.round(4 * (celsius(wires.plant) + THERMOCOUPLE_NOISE * wires.noise()));
            frame =
              COLD_JUNCTION |
              (Number.isNaN(quarters) ? OPEN_CIRCUIT : Math.min(8191, Math.max(-8192, quarters)) << 18);
          }
          [shifting, freeSince] = [frame, wires.micros()];
        },
        exchange() {
          const byte = shifting >>> 24;
          shifting <<= 8;
          return byte;
        },
      });
    },
  };
}
