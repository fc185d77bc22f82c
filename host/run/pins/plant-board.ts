// An emulated board with a scenario's plant behind its pins.
import type { BoardDescription } from '../../boards/index.js';
import { pinUseOf } from '../../boards/pin-use.js';
import { zeros } from '../../controller/fields/shapes.js';
import type { ControllerSpec, ModelSpec, StandaloneSpec } from '../../controller/spec.js';
import { Bench, type BenchPlant } from '../../emulator/bench.js';
import { devicesOf } from '../../emulator/devices/lines.js';
import { emulate, type EmulatedBoard } from '../../emulator/index.js';
import type { StepListener } from '../../emulator/step-meter.js';
import { FieldError } from '../../errors.js';
import { dimensionsOf } from '../../controller/model/model.js';
import type { Image } from '../../targets/image.js';
import { didYouMean } from '../../text/suggest.js';
import { gaussian } from '../../random.js';
import { Plant } from '../../simulation/plant.js';

export type Wired = ControllerSpec & { readonly model: ModelSpec; readonly standalone: StandaloneSpec };

export interface PlantBoard {
  readonly board: EmulatedBoard;
  readonly bench: Bench;
  readonly plant: Plant;
}

export interface PlantBoardOptions {
  readonly board?: BoardDescription;
  /** False leaves the board on power alone. */
  readonly host?: boolean;
  /** Hears of each sample of a native image, once the plant has moved. */
  readonly onLoopStep?: StepListener;
  /** On Kaluma, the plant stands still until this is true. */
  readonly isReleased?: () => boolean;
}

/** Kaluma's samples show only as readings. One that comes this share of a period after the last starts a new one. */
const NEW_SAMPLE = 0.75;

export function wired(spec: ControllerSpec): Wired {
  const { model, standalone } = spec;
  if (!standalone) throw new FieldError('standalone', 'is missing: it says what is on the pins');
  if (!model) throw new FieldError('model', 'is missing: there is no plant to put behind the pins');
  return { ...spec, model, standalone };
}

function benchPlant(spec: Wired, plant: Plant): BenchPlant {
  const { model, scenario, standalone, mpc } = spec;
  const sizes = dimensionsOf(model);
  const measured = new Float64Array(sizes.y.count);
  return {
    restingInputs: mpc?.initialInput ?? (standalone.safe.length > 0 ? standalone.safe : zeros(sizes.u.count)),
    signals() {
      plant.measure(measured);
      return {
        x: plant.state,
        y: [...measured, ...plant.externals()],
      };
    },
    advance: (inputs) => plant.advance(inputs),
    // A stream of its own, so that the plant's noise is the same whatever the devices draw.
    noise: gaussian(~(scenario?.plant?.seed ?? 1)),
  };
}

/** Powers a board with this stand-alone image. The plant starts to move with the loop's first sample. */
export function emulateWithPlant(
  image: Image,
  controller: ControllerSpec,
  options: PlantBoardOptions = {},
): PlantBoard {
  const spec = wired(controller);
  const { standalone, sampleTime } = spec;
  const { onLoopStep, isReleased = () => true } = options;
  const devices = devicesOf(standalone, sampleTime);
  const names = devices.map(({ name }) => name);
  const { unplug = [] } = standalone;
  unplug.forEach(({ device }, i) => {
    const hint = didYouMean(device, names) || `. The devices are ${names.join(', ')}`;
    if (!names.includes(device))
      throw new FieldError(`standalone.unplug[${i}].device`, `names no device${hint}`);
  });
  if (standalone.read && !standalone.devices)
    throw new FieldError('standalone.devices', 'is missing: list the emulated sensors that read uses');

  const board = emulate(image, {
    board: options.board,
    host: options.host,
    onLoopStep: {
      started() {
        bench.sampleStarts();
        onLoopStep?.started();
      },
      ended: (cycles) => onLoopStep?.ended(cycles),
    },
  });
  const plant = new Plant(spec);
  const buses = pinUseOf(standalone).i2c;
  const bench = new Bench(board, benchPlant(spec, plant), sampleTime, { devices, unplug, buses });
  if (bench.undriven.length > 0)
    throw new FieldError(
      'standalone.devices',
      `needs an emulated actuator for input ${bench.undriven.join(' and ')}`,
    );

  let startedAt = -Infinity;
  if (!image.code?.loop)
    board.surroundings.onSensing = () => {
      if (!isReleased() || board.now() - startedAt < NEW_SAMPLE * 1000 * sampleTime) return;
      startedAt = board.now();
      bench.sampleStarts();
    };
  return { board, bench, plant };
}
