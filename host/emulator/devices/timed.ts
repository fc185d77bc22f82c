// Sensors that speak in edges.
import type { Device } from '../../controller/pins/devices.js';
import type { Named, Sensed } from './options.js';

/** A in bit 0 and B in bit 1, with A leading. */
const GRAY = [0b00, 0b01, 0b11, 0b10];
/** Edges a second. Beyond its bandwidth an encoder drops counts, which also keeps a runaway plant cheap. */
const ENCODER_BANDWIDTH = 1e6;

export interface EncoderDevice extends Named {
  readonly a: number;
  readonly b: number;
  /** The shaft's position in edges, which are four to a line. */
  readonly counts: Sensed;
}

export function encoder({ name = 'encoder', a, b, counts }: EncoderDevice): Device {
  return {
    name,
    connect(wires) {
      let position = Math.round(counts(wires.plant)) || 0;
      let phase = position & 3;
      [a, b].forEach((pin, bit) => wires.digital(pin, ((GRAY[phase] >> bit) & 1) === 1));
      wires.onSample(() => {
        const change = Math.round(counts(wires.plant)) - position;
        if (!Number.isFinite(change)) return;
        const edges = Math.min(Math.abs(change), Math.ceil(ENCODER_BANDWIDTH * wires.sampleTime));
        wires.replay([a, b], edges, () => GRAY[(phase = (phase + Math.sign(change)) & 3)]);
        position += change;
      });
    },
  };
}

export interface PulseDevice extends Named {
  readonly pin: number;
  readonly micros: Sensed;
  /** Seconds from one pulse to the next. 0.02 by default, as from a radio-control receiver. */
  readonly period?: number;
}

export function pulse({ name = 'pulse', pin, micros, period = 0.02 }: PulseDevice): Device {
  return {
    name,
    connect(wires) {
      const send = (): void => {
        const width = micros(wires.plant);
        wires.digital(pin, width > 0);
        if (width > 0 && width < 1e6 * period) wires.after(width, () => wires.digital(pin, false));
        wires.after(1e6 * period, send);
      };
      send();
    },
  };
}

const LEAST_TRIGGER_MICROS = 10;
/** It sends its burst of eight cycles at 40 kHz before it raises the echo line. */
const LEAD_MICROS = 460;
const NO_ECHO_MICROS = 38_000;
const RANGE = { least: 0.02, most: 4 };
const SOUND_SPEED = 343.2;

export interface Hcsr04Device extends Named {
  readonly trigger: number;
  readonly echo: number;
  readonly metres: Sensed;
  /** The standard deviation of a reading. 1 mm by default, a third of the stated accuracy. */
  readonly noise?: number;
}

export function hcsr04({ name = 'hcsr04', trigger, echo, metres, noise = 0.001 }: Hcsr04Device): Device {
  return {
    name,
    connect(wires) {
      let [roseAt, busyUntil] = [Infinity, 0];
      wires.digital(echo, false);
      wires.onEdge(trigger, (high) => {
        const now = wires.micros();
        if (high) roseAt = now;
        if (high || now - roseAt < LEAST_TRIGGER_MICROS || now < busyUntil) return;
        const distance = metres(wires.plant) + noise * wires.noise();
        const width =
          distance >= RANGE.least && distance <= RANGE.most ? (2e6 * distance) / SOUND_SPEED : NO_ECHO_MICROS;
        busyUntil = now + LEAD_MICROS + width;
        wires.after(LEAD_MICROS, () => wires.digital(echo, true));
        wires.after(LEAD_MICROS + width, () => wires.digital(echo, false));
      });
    },
  };
}
