import type { ByteLink } from '../platform.js';
import { readUniqueId } from './flash.js';
import { Block, read, restart, write } from './registers.js';
import { micros } from './timer.js';
import { ControlEndpoint } from './usb-control.js';
import { DataEndpoints } from './usb-data.js';
import { DATA_IN, DATA_OUT, Descriptors, UNIQUE_ID_BYTES, type UsbIds } from './usb-descriptors.js';
import { FrameWindow, IdleLine } from './usb-errata.js';
import {
  bitOf,
  BUFF_STATUS,
  BUS_RESET,
  DPRAM,
  EP0_IN,
  EP0_OUT,
  MAIN_CTRL,
  returned,
  SETUP_REC,
  SIE_CTRL,
  SIE_STATUS,
  SOFTCON,
  TO_PHY,
  USB_MUXING,
  USB_PWR,
} from './usb-registers.js';

const CONTROLLER_EN = 1 << 0;
const EP0_INT_1BUF = 1 << 29;
const PULLUP_EN = 1 << 16;
/** Boards do not wire VBUS to the controller, so it is told that the cable is in. */
const VBUS_FORCED = (1 << 3) | (1 << 2);
const CONTROL_WORDS_END = DPRAM + 0x100;

/** A host gives a device this long to take its new address. */
const ADDRESS_MICROS = 2000;
const LINGER_MICROS = 1200;

/**
 * A round of polls keeps time, looks at the controller, and does the jobs that it found, the lowest first. Finished
 * buffers come before a setup packet, which may only have arrived after them.
 */
const Job = {
  restart: 1,
  reset: 2,
  idleLine: 4,
  controlBuffers: 8,
  dataBuffers: 16,
  setup: 32,
  control: 64,
  send: 128,
  look: 256,
} as const;

/** Takes note of those of the two endpoints' buffers that are back, and returns their bits of BUFF_STATUS. */
function collect(first: number, second: number): number {
  const flagged = read(BUFF_STATUS);
  const finished = returned(first, flagged) | returned(second, flagged);
  write(BUFF_STATUS, finished);
  return finished;
}

/** A polled USB serial port. No interrupt disturbs a step, during which the controller answers NAK. */
export class UsbSerial implements ByteLink {
  /** Two moments of enumeration cannot wait out a long step, so straight after one they are seen through. */
  urgent = false;
  private readonly descriptors: Descriptors;
  private readonly uniqueId = new Uint8Array(UNIQUE_ID_BYTES);
  private readonly window = new FrameWindow();
  private readonly data = new DataEndpoints(this.window);
  private readonly control: ControlEndpoint;
  private readonly idleLine: IdleLine;
  private jobs = 0;
  private lastRound = 0;
  private longStepEnded = 0;

  constructor(ids: UsbIds, idleLinePinIsFree: boolean) {
    this.descriptors = new Descriptors(ids);
    this.control = new ControlEndpoint(this.descriptors, this.data);
    this.idleLine = new IdleLine(idleLinePinIsFree);
  }

  start(): void {
    readUniqueId(this.uniqueId);
    this.descriptors.setUniqueId(this.uniqueId);
    this.idleLine.start();
    restart(Block.usb);
    // The controller's RAM is not reset with it.
    let address = DPRAM;
    while (address < CONTROL_WORDS_END) {
      write(address, 0);
      address += 4;
    }
    write(USB_MUXING, TO_PHY | SOFTCON);
    write(USB_PWR, VBUS_FORCED);
    write(MAIN_CTRL, CONTROLLER_EN);
    write(SIE_CTRL, EP0_INT_1BUF | PULLUP_EN);
  }

  get wantsBootsel(): boolean {
    return this.control.wantsBootsel;
  }

  poll(): boolean {
    const { control, data, jobs } = this;
    const job = jobs & (0 - jobs);
    this.jobs = jobs ^ job;
    if (job === 0) this.keepTime();
    else if (job === Job.send) {
      if (data.send(micros())) this.jobs = Job.send;
    } else if (job === Job.control) {
      if (control.isBusy) control.work();
      this.restartIfStale();
    } else if (job === Job.look) this.look();
    else if (job === Job.restart) {
      data.restartNext();
      this.restartIfStale();
    } else if (job === Job.dataBuffers) data.collect(collect(DATA_IN, DATA_OUT));
    else if (job === Job.controlBuffers) control.collect(collect(EP0_IN, EP0_OUT));
    else if (job === Job.idleLine) this.idleLine.poll(read(SIE_STATUS), micros());
    else if (job === Job.setup) {
      write(SIE_STATUS, SETUP_REC);
      control.setup();
    } else this.reset();
    return this.jobs !== 0;
  }

  read(): number {
    return this.data.read();
  }

  write(text: number): number {
    return this.data.write(text);
  }

  flush(): void {
    this.data.flush();
  }

  private keepTime(): void {
    const now = micros();
    if (((now - this.lastRound) | 0) > ADDRESS_MICROS) this.longStepEnded = now;
    this.urgent = false;
    if (this.control.nextAddress >= 0 || this.idleLine.forcing)
      this.urgent = (now - this.longStepEnded) >>> 0 < LINGER_MICROS;
    this.window.poll(this.lastRound);
    this.lastRound = now;
    this.jobs = Job.look;
  }

  private look(): void {
    const status = read(SIE_STATUS);
    const flagged = read(BUFF_STATUS);
    let jobs = 0;
    if ((status & BUS_RESET) !== 0) jobs |= Job.reset | Job.idleLine;
    if (this.idleLine.active) jobs |= Job.idleLine;
    if ((flagged & (bitOf(EP0_IN) | bitOf(EP0_OUT))) !== 0) jobs |= Job.controlBuffers;
    if ((flagged & (bitOf(DATA_IN) | bitOf(DATA_OUT))) !== 0) jobs |= Job.dataBuffers | Job.send;
    if ((status & SETUP_REC) !== 0) jobs |= Job.setup | Job.control;
    if (this.control.isBusy) jobs |= Job.control;
    if (this.data.hasPacket) jobs |= Job.send;
    this.jobs = jobs;
  }

  private reset(): void {
    write(SIE_STATUS, BUS_RESET);
    this.control.reset();
    this.data.configure(false);
    this.idleLine.busWasReset();
    this.restartIfStale();
  }

  private restartIfStale(): void {
    if (this.data.isRestarting) this.jobs |= Job.restart;
  }
}
