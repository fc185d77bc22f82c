// A plant behind a board's pins. It moves once a sample, by the mean of what the actuators gave meanwhile.
import { type I2cBus, sliceOf } from '../../firmware/program.js';
import type { UnplugSpec } from '../controller/spec.js';
import type { Device, PlantSignals, Wires } from '../controller/pins/devices.js';
import { InputError } from '../errors.js';
import type { EmulatedBoard } from './board.js';

export interface BenchPlant {
  /** The inputs in force before the first sample. */
  readonly restingInputs: readonly number[];
  /** The state and the sensed signals at this sample. */
  signals(): Pick<PlantSignals, 'x' | 'y'>;
  advance(inputs: readonly number[]): void;
  noise(): number;
}

export interface Wiring {
  readonly devices: readonly Device[];
  readonly unplug: readonly UnplugSpec[];
  readonly buses: readonly I2cBus[];
}

/** One device from its power coming on until it is unplugged. */
interface Connection {
  readonly undo: (() => void)[];
  readonly onSample: (() => void)[];
  readonly onEdge: [pin: number, action: (high: boolean) => void][];
  readonly drives: [input: number, value: () => number][];
  /** The SDA pin of its I2C bus. */
  sda?: number;
}

/** A device that is stuck in a byte lets go of SDA after up to nine clocks. */
const CLOCKS_TO_FREE = 7;

export class Bench {
  signals: PlantSignals;
  /** Called each time that the plant has moved. */
  onSample: (signals: PlantSignals) => void = () => {};
  /** What the actuators give now. */
  inputs: number[];
  /** The plant's inputs that no device drives. */
  readonly undriven: readonly number[];
  /** The same, as one object that changes, so that a device may keep it. */
  private readonly live: PlantSignals;
  private readonly connections = new Map<Device, Connection>();
  private readonly highs = new Map<number, boolean>();
  private readonly sums: number[];
  /** For each SDA pin that is stuck, the clocks that would free it. */
  private readonly stuck = new Map<number, number>();
  /** In microseconds. The plant stands still until `movedAt` is set. */
  private movedAt?: number;
  private periodStart = 0;
  private summedAt = 0;
  private cancelMove = (): void => {};

  constructor(
    private readonly board: EmulatedBoard,
    private readonly plant: BenchPlant,
    private readonly sampleTime: number,
    private readonly wiring: Wiring,
  ) {
    this.inputs = plant.restingInputs.map(() => 0);
    this.sums = [...this.inputs];
    this.signals = { ...plant.signals(), u: plant.restingInputs, t: 0 };
    this.live = { ...this.signals };
    board.surroundings.onOutput = (pin) => this.outputChanged(pin);
    for (const device of wiring.devices) this.connect(device);
    this.undriven = this.inputs.flatMap((_, i) => (this.drives().some(([input]) => input === i) ? [] : i));
    this.replug();
  }

  get isMoving(): boolean {
    return this.movedAt !== undefined;
  }

  /** The board starts a sample. The plant starts with the first, and from then on keeps in phase with them. */
  sampleStarts(): void {
    const now = this.micros();
    if (this.movedAt === undefined) this.movedAt = this.summedAt = now;
    else if (now - this.movedAt > 0.5e6 * this.sampleTime) this.move();
    this.moveLater();
  }

  private micros(): number {
    return 1000 * this.board.now();
  }

  /** The plant goes on if the board does not. */
  private moveLater(): void {
    this.cancelMove();
    this.cancelMove = this.board.after(1e6 * this.sampleTime, () => {
      this.move();
      this.moveLater();
    });
  }

  private move(): void {
    this.sum();
    this.periodStart = this.movedAt ?? 0;
    this.movedAt = this.micros();
    const u = this.sums.map((sum) => sum / (this.micros() - this.periodStart));
    this.sums.fill(0);
    this.plant.advance(u);
    const t = this.signals.t + 1;
    this.signals = { ...this.plant.signals(), u, t };
    Object.assign(this.live, this.signals);
    for (const { onSample } of this.connections.values()) for (const action of onSample) action();
    this.replug();
    this.onSample(this.signals);
  }

  private drives(): Connection['drives'] {
    return [...this.connections.values()].flatMap(({ drives }) => drives);
  }

  /** Adds up the inputs until now, and takes their new values. */
  private sum(): void {
    const now = this.micros();
    if (this.movedAt !== undefined)
      this.inputs.forEach((value, i) => (this.sums[i] += value * (now - this.summedAt)));
    this.summedAt = now;
    this.inputs = this.inputs.map(() => 0);
    for (const [input, value] of this.drives()) this.inputs[input] += value();
  }

  private outputChanged(pin: number): void {
    this.sum();
    const duty = this.board.duty(pin);
    if (duty === 0) this.clockStuckBuses(pin);
    const high = duty === null ? this.board.chip.mcu.gpio[pin].pullupEnabled : duty === 1;
    if (high === (this.highs.get(pin) ?? false)) return;
    this.highs.set(pin, high);
    for (const { onEdge } of this.connections.values())
      for (const [at, action] of onEdge) if (at === pin) action(high);
  }

  private clockStuckBuses(pin: number): void {
    for (const [sda, clocks] of this.stuck) {
      if (pin !== this.sclBeside(sda)) continue;
      this.stuck.set(sda, clocks - 1);
      if (clocks > 1) continue;
      this.stuck.delete(sda);
      this.board.setDigital(sda, null);
    }
  }

  private sclBeside(sda: number): number {
    return this.wiring.buses.find((bus) => bus.sda === sda)?.scl ?? sda + 1;
  }

  private replug(): void {
    const { t } = this.signals;
    for (const { device: name, at, until, holding } of this.wiring.unplug) {
      for (const device of this.wiring.devices.filter((one) => one.name === name)) {
        if (t === until) this.connect(device);
        const sda = this.connections.get(device)?.sda;
        if (t === at) this.disconnect(device);
        if (!holding || (t !== at && t !== until)) continue;
        if (sda === undefined)
          throw new InputError(`${name} is not on an I2C bus, so it cannot hold ${holding}`);
        if (t === until && holding === 'sda') this.stuck.set(sda, CLOCKS_TO_FREE);
        else this.board.setDigital(holding === 'sda' ? sda : this.sclBeside(sda), t === at ? false : null);
      }
    }
  }

  private disconnect(device: Device): void {
    for (const undo of this.connections.get(device)?.undo ?? []) undo();
    this.connections.delete(device);
    this.sum();
  }

  private connect(device: Device): void {
    if (this.connections.has(device)) return;
    const connection: Connection = { undo: [], onSample: [], onEdge: [], drives: [] };
    this.connections.set(device, connection);
    device.connect(this.wiresOf(device, connection));
    this.sum();
  }

  private wiresOf(device: Device, connection: Connection): Wires {
    const { board, sampleTime } = this;
    const { voltages, i2c, spi } = board.surroundings;
    const { undo } = connection;
    const held = new Set<number>();
    undo.push(() => held.forEach((pin) => board.setDigital(pin, null)));
    const duty = (pin: number): number => board.chip.duty(pin, true) ?? 0;
    return {
      plant: this.live,
      sampleTime,
      micros: () => this.micros(),
      noise: () => this.plant.noise(),
      after: (micros, action) =>
        void board.after(micros, () => this.connections.get(device) === connection && action()),
      onSample: (action) => void connection.onSample.push(action),
      analog(pin, fraction, absent = 0) {
        board.setAnalog(pin, absent);
        voltages.set(pin, fraction);
        undo.push(() => board.setAnalog(pin, absent));
      },
      digital(pin, high) {
        held.add(pin);
        board.setDigital(pin, high);
      },
      replay: (pins, count, levels) => {
        pins.forEach((pin) => held.add(pin));
        board.replay(pins, count, levels, this.micros() - this.periodStart);
      },
      onEdge: (pin, action) => void connection.onEdge.push([pin, action]),
      duty,
      pulseMicros: (pin) => (duty(pin) * board.chip.pwm.periodNanos(sliceOf(pin))) / 1000,
      drive: (input, value) => {
        if (!(input in this.inputs))
          throw new InputError(`${device.name} drives input ${input}, which the plant does not have`);
        connection.drives.push([input, value]);
      },
      i2c(sda, address, target) {
        const bus = i2c.get(sda) ?? new Map();
        if (bus.has(address))
          throw new InputError(`Two I2C devices on GP${sda} have the address 0x${address.toString(16)}`);
        i2c.set(sda, bus.set(address, target));
        connection.sda = sda;
        undo.push(() => bus.delete(address));
      },
      spi(cs, target) {
        spi.set(cs, target);
        connection.onEdge.push([cs, (high) => target.select?.(!high)]);
        undo.push(() => spi.delete(cs));
      },
    };
  }
}
