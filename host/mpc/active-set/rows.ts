// The problem's limits as rows: lower <= direction . [x; u] <= upper, at one step.
import { DIAGONAL } from '../../../shared/mpc/active-set/plan.js';
import type { Field } from '../../controller/spec.js';
import { apply, dot, range, transpose, type Matrix } from '../../lti/numeric/matrix.js';
import { stageSize, type Problem, type StageConstraint } from '../problem/problem.js';
import { Sets } from '../problem/sets.js';

/** An element of one of `Sets.live`. */
export interface LivePlace {
  readonly field: number;
  readonly at: number;
}

export interface Row {
  readonly step: number;
  readonly direction: readonly number[];
  /** Lower and upper. A live one has its first value here. */
  readonly limits: [number, number];
  readonly live: readonly (LivePlace | undefined)[];
  /** Takes it to a unit row. */
  readonly scale: number;
  readonly soft: boolean;
  /** Whether each limit is that of a box which the applied input is clamped to. */
  readonly stops: [boolean, boolean];
  /** Whether it is kept on an infeasible sample. */
  actuator: boolean;
  /** The size against which a breach is taken. */
  size: number;
  earlier: number;
}

/** No input reaches a row that is shorter than this share of its own terms, or of the same limit's nearby. */
const UNREACHED = 1e-10;
/**
 * What the diagonal of G gains on an infeasible sample. Less would break limits by less, but needs multipliers
 * too large for fixed point; more would not fit beside `DIAGONAL`.
 */
const ELASTICITY = { least: 2 ** -16, most: 2 ** -10 };

/** Why these constraints cannot be rows, if so. */
export function nonlinearityOf({ constraints }: Problem): string | undefined {
  for (const { spec } of constraints) {
    if (spec.type !== 'box' && spec.type !== 'halfSpace') return `a ${spec.type} constraint is not linear`;
    if (spec.live.includes('normal')) return 'a live normal would change the matrices that it stores';
  }
  return undefined;
}

/** Before any are merged or left out. */
export const rowCountOf = ({ constraints }: Problem): number =>
  constraints.reduce(
    (sum, { spec, cells }) =>
      sum + (spec.steps[1] - spec.steps[0] + 1) * (spec.type === 'box' ? cells.length : 1),
    0,
  );

/** One component of a constraint, along the horizon. */
interface Line {
  direction(k: number): number[];
  readonly limits: (k: number) => [number, number];
  readonly live: (k: number) => (LivePlace | undefined)[];
}

function linesOf(problem: Problem, { spec, cells }: StageConstraint, sets: Sets): Line[] {
  const [first] = spec.steps;
  const at = (field: Field, k: number): number[] => field[k - first] ?? field[0];
  const along = (weights: readonly number[]): number[] =>
    range(stageSize(problem)).map((cell) => weights[cells.indexOf(cell)] ?? 0);
  const place = (name: string, k: number, j: number): LivePlace | undefined => {
    const field = sets.live.findIndex((live) => live.constraint === spec && live.name === name);
    return field < 0 ? undefined : { field, at: (k - first) * sets.live[field].parameter.width + j };
  };
  if (spec.type === 'halfSpace')
    return [
      {
        direction: (k) => along(at(spec.normal, k)),
        limits: (k) => [-Infinity, at(spec.offset, k)[0]],
        live: (k) => [undefined, place('offset', k, 0)],
      },
    ];
  if (spec.type !== 'box') throw new Error(`A ${spec.type} has no rows`);
  return cells.map((_, j) => ({
    direction: () => along(cells.map((_, i) => Number(i === j))),
    limits: (k) => [at(spec.lower, k)[j], at(spec.upper, k)[j]],
    live: (k) => [place('lower', k, j), place('upper', k, j)],
  }));
}

const limitSize = ([lower, upper]: readonly number[]): number =>
  (Number.isFinite(upper - lower) ? (upper - lower) / 2 : Math.min(Math.abs(lower), Math.abs(upper))) ||
  Infinity;

/** The first inputs' rows lead. Limits that no input reaches are left out, and parallel ones share a row. */
export function constraintRows(problem: Problem, spreads: Matrix[]): Row[] {
  const { states, inputs } = problem.dynamics;
  const { controlHorizon } = problem.objective;
  const sets = new Sets(problem);
  const columns = spreads.map(transpose);
  const lengthOf = (k: number, direction: readonly number[]): number =>
    Math.hypot(...apply(columns[k], direction));
  const cellLengths = spreads.map((spread) => spread.map((row) => Math.hypot(...row)));
  const rows: Row[] = [];
  const parallel = new Map<string, number>();

  function add(row: Omit<Row, 'scale' | 'earlier'>, length: number): number {
    const { step, direction, limits } = row;
    const lead = direction.find((value) => value !== 0) ?? 1;
    const held = direction.slice(0, states).every((value) => value === 0)
      ? Math.min(step, controlHorizon - 1)
      : step;
    const shares = !row.soft && !row.live.some(Boolean);
    const key = `${held} ${direction.map((value) => (value / lead + 0).toPrecision(12))}`;
    const index = shares ? parallel.get(key) : undefined;
    const placeholder = row.stops[0] && !shares ? parallel.get(key) : undefined;
    if (placeholder !== undefined && !rows[placeholder].limits.some(Number.isFinite)) {
      // A live box takes the input's own row, if that has no limits yet.
      parallel.delete(key);
      rows[placeholder] = { ...rows[placeholder], ...row };
      return placeholder;
    }
    if (index !== undefined) {
      const other = rows[index];
      const ratio = (other.direction.find((value) => value !== 0) ?? 1) / lead;
      const [lower, upper] = (ratio > 0 ? limits : limits.toReversed()).map((limit) => limit * ratio);
      const both = [Math.max(lower, other.limits[0]), Math.min(upper, other.limits[1])];
      if (both[0] <= both[1]) {
        [lower, upper].forEach((limit, side) => {
          if (limit === both[side])
            other.stops[side] = row.stops[side] || (limit === other.limits[side] && other.stops[side]);
        });
        other.limits.splice(0, 2, ...both);
        other.actuator ||= row.actuator;
        other.size = Math.min(other.size, row.size * Math.abs(ratio));
        return index;
      }
    } else if (shares) parallel.set(key, rows.length);
    return rows.push({ ...row, scale: Math.sqrt(DIAGONAL) / length, earlier: -1 }) - 1;
  }

  for (const j of range(inputs)) {
    const direction = range(states + inputs).map((cell) => Number(cell === states + j));
    add(
      {
        step: 0,
        direction,
        limits: [-Infinity, Infinity],
        live: [],
        soft: false,
        stops: [false, false],
        actuator: true,
        size: Infinity,
      },
      lengthOf(0, direction),
    );
  }
  for (const constraint of problem.constraints) {
    const {
      steps: [first, last],
      soft,
    } = constraint.spec;
    const clamps = constraint.onInputs && constraint.spec.type === 'box' && soft === undefined;
    for (const line of linesOf(problem, constraint, sets)) {
      const steps = range(last - first + 1).map((i) => first + i);
      const directions = steps.map(line.direction);
      const lengths = steps.map((k, i) => lengthOf(k, directions[i]));
      let earlier = -1;
      steps.forEach((step, i) => {
        const [direction, limits, live] = [directions[i], line.limits(step), line.live(step)];
        const nearby = Math.max(
          dot(direction.map(Math.abs), cellLengths[step]),
          ...lengths.slice(Math.max(i - 1, 0), i + 2),
        );
        if (!(lengths[i] > UNREACHED * nearby) || !(limits.some(Number.isFinite) || live.some(Boolean)))
          return;
        // A soft limit has a slack of its own among the unknowns.
        const length = Math.hypot(lengths[i], soft ? Math.sqrt(dot(direction, direction) / soft) : 0);
        const index = add(
          {
            step,
            direction,
            limits,
            live,
            soft: soft !== undefined,
            stops: [clamps && step === 0, clamps && step === 0],
            actuator: constraint.actuator,
            size: limitSize(limits),
          },
          length,
        );
        if (rows[index].earlier < 0 && earlier !== index) rows[index].earlier = earlier;
        earlier = index;
      });
    }
  }
  return rows;
}

/** On an infeasible sample, breaches count by their squares as shares of the limits, as far as `ELASTICITY` allows. */
export function elasticitiesOf(rows: readonly Row[]): number[] {
  const squares = rows.map(({ size, scale, actuator }) => (actuator ? Infinity : (size * scale) ** 2));
  const least = squares.reduce((a, b) => Math.min(a, b), Infinity);
  return rows.map(({ actuator }, i) =>
    actuator
      ? 0
      : Math.min(ELASTICITY.least * (squares[i] < Infinity ? squares[i] / least : 1), ELASTICITY.most),
  );
}

/** The most rows that can be independent: one for each unknown, and for each slack that they may have. */
export function mostIndependent({ dynamics, objective }: Problem, rows: readonly Row[]): number {
  const slacks = rows.filter(({ actuator, soft }) => soft || !actuator).length;
  return Math.min(rows.length, dynamics.inputs * objective.controlHorizon + slacks);
}
