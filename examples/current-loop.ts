// The current in a motor's winding follows its set point at 20 kHz, within a limit, through an H-bridge.
// Try: loopsmith run current-loop.ts --pins
import { defineController } from 'loopsmith';

const supply = 24; // V
const resistance = 1.8; // ohm
const inductance = 3e-3; // H
const mostCurrent = 3; // A
const senseRange = 3.3 / (20 * 0.02); // A across the ADC: a shunt of 20 mΩ, and a gain of 20 about mid-supply

export default defineController({
  name: 'current-loop',
  sampleTime: 50e-6,
  model: {
    A: -resistance / inductance,
    B: 1 / inductance,
    C: 1,
    continuous: true,
    names: { states: 'current [A]', inputs: 'drive [V]', outputs: 'current [A]' },
  },
  // The motor's back-EMF is estimated as a voltage, so it leaves no offset.
  observer: { disturbance: 'input' },
  mpc: {
    horizon: 2,
    outputWeight: 1,
    R: 0.002,
    preview: false,
    inputConstraints: [{ type: 'box', lower: -supply, upper: supply }],
    stateConstraints: [{ type: 'box', lower: -mostCurrent, upper: mostCurrent, soft: 100 }],
  },
  standalone: {
    // An open input is pulled to ground, which is outside the valid range.
    measurements: [{ pin: 26, scale: senseRange, offset: -senseRange / 2, valid: [-4, 4] }],
    inputs: [{ hBridge: [2, 3], brake: true, scale: supply }],
    // Two pulses a sample halve the ripple, and the wait for a new duty.
    pwmFrequency: 40_000,
    safe: 0,
    setPoint: 1,
  },
  scenario: {
    steps: 400,
    yRef: [
      { at: 0, value: 2 },
      { at: 100, value: -2 },
      { at: 200, value: 3.5 }, // beyond the limit, so it is never reached
      { at: 300, value: 1 },
    ],
    plant: {
      // The real winding is warm, and from 2.5 ms the motor turns.
      derivative: ([amps], [volts], t) => [
        (volts - 1.1 * resistance * amps - (t >= 50 ? 3 : 0)) / inductance,
      ],
    },
    requirements: { finalError: 0.02 },
  },
});
