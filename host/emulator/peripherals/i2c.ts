// rp2040js's I2C controller, with the time that bytes take, the pins that it is given, and lines that are held low.
import { I2CMode, RPI2C } from 'rp2040js';
import { i2cIndexOf } from '../../../firmware/program.js';
import { PinFunction } from '../../../firmware/rp2040/registers.js';
import type { I2cTarget } from '../../controller/pins/devices.js';
import type { PeripheralContext } from './context.js';
import type { Alarm } from '../clock.js';
import { block } from './registers.js';

const IC_FS_SPKLEN = 0xa0;
const CLOCKS_A_BYTE = 9;

export class I2cPort {
  private controller: RPI2C;
  private target?: I2cTarget;
  private finish = (): void => {};
  private readonly alarm: Alarm;

  constructor(
    private readonly chip: PeripheralContext,
    private readonly index: number,
  ) {
    this.alarm = chip.clock.createAlarm(() => this.clocked());
    this.controller = this.create();
    chip.mcu.peripherals[block(0x40044000 + 0x4000 * index)] = {
      readUint32: (offset) => this.controller.readUint32(offset),
      writeUint32: (offset, value) => this.controller.writeUint32(offset, value),
      writeUint32Atomic: (offset, value, type) => this.controller.writeUint32Atomic(offset, value, type),
    };
  }

  reset(): void {
    this.alarm.cancel();
    this.controller = this.create();
  }

  /** The pin that carries SDA (0) or SCL (1), or -1. */
  private pinOf(line: number): number {
    return this.chip.mcu.gpio.findIndex(
      ({ functionSelect }, pin) =>
        functionSelect === PinFunction.i2c && i2cIndexOf(pin) === this.index && pin % 2 === line,
    );
  }

  private addressed(): I2cTarget | undefined {
    return this.pinOf(1) < 0
      ? undefined
      : this.chip.surroundings.i2c.get(this.pinOf(0))?.get(this.controller.targetAddress);
  }

  /** The target, if it is still there. */
  private present(): I2cTarget | undefined {
    return this.addressed() === this.target ? this.target : undefined;
  }

  private after(clocks: number, finish: () => void): void {
    const { controller } = this;
    const cycles =
      controller.sclLowPeriod + controller.sclHighPeriod + controller.readUint32(IC_FS_SPKLEN) + 8;
    this.finish = finish;
    this.alarm.schedule((1e9 * clocks * cycles) / this.chip.mcu.clkSys);
  }

  /** With SCL held, the controller waits for ever. With SDA held, it takes the bus for another master's. */
  private clocked(): void {
    const { levels } = this.chip.surroundings;
    if (levels.get(this.pinOf(1)) === false) return;
    if (levels.get(this.pinOf(0)) === false) this.controller.arbitrationLost();
    else this.finish();
    this.chip.wake();
  }

  private create(): RPI2C {
    const { mcu, surroundings } = this.chip;
    const i2c = new RPI2C(mcu, `I2C${this.index}`, mcu.i2c[this.index].irq);
    i2c.onStart = () => {
      surroundings.onSensing();
      this.after(1, () => i2c.completeStart());
    };
    i2c.onConnect = (_, mode) =>
      this.after(CLOCKS_A_BYTE, () => {
        this.target = this.addressed();
        this.target?.start?.(mode === I2CMode.Read);
        i2c.completeConnect(this.target !== undefined);
      });
    i2c.onWriteByte = (byte) =>
      this.after(CLOCKS_A_BYTE, () => {
        const target = this.present();
        i2c.completeWrite(target !== undefined && target.write(byte) !== false);
      });
    i2c.onReadByte = () =>
      this.after(CLOCKS_A_BYTE, () => i2c.completeRead((this.present()?.read() ?? 0xff) & 0xff));
    i2c.onStop = () => this.after(1, () => i2c.completeStop());
    return i2c;
  }
}
