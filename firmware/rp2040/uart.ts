import type { ByteLink } from '../platform.js';
import {
  Block,
  gpioControl,
  Pad,
  padControl,
  PinFunction,
  read,
  release,
  restart,
  write,
} from './registers.js';

export interface UartPlan {
  /** 0 or 1. */
  readonly index: number;
  readonly tx: number;
  readonly rx: number;
  readonly baud: number;
}

const DR = 0x00;
const FR = 0x18;
const IBRD = 0x24;
const FBRD = 0x28;
const LCR_H = 0x2c;
const CR = 0x30;
const RX_EMPTY = 1 << 4;
const TX_FULL = 1 << 5;
const EIGHT_BITS_WITH_FIFOS = 0x70;
const ENABLE_BOTH_WAYS = 0x301;

/** 8N1 with no flow control, straight through the UART's 32-byte FIFOs. */
export class Uart implements ByteLink {
  private readonly base: number;
  /** clk_peri / (16 baud), with six bits of fraction. */
  private readonly divisor: number;

  constructor(
    private readonly plan: UartPlan,
    mhz: number,
  ) {
    this.base = 0x40034000 + 0x4000 * plan.index;
    this.divisor = Math.round((4e6 * mhz) / plan.baud);
  }

  start(): void {
    const { base, plan } = this;
    release(Block.io | Block.pads);
    restart(Block.uart0 << plan.index);
    write(base + IBRD, this.divisor >> 6);
    write(base + FBRD, this.divisor & 63);
    // This write also latches the divisor.
    write(base + LCR_H, EIGHT_BITS_WITH_FIFOS);
    // With nothing attached, the pull-up keeps the line idle.
    write(padControl(plan.rx), Pad.inputEnable | Pad.pullUp | Pad.schmitt);
    write(gpioControl(plan.rx), PinFunction.uart);
    write(gpioControl(plan.tx), PinFunction.uart);
    write(base + CR, ENABLE_BOTH_WAYS);
  }

  poll(): boolean {
    return false;
  }

  read(): number {
    return (read(this.base + FR) & RX_EMPTY) !== 0 ? -1 : read(this.base + DR) & 0xff;
  }

  write(text: number): number {
    let rest = text;
    for (let i = 0; i < 4; i++) {
      if (rest === 0 || (read(this.base + FR) & TX_FULL) !== 0) break;
      write(this.base + DR, rest & 0xff);
      rest >>= 8;
    }
    return rest;
  }

  flush(): void {}
}
