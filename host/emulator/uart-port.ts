// A serial adapter on two pins. Bytes take their time on the line, and the UART's FIFOs hold 32 of them.
import type { BoardDescription } from '../boards/description.js';
import { uartOf } from '../boards/description.js';
import type { Chip } from './chip.js';
import type { Alarm } from './clock.js';
import { onRead } from './peripherals/registers.js';
import type { LineSettings, Port, Wire } from './wire.js';

const FIFO_BYTES = 32;
const FLAGS = 0x18;
const TX_FULL = 1 << 5;
const TX_EMPTY = 1 << 7;
const FUNCTION_UART = 2;
/** Beyond this difference in rate, the last bits of a byte are misread. */
const BAUD_TOLERANCE = 0.03;

export class UartPort implements Port {
  private readonly uart: Chip['mcu']['uart'][number];
  private readonly sending: number[] = [];
  private readonly transmit: Alarm;
  private readonly receive: Alarm;
  private receiving = false;
  private connected = true;
  private baud: number;

  constructor(
    private readonly chip: Chip,
    private readonly wire: Wire,
    private readonly pins: BoardDescription['uart'],
  ) {
    this.baud = pins.baud;
    this.uart = chip.mcu.uart[uartOf(pins.tx)];
    this.transmit = chip.clock.createAlarm(() => this.sent());
    this.receive = chip.clock.createAlarm(() => this.arrived());
    this.uart.onByte = (byte) => {
      if (this.sending.length > FIFO_BYTES) chip.hazard("the UART's transmit FIFO overflowed");
      else if (this.sending.push(byte) === 1) this.transmit.schedule(this.byteNanos);
    };
    onRead(this.uart, (offset, value) => {
      if (offset !== FLAGS || this.sending.length === 0) return value;
      return (value & ~TX_EMPTY) | (this.sending.length > FIFO_BYTES ? TX_FULL : 0);
    });
    this.wake();
  }

  wake(): void {
    if (this.receiving || !this.connected || this.wire.toBoard.length === 0) return;
    this.receiving = true;
    this.receive.schedule(this.byteNanos);
  }

  setLine({ baud }: LineSettings): void {
    this.baud = baud;
  }

  disconnect(): void {
    this.connected = false;
    this.receive.cancel();
  }

  private get byteNanos(): number {
    return 10e9 / this.baud;
  }

  private carries(pin: number): boolean {
    const { uart, chip } = this;
    const configured = uart.enabled && uart.wordLength === 8 && chip.mcu.clocks.periFreq > 0;
    const inTune = Math.abs(uart.baudRate / this.baud - 1) < BAUD_TOLERANCE;
    return this.connected && configured && inTune && chip.mcu.gpio[pin].functionSelect === FUNCTION_UART;
  }

  private sent(): void {
    this.chip.wakeLink();
    const byte = this.sending.splice(0, 1);
    if (this.carries(this.pins.tx) && !this.wire.hostIsFull) this.wire.receive(byte);
    if (this.sending.length > 0) this.transmit.schedule(this.byteNanos);
  }

  private arrived(): void {
    this.chip.wakeLink();
    const byte = this.wire.toBoard.shift();
    if (byte !== undefined && this.carries(this.pins.rx)) this.uart.feedByte(byte);
    this.receiving = false;
    this.wake();
  }
}
