// The USB controller's registers and RAM. An endpoint is given by its address, with 0x80 for IN.
import { onlyOnBoard, read, write } from './registers.js';

export const DPRAM = 0x50100000;
export const EP0_BUFFER = DPRAM + 0x100;
export const ADDR_ENDP = 0x50110000;
export const MAIN_CTRL = 0x50110040;
export const SOF_RD = 0x50110048;
export const SIE_CTRL = 0x5011004c;
export const SIE_STATUS = 0x50110050;
export const BUFF_STATUS = 0x50110058;
export const EP_STALL_ARM = 0x50110068;
export const USB_MUXING = 0x50110074;
export const USB_PWR = 0x50110078;

export const BUS_RESET = 1 << 19;
export const SETUP_REC = 1 << 17;
export const LINE_STATE = 3 << 2;
export const TO_PHY = 1 << 0;
export const SOFTCON = 1 << 3;

export const LENGTH = 0x3ff;
export const STALL = 1 << 11;
export const DATA1 = 1 << 13;
export const FULL = 1 << 15;
const AVAILABLE = 1 << 10;

export const EP0_OUT = 0x00;
export const EP0_IN = 0x80;

/** The controller numbers endpoints 0 IN, 0 OUT, 1 IN, ... */
const indexOf = (endpoint: number): number => ((endpoint & 15) << 1) | ((~endpoint >> 7) & 1);
export const bitOf = (endpoint: number): number => 1 << indexOf(endpoint);
export const endpointControl = (endpoint: number): number => DPRAM + (indexOf(endpoint) << 2);
export const bufferControl = (endpoint: number): number => DPRAM + 0x80 + (indexOf(endpoint) << 2);

/** Over three USB clocks, even at 200 MHz. */
function waitForUsbClock(): void {
  'asm: nop; nop; nop; nop; nop; nop; nop; nop; nop; nop; nop; nop; nop; nop; nop; nop; nop; nop';
  onlyOnBoard();
}

/** Gives a buffer to the controller. That reads the word on its own clock, so AVAILABLE is set last and alone. */
export function handOver(endpoint: number, control: number): void {
  const address = bufferControl(endpoint);
  write(address, control);
  waitForUsbClock();
  write(address, control | AVAILABLE);
}

/**
 * The endpoint's bit if it is in `flagged` and its buffer is back. The controller sets BUFF_STATUS before it
 * writes the buffer's word, and a poll can fall between the two.
 */
export function returned(endpoint: number, flagged: number): number {
  const bit = flagged & bitOf(endpoint);
  return bit !== 0 && (read(bufferControl(endpoint)) & AVAILABLE) === 0 ? bit : 0;
}

/** Takes an endpoint's buffer back, and forgets a transfer that it has finished. */
export function withdraw(endpoint: number): void {
  write(bufferControl(endpoint), 0);
  write(BUFF_STATUS, bitOf(endpoint));
}

/** `count` is a constant, so that the copy is unrolled. */
export function copyToUsb(address: number, words: Int32Array, at: number, count: number): void {
  for (let i = 0; i < count; i++) write((address + 4 * i) | 0, words[at + i]);
}
