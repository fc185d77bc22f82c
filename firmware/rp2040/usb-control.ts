// Endpoint 0: the standard requests of USB 2.0 chapter 9, and those of a CDC serial port.
import { read, write } from './registers.js';
import type { DataEndpoints } from './usb-data.js';
import { DATA_IN, DATA_OUT, type Descriptors, NOTIFY_IN, PACKET_BYTES } from './usb-descriptors.js';
import {
  ADDR_ENDP,
  bitOf,
  bufferControl,
  copyToUsb,
  DATA1,
  DPRAM,
  EP0_BUFFER,
  EP0_IN,
  EP0_OUT,
  EP_STALL_ARM,
  FULL,
  handOver,
  STALL,
  withdraw,
} from './usb-registers.js';

// bRequest in the high byte and bmRequestType in the low, as they lie in a setup packet.
const GET_DEVICE_STATUS = 0x0080;
const GET_INTERFACE_STATUS = 0x0081;
const GET_ENDPOINT_STATUS = 0x0082;
const CLEAR_ENDPOINT_FEATURE = 0x0102;
const SET_ENDPOINT_FEATURE = 0x0302;
const SET_ADDRESS = 0x0500;
const GET_DESCRIPTOR = 0x0680;
const GET_CONFIGURATION = 0x0880;
const SET_CONFIGURATION = 0x0900;
const GET_INTERFACE = 0x0a81;
const SET_INTERFACE = 0x0b01;
const SET_LINE_CODING = 0x2021;
const GET_LINE_CODING = 0x21a1;
const SET_CONTROL_LINE_STATE = 0x2221;
const SEND_BREAK = 0x2321;

const TO_HOST = 0x80;
const LINE_CODING_BYTES = 7;
const DEFAULT_BAUD = 115200;
const EIGHT_N_1 = 8 << 16;
const BOOTSEL_BAUD = 1200;

const Stage = { idle: 0, dataIn: 1, dataOut: 2, statusIn: 3 } as const;
/** What `work` does next. */
const Job = { none: 0, obey: 1, answer: 2, stall: 3, acknowledge: 4, copy: 5, offer: 6 } as const;
/** A descriptor is copied so many words at a time. */
const COPY_WORDS = 8;

export class ControlEndpoint {
  /** The host has asked for BOOTSEL mode, and has had its acknowledgement. */
  wantsBootsel = false;
  /** The address to take once the host has seen the request succeed, or -1. */
  nextAddress = -1;
  private stage: number = Stage.idle;
  private job: number = Job.none;
  private request = 0;
  private value = 0;
  private index = 0;
  private toggle = 0;
  /** The reply's next word in the descriptors, and the words of the next packet that are in place. */
  private from = 0;
  private copied = 0;
  private left = 0;
  /** What the host would still take: it stops at a short packet, or when this is 0. */
  private wanted = 0;
  private baud = DEFAULT_BAUD;
  /** Stop bits, parity and data bits. They are kept only to be read back. */
  private format = EIGHT_N_1;
  private dtr = false;

  constructor(
    private readonly descriptors: Descriptors,
    private readonly data: DataEndpoints,
  ) {}

  get isBusy(): boolean {
    return this.job !== Job.none;
  }

  /** After a bus reset. */
  reset(): void {
    this.abandon();
    write(ADDR_ENDP, 0);
    this.baud = DEFAULT_BAUD;
    this.format = EIGHT_N_1;
    this.dtr = false;
  }

  setup(): void {
    this.abandon();
    const first = read(DPRAM);
    const second = read(DPRAM + 4);
    this.wanted = (second >> 16) & 0xffff;
    this.toggle = DATA1;
    this.request = first & 0xffff;
    this.value = (first >> 16) & 0xffff;
    this.index = second & 0xffff;
    this.job = (first & TO_HOST) === 0 ? Job.obey : Job.answer;
  }

  /** Takes the request one step on. */
  work(): void {
    const { job } = this;
    this.job = Job.none;
    if (job === Job.obey) this.startCommand();
    else if (job === Job.answer) this.startReply();
    else if (job === Job.copy) this.copy();
    else if (job === Job.offer) this.offer();
    else if (job === Job.acknowledge) this.acknowledge();
    else this.stall();
  }

  /** `finished` is BUFF_STATUS. */
  collect(finished: number): void {
    if ((finished & bitOf(EP0_OUT)) !== 0) {
      if (this.stage !== Stage.dataOut) this.abandon();
      else {
        this.baud = read(EP0_BUFFER);
        this.format = read(EP0_BUFFER + 4) & 0xffffff;
        this.job = Job.acknowledge;
      }
    } else if ((finished & bitOf(EP0_IN)) !== 0) {
      if (this.stage === Stage.dataIn) this.job = Job.copy;
      else if (this.stage === Stage.statusIn) this.complete();
    }
  }

  private startCommand(): void {
    const { request, value, index, wanted } = this;
    if (request === SET_LINE_CODING && index === 0 && wanted === LINE_CODING_BYTES) {
      this.stage = Stage.dataOut;
      handOver(EP0_OUT, DATA1 | PACKET_BYTES);
    } else this.job = wanted === 0 && this.obey(request, value, index) ? Job.acknowledge : Job.stall;
  }

  private startReply(): void {
    const { request, wanted } = this;
    this.left = Math.min(this.answer(request, this.value, this.index), wanted);
    if (this.left < 0) this.job = Job.stall;
    else if (wanted === 0) this.job = Job.acknowledge;
    else this.job = request === GET_DESCRIPTOR ? Job.copy : Job.offer;
  }

  /** Finds a descriptor, or puts any other reply in the buffer. Returns its length, or -1 to refuse. */
  private answer(request: number, value: number, index: number): number {
    const { data, descriptors } = this;
    write(EP0_BUFFER, 0);
    const hasInterface = data.configured && index < 2;
    switch (request) {
      case GET_DESCRIPTOR: {
        const found = descriptors.find(value);
        if (found < 0) return -1;
        this.from = descriptors.starts[found];
        return descriptors.lengths[found];
      }
      case GET_DEVICE_STATUS:
        return 2;
      case GET_INTERFACE_STATUS:
        return hasInterface ? 2 : -1;
      case GET_ENDPOINT_STATUS:
        if (!data.has(index)) return (index & ~EP0_IN) === 0 ? 2 : -1;
        if (data.isHalted(index)) write(EP0_BUFFER, 1);
        return 2;
      case GET_CONFIGURATION:
        if (data.configured) write(EP0_BUFFER, 1);
        return 1;
      case GET_INTERFACE:
        return hasInterface ? 1 : -1;
      case GET_LINE_CODING:
        write(EP0_BUFFER, this.baud);
        write(EP0_BUFFER + 4, this.format);
        return index === 0 ? LINE_CODING_BYTES : -1;
      default:
        return -1;
    }
  }

  /** Carries out a request that has no data, or returns false. */
  private obey(request: number, value: number, index: number): boolean {
    const { data } = this;
    // A break means nothing here. But serialport clears one before it sets DTR, and on Linux stops if that fails.
    if (request === SEND_BREAK) return index === 0;
    if (request === SET_ADDRESS && value < 128) this.nextAddress = value;
    else if (request === SET_CONFIGURATION && value < 2) data.configure(value === 1);
    else if (request === SET_CONTROL_LINE_STATE && index === 0) this.dtr = (value & 1) !== 0;
    else if (request === SET_INTERFACE && data.configured && index < 2 && value === 0) {
      data.setHalt(index === 0 ? NOTIFY_IN : DATA_IN, false);
      if (index === 1) data.setHalt(DATA_OUT, false);
    } else if ((request === CLEAR_ENDPOINT_FEATURE || request === SET_ENDPOINT_FEATURE) && value === 0) {
      if (!data.has(index)) return request === CLEAR_ENDPOINT_FEATURE && (index & ~EP0_IN) === 0;
      data.setHalt(index, request === SET_ENDPOINT_FEATURE);
    } else return false;
    return true;
  }

  private copy(): void {
    copyToUsb((EP0_BUFFER + (this.copied << 2)) | 0, this.descriptors.words, this.from, COPY_WORDS);
    this.from = (this.from + COPY_WORDS) | 0;
    this.copied = (this.copied + COPY_WORDS) & (PACKET_BYTES / 4 - 1);
    this.job = this.copied === 0 ? Job.offer : Job.copy;
  }

  private offer(): void {
    const count = Math.min(this.left, PACKET_BYTES);
    // The host may start the status stage before it has read everything.
    if (this.stage !== Stage.dataIn) handOver(EP0_OUT, DATA1);
    handOver(EP0_IN, FULL | this.toggle | count);
    this.toggle ^= DATA1;
    this.left = (this.left - count) | 0;
    this.wanted = (this.wanted - count) | 0;
    this.stage = count === PACKET_BYTES && this.wanted > 0 ? Stage.dataIn : Stage.idle;
  }

  private acknowledge(): void {
    this.stage = Stage.statusIn;
    handOver(EP0_IN, FULL | DATA1);
  }

  /** What must wait until the host has its acknowledgement. */
  private complete(): void {
    if (this.nextAddress >= 0) write(ADDR_ENDP, this.nextAddress);
    this.nextAddress = -1;
    this.stage = Stage.idle;
    this.wantsBootsel = this.baud === BOOTSEL_BAUD && !this.dtr;
  }

  /** The controller disarms this stall by itself at the next setup packet. */
  private stall(): void {
    write(EP_STALL_ARM, bitOf(EP0_IN) | bitOf(EP0_OUT));
    write(bufferControl(EP0_IN), STALL);
    write(bufferControl(EP0_OUT), STALL);
  }

  private abandon(): void {
    withdraw(EP0_IN);
    withdraw(EP0_OUT);
    this.stage = Stage.idle;
    this.job = Job.none;
    this.copied = 0;
    this.nextAddress = -1;
  }
}
