// Which columns of a log are the plant's inputs, outputs and disturbances.
import { influence } from './causality.js';
import { deviation, least, quantile, span } from './statistics.js';

/** One column. An empty cell is NaN. */
export interface Series {
  readonly index: number;
  /** For messages: in quotes, or by its index. */
  readonly label: string;
  /** Its header without the unit, if there is one. */
  readonly name?: string;
  readonly unit?: string;
  readonly values: number[];
}

export interface Roles {
  readonly inputs: Series[];
  readonly outputs: Series[];
  readonly disturbances: Series[];
}

const named = (words: string): RegExp => new RegExp(`(?<![a-z])(${words})(?![a-z])`, 'i');
const SET_POINT = named('set ?(point)?|sp|sv|ref(erenc[a-z]*)?|r|target|desired|goal|soll(wert)?|consigne');
const BOOKKEEPING = named(
  'err(or)?|index|step|sample|status|iterations?|^cycles|theta(?=\\d)|estimate|load(?=\\d)|k[pid]|[pid] ?term',
);
const INPUT = named(
  'u|in|input|pwm|duty|cmd|command|control|drive|heater|throttle|valve|volts?|voltage|power|pump|mv|co|op|entrada',
);
const OUTPUT = named(
  'y|out|output|pv|measure[a-z]*|temp(eratur[ae]?)?|speed|rpm|vel(ocity)?|pos(ition)?|angle|level|salida|sa[ií]da',
);
const DISTURBANCE = named('d|dist(urbance)?|amb(ient)?|outside|outdoor|load(?! ?cell)|supply');
/** A controller's output is the plant's input, so these words alone do not say whose side they name. */
const EITHER_SIDE = /^(pid|controller)?[ _]?(input|output|in|out)$/i;

const isNamed = (pattern: RegExp, { name = '' }: Pick<Series, 'name'>): boolean =>
  pattern.test(name.replace(/(?<=[a-z])(?=[A-Z])|_/g, ' '));

export const namesSignal = (name: string): boolean => isNamed(INPUT, { name }) || isNamed(OUTPUT, { name });

export const varies = ({ values }: Series): boolean => span(values).size > 0;

/** A count of rows, or a second clock: it only rises, by steps that are much alike. */
function counts({ values }: Series): boolean {
  const steps = values.slice(1).map((value, k) => value - values[k]);
  const [low, high] = [0.05, 0.95].map((share) => quantile(steps, share));
  return low > 0 && high < 1.2 * low;
}

/** The size of a signal's changes, when it changes, against its spread. Inputs jump, and outputs creep. */
function roughness({ values }: Series): number {
  const changes = values.map((value, k) => value - values[k - 1]).filter(Boolean);
  return (
    Math.sqrt(changes.reduce((sum, change) => sum + change ** 2, 0) / changes.length) / deviation(values)
  );
}

/** Evidence that `a` drives `b`, less the evidence for the reverse. */
const lead = (a: Series, b: Series): number =>
  Math.max(0, influence([a.values], b.values)) - Math.max(0, influence([b.values], a.values));
const CLEAR_LEAD = 0.05;

/** Of two columns, the one that clearly leads. Of more, those above the widest gap in roughness, if it is wide. */
function inputsByShape(columns: Series[]): Series[] {
  const levels = columns.map(roughness).sort((a, b) => a - b);
  const gaps = levels.map((level, i) => (i > 0 && level >= 1 ? level / levels[i - 1] : 0));
  const widest = Math.max(1.3, ...gaps);
  const rough = columns.filter((column) => roughness(column) >= levels[gaps.indexOf(widest)]);
  if (rough.length > 0 || columns.length !== 2) return rough;
  const evidence = lead(columns[0], columns[1]);
  return Math.abs(evidence) > CLEAR_LEAD ? [columns[evidence > 0 ? 0 : 1]] : [];
}

/** The column that stays near a set point, if one clearly does. */
function tracking(columns: Series[], setPoints: Series[]): Series | undefined {
  const distance = ({ values }: Series): number =>
    Math.min(
      ...setPoints.map((aim) =>
        quantile(
          values.map((value, k) => Math.abs(value - aim.values[k])),
          0.5,
        ),
      ),
    );
  const [nearest, next] = columns.toSorted((a, b) => distance(a) - distance(b));
  const isNear = next && distance(nearest) < Math.min(deviation(nearest.values), distance(next) / 2);
  return isNear ? nearest : undefined;
}

/** Flags decide first, then headers, then the signals themselves. A role that cannot be told stays empty. */
export function classify(all: Series[], given: Roles): Roles {
  const taken = [...given.inputs, ...given.outputs, ...given.disturbances];
  const setPoints = all.filter((column) => isNamed(SET_POINT, column));
  const signals = all.filter(
    (c) => !taken.includes(c) && !setPoints.includes(c) && !isNamed(BOOKKEEPING, c) && !counts(c),
  );
  const loads = given.inputs.length > 0 ? [] : signals.filter((c) => varies(c) && isNamed(DISTURBANCE, c));
  const free = signals.filter((column) => varies(column) && !loads.includes(column));
  const only = (yes: RegExp, no: RegExp, among = free): Series[] =>
    among.filter((column) => isNamed(yes, column) && !isNamed(no, column));
  let [u, y] = [only(INPUT, OUTPUT), only(OUTPUT, INPUT)];
  // Names that every column has, as an oscilloscope's volts, tell nothing.
  if (taken.length === 0 && free.length > 1 && u.length === free.length) u = [];
  const sided = free.filter(({ name = '' }) => EITHER_SIDE.test(name));
  if (taken.length === 0 && sided.length === 2 && u.length === 1 && y.length === 1) {
    const measured = tracking(sided, setPoints);
    const evidence = lead(y[0], u[0]);
    const leads = evidence > CLEAR_LEAD || (evidence > -CLEAR_LEAD && inputsByShape(sided)[0] === y[0]);
    if (measured ? measured === u[0] : leads) [u, y] = [y, u];
  }
  if (given.inputs.length > 0) u = given.inputs;
  if (given.outputs.length > 0) y = given.outputs;

  const rest = (): Series[] => free.filter((column) => !u.includes(column) && !y.includes(column));
  const tracked = y.length === 0 ? tracking(rest(), setPoints) : undefined;
  if (tracked) y = [tracked];
  // The PID library's "Output" beside a measurement that has a name of its own.
  if (u.length === 0 && rest().length === 0 && y.length > 1 && given.outputs.length === 0)
    u = sided.length === 1 ? sided : inputsByShape(y);
  y = y.filter((column) => !u.includes(column));
  if (u.length === 0 && y.length > 0 && rest().length === 1) u = rest();
  if (y.length === 0 && u.length > 0 && rest().length === 1) y = rest();
  if (u.length === 0 || y.length === 0) {
    const rough = inputsByShape([...given.inputs, ...given.outputs, ...free]);
    if (u.length === 0) u = rest().filter((column) => rough.includes(column));
    if (y.length === 0 && u.length > 0) y = rest().filter((column) => !rough.includes(column));
  }
  // A step test that starts with its step has a constant input.
  if (u.length === 0 && free.length === 1) {
    const steady = signals.filter(({ values }) => span(values).size === 0 && span(values).low !== 0);
    const byName = only(INPUT, OUTPUT, steady);
    [u, y] = [byName.length === 1 ? byName : [], y.length > 0 ? y : free];
  }
  return { inputs: u, outputs: y, disturbances: [...given.disturbances, ...loads] };
}

/** The `count` inputs that tell most about the outputs, in the log's order. */
export function strongest(inputs: Series[], outputs: Series[], count: number): Series[] {
  if (inputs.length <= count) return inputs;
  const chosen: Series[] = [];
  for (const output of outputs.slice(0, count)) {
    const left = inputs.filter((input) => !chosen.includes(input));
    chosen.push(least(left, ({ values }) => -influence([values], output.values)));
  }
  return inputs.filter((input) => chosen.includes(input));
}
