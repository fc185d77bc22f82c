// Gets each step of a stand-alone loop from an emulated board, and gives the loop its set points.
import { bitsOf } from '../../link/frames.js';
import { type LoopRecord, Monitor, parseRecord } from '../../link/monitor.js';
import type { Image } from '../../targets/image.js';
import { emulateWithPlant, type PlantBoard } from './plant-board.js';
import type { Built } from '../../build/build.js';
import { recordWords } from '../../../firmware/telemetry.js';

export interface Records extends PlantBoard {
  /** Lets some time pass, and returns the steps that have ended. Their samples count from the plant's start. */
  more(): Promise<LoopRecord[]>;
  /** The longest whole sample so far, in cycles, where that can be seen. */
  longest(): number | null;
}

type SetPointAt = (t: number) => readonly number[];
type Addresses = NonNullable<NonNullable<Image['code']>['loop']>;

/** Reads and writes the loop's memory as a debugger would, which costs the board no time. */
function throughMemory(
  { image, spec, design, board: description }: Built,
  at: Addresses,
  setPointAt: SetPointAt,
): Records {
  const sizes = [
    design.measurements.length + (design.externals?.length ?? 0),
    design.outputs.length,
    design.setPointSlots.length,
  ] as const;
  const size = recordWords(...sizes);
  const ended: LoopRecord[] = [];
  let [count, longest] = [0, 0];
  const rig = emulateWithPlant(image, spec, {
    board: description,
    host: false,
    onLoopStep: {
      started() {
        const bits = bitsOf(setPointAt(rig.bench.signals.t));
        const sample = rig.board.words(at.sample, image.inputSize);
        rig.board.words(at.setPoint, bits.length).set(bits);
        design.setPointSlots.forEach((slots, i) => slots.forEach((slot) => (sample[slot] = bits[i])));
      },
      ended(cycles) {
        const words = rig.board.words(at.records + ((4 * size * count++) % at.recordsBytes), size);
        if (rig.board.watchdogResets === 0) ended.push(parseRecord(words.slice(), ...sizes));
        longest = Math.max(longest, cycles);
      },
    },
  });
  return {
    ...rig,
    async more() {
      rig.board.run(1000 * spec.sampleTime);
      return ended.splice(0);
    },
    longest: () => longest,
  };
}

/** Watches over USB, as `monitor` does. A new set point may arrive a sample or two late. */
async function throughLink(
  { image, spec, board: description }: Built,
  setPointAt: SetPointAt,
): Promise<Records> {
  let released = false;
  const rig = emulateWithPlant(image, spec, { board: description, isReleased: () => released });
  const monitor = await Monitor.attach(rig.board);
  await monitor.pause();
  let sent = setPointAt(0);
  await monitor.changeSetPoint(sent);
  while ((await monitor.poll()).records.length > 0);
  // What the ROM and Kaluma did while they started is not the controller's doing.
  rig.board.hazards.clear();
  released = true;
  await monitor.resume();
  let first: number | undefined;
  return {
    ...rig,
    async more() {
      const wanted = setPointAt(rig.bench.signals.t + 1);
      if (wanted.some((value, i) => value !== sent[i])) await monitor.changeSetPoint((sent = wanted));
      const { records } = await monitor.poll(true);
      // A loop that reads only plain pins gives no sign of its samples.
      if (first === undefined && records.length > 0 && !rig.bench.isMoving) rig.bench.sampleStarts();
      return records.map((record) => ({ ...record, sample: record.sample - (first ??= record.sample) }));
    },
    longest: () => null,
  };
}

export async function openRecords(built: Built, setPointAt: SetPointAt): Promise<Records> {
  const addresses = built.image.code?.loop;
  return addresses ? throughMemory(built, addresses, setPointAt) : throughLink(built, setPointAt);
}
