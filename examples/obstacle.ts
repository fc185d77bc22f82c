// A quadrotor flies four metres while a ball crosses its path. The ball's predicted positions reach the board
// with each sample.
import { defineController } from 'loopsmith';

const g = 9.81;
const mass = 0.5; // kg
const arm = 0.15; // m, in a plus
const inertia = [0.003, 0.003, 0.005]; // kg m^2
const drag = 0.015; // m: a rotor's torque over its thrust
const hover = (mass * g) / 4;
const sampleTime = 0.1;
const steps = 50;

// The state is position, roll, pitch and yaw, and their rates. The inputs are the thrusts above hovering.
const A = Array.from({ length: 12 }, (_, i) =>
  Array.from({ length: 12 }, (_, j): number => (j === i + 6 ? 1 : 0)),
);
A[6][4] = g;
A[7][3] = -g;
const B = [
  ...Array.from({ length: 8 }, () => [0, 0, 0, 0]),
  [1, 1, 1, 1].map((share) => share / mass),
  [0, 1, 0, -1].map((share) => (share * arm) / inertia[0]),
  [-1, 0, 1, 0].map((share) => (share * arm) / inertia[1]),
  [1, -1, 1, -1].map((share) => (share * drag) / inertia[2]),
];

const ball = (t: number): number[] => [2, 1.2 - 0.6 * t * sampleTime, -0.1];
const along = (t: number): number[] => [Math.min(4, t * sampleTime), 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0];

export default defineController({
  description: 'A quadrotor avoids a moving obstacle',
  name: 'obstacle',
  sampleTime,
  model: { continuous: true, A, B },
  mpc: {
    horizon: 6,
    Q: [20, 20, 20, 2, 2, 10, 2, 2, 2, 0.1, 0.1, 0.5],
    R: 1,
    stateConstraints: [
      {
        name: 'ball',
        type: 'antiSphere',
        indices: [0, 1, 2],
        center: ball(0),
        radius: 0.5,
        live: ['center'],
      },
    ],
    inputConstraints: [{ type: 'box', lower: -hover, upper: hover }],
  },
  scenario: {
    steps,
    xRef: Array.from({ length: steps }, (_, t) => along(t)),
    constraints: { ball: { center: Array.from({ length: steps + 6 }, (_, t) => ball(t)) } },
  },
});
