// Finds the cause of a fault by running the scenario again on the desktop, with one thing changed.
import type { ModelSpec, PlantSpec } from '../controller/spec.js';
import type { Design } from '../design/design.js';
import { Plant } from '../simulation/plant.js';
import type { Controlled } from './limits.js';
import { Watch } from './watch.js';

/** How a run differs from the loop as it was designed: in its plant, or by being on a board. */
export type Cause = 'board' | 'noise' | 'load' | 'linearisation' | 'equations' | 'dynamics';

/** Whether a run has the fault. `further` carries it on. */
type Symptom = (watch: Watch, further: () => Watch | undefined) => boolean;

/** No experiment has more samples than this. */
const LONGEST = 20_000;
/** A run is carried on for this many times as long again, and at least so many samples. */
const FURTHER = 3;
const LEAST_FURTHER = 500;

/** The file without these keys of `scenario.plant` and its changes. Undefined if it has none of them. */
const without =
  (...keys: (keyof PlantSpec)[]) =>
  (file: Controlled): Controlled | undefined => {
    const plant = file.scenario?.plant;
    const has = (change: Partial<PlantSpec>): boolean => keys.some((key) => change[key] !== undefined);
    if (!plant || ![plant, ...plant.changes].some(has)) return undefined;
    const cleared = Object.fromEntries(keys.map((key) => [key, undefined]));
    const changes = plant.changes.map((change) => ({ ...change, ...cleared }));
    return { ...file, scenario: { ...file.scenario, plant: { ...plant, ...cleared, changes } } };
  };

function linearised(file: Controlled): Controlled | undefined {
  const { model, schedule } = file;
  if (!model.equations) return undefined;
  const tangent = (own: ModelSpec): ModelSpec => ({ ...own, equations: undefined });
  const designs = schedule?.designs.map((design) => ({ ...design, model: tangent(design.model) })) ?? [];
  const first = schedule?.designs.findIndex((design) => design.model === model) ?? -1;
  return {
    ...file,
    model: designs[first]?.model ?? tangent(model),
    schedule: schedule && { ...schedule, designs },
  };
}

/** Each takes one difference away, if the file has it. */
const REMOVALS: [Cause, (file: Controlled) => Controlled | undefined][] = [
  ['noise', without('noise')],
  ['dynamics', without('A', 'B', 'C', 'E', 'delay', 'model')],
  ['load', without('load', 'f')],
  ['equations', without('next', 'derivative')],
  ['linearisation', linearised],
];

export class Experiments {
  /** The file with its differences taken away one after another, down to a plant that is the linear model. */
  private readonly simpler: { readonly cause: Cause; readonly file: Controlled }[] = [];
  private readonly runs = new Map<Controlled, Watch | undefined>();

  /** Of a run of so many samples. */
  constructor(
    private readonly file: Controlled,
    private readonly design: Design,
    private readonly steps: number,
    private readonly onBoard: boolean,
  ) {
    for (const [cause, remove] of REMOVALS) {
      const next = remove(this.simpler.at(-1)?.file ?? file);
      if (next) this.simpler.push({ cause, file: next });
    }
  }

  /** Whether the scenario's plant is the linear model, with no noise. */
  get plantIsModel(): boolean {
    return this.simpler.length === 0;
  }

  /** The controller on the plant of `file`. Undefined if that would take too long, or cannot be done. */
  private run(steps: number, file: Controlled): Watch | undefined {
    const { design } = this;
    if (steps > LONGEST) return undefined;
    try {
      const [watch, plant, controller] = [new Watch(this.file, design), new Plant(file), design.create()];
      const [sample, output] = [design.restingSample.slice(), new Float64Array(controller.outputSize)];
      for (let step = 0; step < steps; step++) {
        plant.measure(sample);
        design.completeSample(step, sample);
        const answer = { output, status: controller.step(sample, output), iterations: 0, path: 0 };
        watch.add({ step, sample, answer, plant: { state: plant.modelState(), outputs: plant.outputs() } });
        plant.advance(output);
      }
      return watch;
    } catch {
      // A plant's own functions need not hold where the run never went.
      return undefined;
    }
  }

  /** The run, carried on well past its end. */
  further(file = this.file): Watch | undefined {
    return this.run(this.steps + Math.max(FURTHER * this.steps, LEAST_FURTHER), file);
  }

  /** Whether the fault is there with the plant of `file`. Undefined if that cannot be found out. */
  private showsWith(file: Controlled, shows: Symptom): boolean | undefined {
    if (!this.runs.has(file)) this.runs.set(file, this.run(this.steps, file));
    const watch = this.runs.get(file);
    return watch && shows(watch, () => this.further(file));
  }

  isOnlyOnBoard(shows: Symptom): boolean {
    return this.onBoard && this.showsWith(this.file, shows) === false;
  }

  /**
   * The first difference with whose removal the fault goes away or, failing an experiment, the likeliest.
   * Undefined if the design has the fault even on its own model.
   */
  causeOf(shows: Symptom): Cause | undefined {
    if (this.isOnlyOnBoard(shows)) return 'board';
    for (const { cause, file } of this.simpler) {
      const persists = this.showsWith(file, shows);
      if (persists === undefined) return this.simpler[this.simpler.length - 1].cause;
      if (!persists) return cause;
    }
    return undefined;
  }
}
