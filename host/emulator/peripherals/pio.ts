// rp2040js runs PIO by the wall clock. Here a state machine follows emulated time, and is brought up to date only when
// the processor looks at its block or one of its pins changes.
import type { RP2040, RPPIO, StateMachine } from 'rp2040js';

/** Steps after which the search for a cycle first takes a new mark. It doubles from there, as in Brent's method. */
const FIRST_LAP = 12;

const stateOf = (m: StateMachine): number[] => [
  m.pc,
  m.x,
  m.y,
  m.inputShiftReg,
  m.outputShiftReg,
  m.rxFIFO.itemCount,
  m.txFIFO.itemCount,
];

/** Runs for so many of its cycles, on steady pins. Once it is going round in a circle, whole laps are skipped. */
function runFor(machine: StateMachine, cycles: number): number {
  let done = 0;
  let [mark, markedAt] = [stateOf(machine), 0];
  for (let steps = 1, lap = FIRST_LAP; done < cycles; steps++) {
    if (machine.waiting) return cycles;
    const before = machine.cycles;
    machine.step();
    done += machine.cycles - before;
    if (
      machine.pc === mark[0] &&
      machine.x === mark[1] &&
      stateOf(machine).every((value, i) => value === mark[i])
    ) {
      const period = done - markedAt;
      done += period * Math.max(0, Math.floor((cycles - done) / period));
      markedAt = done;
    } else if (steps === lap) [mark, markedAt, lap] = [stateOf(machine), done, 2 * lap];
  }
  return done;
}

export class Pio {
  /** The time, in nanoseconds, up to which each running machine has run. */
  private readonly times = new Map<StateMachine, number>();

  constructor(
    private readonly mcu: RP2040,
    onSensing: () => void,
  ) {
    for (const block of mcu.pio) {
      const [read, write] = [block.readUint32.bind(block), block.writeUint32.bind(block)];
      block.run = () => {};
      block.readUint32 = (offset) => {
        onSensing();
        this.updateBlock(block);
        return read(offset);
      };
      block.writeUint32 = (offset, value) => {
        this.updateBlock(block);
        write(offset, value);
        block.checkChangedPins();
        for (const machine of block.machines)
          if (!machine.enabled) this.times.delete(machine);
          else if (!this.times.has(machine)) this.times.set(machine, mcu.clock.nanos);
      };
    }
  }

  /** The latest time at which a machine has seen one of these pins. */
  seenAt(pins: readonly number[]): number {
    return Math.max(
      0,
      ...pins.flatMap((pin) => this.readersOf(pin)).map((machine) => this.times.get(machine) ?? 0),
    );
  }

  /** Call before a pin changes at this time. Returns whether the processor may be waiting for what comes of it. */
  beforeChange(pin: number, nanos: number): boolean {
    const readers = this.readersOf(pin);
    for (const machine of readers) this.update(machine, nanos);
    return readers.some(({ rxFIFO }) => rxFIFO.empty);
  }

  /** The firmware's programs read only their first input pin and their jump pin. */
  private readersOf(pin: number): StateMachine[] {
    return [...this.times.keys()].filter(({ inBase, jmpPin }) => inBase === pin || jmpPin === pin);
  }

  private updateBlock(block: RPPIO): void {
    for (const machine of block.machines) this.update(machine, this.mcu.clock.nanos);
  }

  private update(machine: StateMachine, nanos: number): void {
    const from = this.times.get(machine);
    if (from === undefined || from >= nanos) return;
    const cycleNanos =
      (1e9 * ((machine.clockDivInt || 65_536) + machine.clockDivFrac / 256)) / this.mcu.clkSys;
    this.times.set(machine, from + cycleNanos * runFor(machine, Math.floor((nanos - from) / cycleNanos)));
  }
}
