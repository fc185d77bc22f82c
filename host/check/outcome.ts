// Whether the loop ended by diverging, or away from its set point.
import { obstacleToReaching } from '../controller/mpc/reachable.js';
import { givenAt, hasSteadyTargets } from '../controller/scenario/references.js';
import type { Signal } from '../design/design.js';
import { sampledPlant } from '../lti/models/delay.js';
import {
  apply,
  dot,
  identity,
  multiply,
  pinv,
  spectralRadius,
  subtract,
  transpose,
} from '../lti/numeric/matrix.js';
import { LinearSimulation } from '../simulation/linear.js';
import { bindsPlant, BROKEN } from './breaches.js';
import { facesOf, limitsOf, type Controlled, type Moment } from './limits.js';
import type { Statement } from './optimum/statement.js';
import { CIRCLE, under } from './optimum/sweep.js';
import {
  BAND,
  merged,
  resolutionOf,
  signalSize,
  type Block,
  type Responses,
  type Track,
} from './response.js';
import { Equations, steadyRows } from './steady.js';

/** From one quarter of the last stretch to the next, the error is closing in if it falls by this share. */
const CLOSING = 0.02;
/** A smaller fall will do if it keeps this share of its pace, as on a long journey at a limit. */
const CREEPING = 0.001;
const KEEPS_PACE = 0.9;
/** The error is growing if it rises by this factor. */
const GROWING = 1.2;
/** An error this many times all that was asked is divergence, however short the run. */
const RUNAWAY = 100;
/** The loop has had time if, as designed, it would have cut the error to this share. */
const HAD_TIME = 0.2;
/** No design is followed for more samples than this to find that out. */
const LONGEST = 20_000;
/** Fewer samples than this show no trend. */
const SHORTEST = 12;
/** A signal that swings about its set point by this share of its step has not reached it. */
const SWINGING = 0.25;
/** An error within this many standard deviations of a sensor's noise may be the noise's doing. */
const NOISE = 3;
/** Another steady state is worth having if it leaves this share of the error, as found in so many sweeps. */
const NEARER = 0.9;
const SWEEPS = 1000;
/** What a design leaves after 2 to this power of samples, it leaves for ever. */
const DOUBLINGS = 24;

/** How the run ended. */
export interface Ending {
  /** The design then in force, and its problem if that could be stated. */
  readonly file: Controlled;
  readonly statement?: Statement;
  readonly responses: Responses;
  readonly inputs: readonly Signal[];
  readonly step: number;
  /** The first and the last sample of the last stretch. */
  readonly first: Moment;
  readonly moment: Moment;
  /** Whether an input is at a limit. */
  readonly saturated: boolean;
}

export interface Fault {
  /** `stuck`: no input moves the error. `outOfReach`: the limits forbid the set point, and allow a nearer rest. */
  readonly kind: 'diverges' | 'misses' | 'stuck' | 'outOfReach';
  /** The signal whose error costs most. */
  readonly track: Track;
  /** Whether it has come to rest there, and neither grows nor swings. */
  readonly offset?: boolean;
}

/** The weighted size of some errors. */
const normOf = (tracks: readonly Track[], error: (track: Track, i: number) => number): number =>
  Math.sqrt(
    tracks.reduce((sum, track, i) => sum + (track.weight > 0 ? track.weight * error(track, i) ** 2 : 0), 0),
  );

const rms = ({ squares, count }: Block, i: number): number => Math.sqrt(squares[i] / count);

/** The loop as designed, while no limit is active. */
const loopOf = ({ sweep }: Statement): number[][] => under(sweep.F, sweep.stages[0].K);

export const isUnstable = (statement?: Statement): boolean =>
  statement !== undefined && spectralRadius(loopOf(statement)) > 1 + 100 * CIRCLE;

/**
 * Whether the loop as designed would be well inside an error of this size by the last quarter of so many samples,
 * both from where the plant began and from where it ended. Otherwise the error may be an overshoot that will pass.
 */
function hadTime(
  ending: Ending,
  tracks: readonly Track[],
  error: number,
  samples: number,
  rest?: number[],
): boolean {
  const { file, statement, first, moment } = ending;
  if (!statement) return samples > Math.max(SHORTEST, 4 * file.mpc.horizon);
  const time = samples - statement.lead;
  if (time < SHORTEST) return false;
  if (time > LONGEST || isUnstable(statement)) return true;
  const { C } = statement.plant;
  const loop = loopOf(statement);
  return [first, moment].every(({ x, y }) => {
    const start =
      rest?.map((value, i) => x[i] - value) ??
      apply(
        pinv(C),
        tracks.map(({ setPoint }, i) => y[i] - setPoint),
      );
    const simulation = new LinearSimulation({ A: loop, C }, start);
    for (let k = 0; k < time; k++, simulation.advance()) {
      if (k < 0.75 * time) continue;
      const errors = simulation.output();
      if (normOf(tracks, (_, i) => errors[i]) > HAD_TIME * error) return false;
    }
    return true;
  });
}

/** A state in which the model, under the plant's load, rests at the set points and within its limits. */
function restOf({ file, step, moment }: Ending, tracks: readonly Track[]): number[] | undefined {
  const plant = sampledPlant(file.model, file.sampleTime);
  const { A, B, C, D, E, f, offset } = plant;
  const n = A.length;
  const limits = limitsOf(file).filter(bindsPlant);
  const own = file.scenario?.plant;
  const changes = own ? [own, ...own.changes.filter(({ at }) => at <= step)] : [];
  const load = changes.findLast((change) => change.load)?.load ?? [];
  const { d } = givenAt(file, step);
  // A position that nothing weighs, limits or depends on may run on while its speed is held.
  const runsFree = (i: number): boolean => {
    const [x, u] = [A.map((_, j) => Number(j === i)), B[0].map(() => 0)];
    const y = apply(C, x);
    const seen = [
      ...limits.flatMap((limit) => limit.read({ x, y, u, last: u })),
      ...y.map((value, j) => value * tracks[j].weight),
    ];
    return !seen.some(Boolean) && A.every((row, j) => row[i] === x[j]);
  };
  const kept = (_: unknown, i: number): boolean => (i < n ? !runsFree(i) : tracks[i - n].weight > 0);
  const right = [
    ...f.map((value, i) => value + dot(E[i], d) + dot(load, B[i])),
    ...tracks.map(({ setPoint }, i) => setPoint - offset[i] - dot(load, D[i])),
  ];
  const steady = new Equations(steadyRows(plant).filter(kept)).solve(right.filter(kept), [
    ...moment.x,
    ...moment.u,
  ]);
  if (!steady) return undefined;
  const [x, u] = [steady.slice(0, n), steady.slice(n)];
  const y = offset.map((value, i) => value + dot(C[i], x) + dot(D[i], u));
  const within = limits.every((limit) => {
    const w = limit.read({ x, y, u, last: u });
    const faces = facesOf(file, limit, w, step, limit.spec.steps[0]);
    return faces.every(({ excess, size }) => excess <= BROKEN * (size || Math.hypot(...limit.read(moment))));
  });
  return within ? x : undefined;
}

/** Whether `mpc.reachableTarget` is off, and would be taken. */
const mayAimNearer = (file: Controlled): boolean =>
  hasSteadyTargets(file) && !file.mpc.reachableTarget && !obstacleToReaching(file);

/**
 * Whether the model could rest much nearer to the set points, with the inputs within their limits.
 * This is bounded least squares on the steady gain, an input at a time.
 */
function couldBeNearer({ file, responses: { tracks }, inputs, moment }: Ending): boolean {
  const { A, B, C, D } = sampledPlant(file.model, file.sampleTime);
  const steady = new Equations(subtract(identity(A.length), A));
  const roots = tracks.map(({ weight }) => Math.sqrt(weight));
  const gains = transpose(B).map((column, j) => {
    const x = steady.solve(
      column,
      column.map(() => 0),
    );
    return roots.map((root, i) => (x ? root * (dot(C[i], x) + D[i][j]) : 0));
  });
  const u = [...moment.u];
  let errors = tracks.map(({ error }, i) => roots[i] * error);
  const before = Math.hypot(...errors);
  for (let sweep = 0; sweep < SWEEPS; sweep++)
    gains.forEach((gain, j) => {
      const { lower = -Infinity, upper = Infinity } = inputs[j];
      const wanted = u[j] - (dot(gain, errors) / dot(gain, gain) || 0);
      const change = Math.min(Math.max(wanted, lower), upper) - u[j];
      u[j] += change;
      errors = errors.map((error, i) => error + change * gain[i]);
    });
  return Math.hypot(...errors) < NEARER * before;
}

/** Whether the loop as designed would leave most of the error for ever, since no input reaches it. */
function isStuck({ file, statement, responses: { tracks }, moment }: Ending, rest: number[]): boolean {
  if (!statement) return false;
  let loop = loopOf(statement);
  for (let k = 0; k < DOUBLINGS; k++) loop = multiply(loop, loop);
  const start = loop.map((_, i) => (i < rest.length ? moment.x[i] - rest[i] : 0));
  const left = apply(statement.plant.C, apply(loop, start).slice(0, rest.length));
  const now = normOf(tracks, ({ error }) => error);
  // Weights may be on a difference of signals, which is 0 though neither is at its set point.
  const { Q, outputWeight } = file.mpc;
  const [W, e] = outputWeight
    ? [outputWeight, tracks.map(({ error }) => error)]
    : [Q, start.slice(0, rest.length)];
  return (
    Math.min(
      normOf(tracks, (_, i) => left[i]),
      Math.sqrt(dot(e, apply(W, e))),
    ) >
    now / 2
  );
}

/** Whether the scenario's plant is other than the model, in more than its noise. */
function plantDiffers({ scenario, model }: Controlled): boolean {
  const own = Object.entries(scenario?.plant ?? {}).filter(([key]) => key !== 'noise' && key !== 'seed');
  return model.equations !== undefined || own.some(([, value]) => [value ?? []].flat().length > 0);
}

/** Whether anything in the scenario moves a plant that is at rest at 0. */
export function isStirred({ file, responses: { tracks } }: Ending): boolean {
  const { scenario, model } = file;
  const given = [model.f, ...(scenario?.uRef ?? []), ...(scenario?.d ?? []), scenario?.x0 ?? []];
  return (
    plantDiffers(file) || tracks.some(({ range }) => range > 0) || given.some((row) => row.some(Boolean))
  );
}

/** The weighted error over the last quarter of the last stretch. */
export function lastError({ tracks, blocks }: Responses): number {
  const last = merged(blocks.slice(-Math.max(1, Math.floor(blocks.length / 4))));
  return normOf(tracks, (_, i) => rms(last, i));
}

/** What is wrong with the last stretch, if anything. */
export function faultOf(ending: Ending): Fault | undefined {
  const { responses } = ending;
  const fault = faultOver(ending, responses.blocks);
  if (!fault || fault.kind === 'diverges' || !responses.anticipating) return fault;
  // The plant rightly leaves for a set point that it foresees, so it must have been off before that too.
  return faultOver(ending, responses.unanticipated()) && fault;
}

function faultOver(ending: Ending, blocks: Block[]): Fault | undefined {
  const { file, saturated } = ending;
  const { tracks, moving } = ending.responses;
  const lost = tracks.find(({ error }) => !Number.isFinite(Math.fround(error)));
  if (lost) return { kind: 'diverges', track: lost };
  const quarter = Math.floor(blocks.length / 4);
  if (quarter === 0 || !isStirred(ending)) return undefined;
  const quarters = [1, 2, 3].map((back) => merged(blocks.slice(-back * quarter).slice(0, quarter)));
  const [last] = quarters;
  const [now, then, before] = quarters.map((block) => normOf(tracks, (_, i) => rms(block, i)));
  const fall = then - now;
  if (fall > CLOSING * then || fall > Math.max(CREEPING * then, KEEPS_PACE * (before - then)))
    return undefined;
  const noise = file.scenario?.plant?.noise ?? [];
  // A signal with no step of its own counts only while the error as a whole does.
  const lingers = now > BAND * normOf(tracks, ({ peakError }) => peakError);
  const isOffset = (i: number): boolean => Math.abs(last.sums[i] / last.count) > rms(last, i) / Math.SQRT2;
  const off = tracks.filter((track, i) => {
    const [size, stepped] = [rms(last, i), track.largestStep > 0];
    if (!(
      track.weight > 0 &&
      size > Math.max(BAND * signalSize(track), resolutionOf(track), NOISE * (noise[i] ?? 0))
    ))
      return false;
    const offset = isOffset(i);
    return stepped
      ? offset || size > SWINGING * signalSize(track)
      : lingers && (offset || now > GROWING * then);
  });
  if (off.length === 0) return undefined;
  const share = (track: Track): number => track.weight * last.squares[tracks.indexOf(track)];
  const [track] = off.sort((a, b) => share(b) - share(a));

  const asked = normOf(tracks, ({ range }) => range);
  const growing = now > GROWING * then && now > asked;
  const rest = restOf(ending, tracks);
  const due = hadTime(ending, tracks, now, merged(blocks).count, rest);
  if (growing && (due || (asked > 0 && now > RUNAWAY * asked))) return { kind: 'diverges', track };
  if (moving) return undefined;
  if (rest)
    return due
      ? { kind: 'misses', track, offset: isOffset(tracks.indexOf(track)) }
      : isStuck(ending, rest)
        ? { kind: 'stuck', track }
        : undefined;
  return due && saturated && mayAimNearer(file) && couldBeNearer(ending)
    ? { kind: 'outOfReach', track }
    : undefined;
}
