// The RP2040's USB controller as a device, one transaction at a time. rp2040js's own completes a transfer as
// soon as it is armed, so it cannot show a host that is slow, a wrong data toggle, an address or a stall.
import type { RP2040 } from 'rp2040js';
import { RegisterFile } from '../peripherals/registers.js';

const ADDR_ENDP = 0x00;
const MAIN_CTRL = 0x40;
const SOF_RD = 0x48;
const SIE_CTRL = 0x4c;
const SIE_STATUS = 0x50;
const BUFF_STATUS = 0x58;
const SHOULD_HANDLE = 0x5c;
const EP_ABORT = 0x60;
const EP_ABORT_DONE = 0x64;
const EP_STALL_ARM = 0x68;
const MUXING = 0x74;
const PWR = 0x78;
const PHY_DIRECT = 0x7c;
const PHY_OVERRIDE = 0x80;
const INTR = 0x8c;
const INTE = 0x90;
const INTF = 0x94;
const INTS = 0x98;
const USB_IRQ = 5;

const BUS_RESET = 1 << 19;
const SETUP_REC = 1 << 17;
const CONNECTED = 1 << 16;

const BUFFER_CONTROL = 0x80;
const AVAILABLE = 1 << 10;
const STALL = 1 << 11;
const RESET_SELECTOR = 1 << 12;
const DATA1 = 1 << 13;
const FULL = 1 << 15;
const LENGTH = 0x3ff;

const FRAME_NANOS = 1e6;
const USB_CLOCK_NANOS = 1e9 / 48e6;
/** The idle line that the controller must see after a bus reset. */
const CONNECT_NANOS = 800_000;

/** `silence` is no answer at all: another address, or a device that is not ready. */
export type Handshake = 'ack' | 'nak' | 'stall' | 'silence';

export interface Packet {
  readonly data: Uint8Array;
  readonly toggle: number;
}

export class UsbController extends RegisterFile {
  /** Called when a buffer is handed over, or the pull-up may have changed. */
  onChange = (): void => {};
  /** Behind a hub that repeats other devices' traffic, the line is never idle for long (RP2040-E5). */
  busyHub = false;
  private status = 0;
  private finished = 0;
  private finishedSecond = 0;
  /** Which half of each double-buffered endpoint is next, a bit for each as in BUFF_STATUS. */
  private selector = 0;
  private inReset = false;
  private idleSince = Infinity;
  private framesSince = Infinity;
  private framesRead = 0;
  private readonly lastWrite = new Map<number, { value: number; nanos: number }>();
  private readonly frame = this.rp2040.clock.createAlarm(() => this.updateInterrupt());

  constructor(
    mcu: RP2040,
    private readonly hazard: (what: string) => void,
    private readonly clockHz: () => number,
    /** The host has done something that the firmware must answer. */
    private readonly onTraffic: () => void,
  ) {
    super(mcu, 'USB');
  }

  reset(): void {
    for (let offset = 0; offset <= INTS; offset += 4) super.writeUint32(offset, 0);
    this.status = this.finished = this.selector = 0;
    this.idleSince = this.framesSince = Infinity;
    this.updateInterrupt();
    this.onChange();
  }

  /** Whether a host sees a device: the pull-up on D+, through the PHY or held by its override. */
  get attached(): boolean {
    const at = (offset: number): number => super.readUint32(offset);
    if (at(PHY_OVERRIDE) & 4) return (at(PHY_DIRECT) & 2) !== 0;
    return (
      (at(MAIN_CTRL) & 3) === 1 &&
      (at(SIE_CTRL) & (1 << 16)) !== 0 &&
      (at(MUXING) & 1) !== 0 &&
      (at(PWR) & 12) === 12
    );
  }

  /** Nanoseconds into the current frame. */
  get framePhase(): number {
    return (this.rp2040.clock.nanos - this.framesSince) % FRAME_NANOS;
  }

  /** The host starts or ends a bus reset. Frames start with its end. */
  driveReset(active: boolean): void {
    const { nanos } = this.rp2040.clock;
    this.onTraffic();
    this.inReset = active;
    this.framesSince = active ? Infinity : nanos;
    this.idleSince = active || this.busyHub ? Infinity : nanos;
    if (active) this.status = (this.status & ~CONNECTED) | BUS_RESET;
    this.updateInterrupt();
  }

  setup(address: number, request: Uint8Array): Handshake {
    if (!this.answers(address)) return 'silence';
    this.rp2040.usbDPRAM.set(request);
    super.writeUint32(EP_STALL_ARM, 0);
    this.status |= SETUP_REC;
    this.onTraffic();
    this.updateInterrupt();
    return 'ack';
  }

  in(address: number, endpoint: number): Packet | Handshake {
    const buffer = this.claim(address, 2 * endpoint);
    if (typeof buffer === 'string') return buffer;
    const { control, start, finish } = buffer;
    if (!(control & FULL)) this.hazard(`endpoint ${endpoint} sent a buffer that was not marked full`);
    const data = this.rp2040.usbDPRAM.slice(start, start + (control & LENGTH));
    finish(control & ~FULL);
    return { data, toggle: control & DATA1 ? 1 : 0 };
  }

  out(address: number, endpoint: number, { data, toggle }: Packet): Handshake {
    const buffer = this.claim(address, 2 * endpoint + 1);
    if (typeof buffer === 'string') return buffer;
    const { control, start, finish } = buffer;
    if (control & FULL) return 'nak';
    if (data.length > (control & LENGTH))
      this.hazard(`a packet overflowed the buffer of endpoint ${endpoint}`);
    if (toggle !== (control & DATA1 ? 1 : 0)) {
      // Taken for a repeat of the last packet: acknowledged and dropped.
      this.hazard(`endpoint ${endpoint} expected the other data toggle`);
      return 'ack';
    }
    this.rp2040.usbDPRAM.set(data, start);
    finish((control & ~LENGTH) | FULL | data.length);
    return 'ack';
  }

  /** rp2040js calls this after each write to the controller's RAM. */
  DPRAMUpdated(offset: number, value: number): void {
    if (offset < BUFFER_CONTROL || offset >= 0x100) return;
    const { nanos } = this.rp2040.clock;
    const last = this.lastWrite.get(offset);
    this.lastWrite.set(offset, { value, nanos });
    if (value & RESET_SELECTOR) this.selector &= ~(1 << ((offset - BUFFER_CONTROL) >> 2));
    // The controller reads this word on its own slower clock, so AVAILABLE must follow the other fields.
    const settled = last && ((last.value ^ value) & 0xffff & ~AVAILABLE) === 0;
    if (value & AVAILABLE && !(settled && nanos - last.nanos > USB_CLOCK_NANOS) && this.rp2040.clkSys > 48e6)
      this.hazard('a USB buffer was made available before its other fields had settled');
    this.onChange();
  }

  override readUint32(offset: number): number {
    switch (offset) {
      case SOF_RD:
        this.framesRead = this.frames;
        this.updateInterrupt();
        return this.framesRead & 0x7ff;
      case SIE_STATUS:
        return this.sieStatus();
      case BUFF_STATUS:
        return this.finished;
      case SHOULD_HANDLE:
        return this.finishedSecond;
      case EP_ABORT_DONE:
        return super.readUint32(EP_ABORT);
      case INTR:
        return (
          (this.finished ? 1 << 4 : 0) |
          (this.status & BUS_RESET ? 1 << 12 : 0) |
          (this.status & SETUP_REC ? 1 << 16 : 0) |
          (this.frames > this.framesRead ? 1 << 17 : 0)
        );
      case INTS:
        return (this.readUint32(INTR) & super.readUint32(INTE)) | super.readUint32(INTF);
      default:
        return super.readUint32(offset);
    }
  }

  override writeUint32(offset: number, value: number): void {
    if (offset === MUXING) this.switchInput(value);
    if (offset === SIE_STATUS) this.status &= ~(this.rawWriteValue & ~CONNECTED);
    else if (offset === BUFF_STATUS) this.finished &= ~this.rawWriteValue;
    else super.writeUint32(offset, value);
    this.updateInterrupt();
    this.onChange();
  }

  private get frames(): number {
    return Math.max(0, Math.floor((this.rp2040.clock.nanos - this.framesSince) / FRAME_NANOS + 1e-9));
  }

  /** Taking D+ from GPIO 15, forced high, looks like an idle line. */
  private switchInput(muxing: number): void {
    const { functionSelect, inputValue } = this.rp2040.gpio[15];
    this.sieStatus();
    if (muxing & 4 && functionSelect === 8 && inputValue)
      this.idleSince = Math.min(this.idleSince, this.rp2040.clock.nanos);
    else if (this.busyHub) this.idleSince = Infinity;
  }

  private sieStatus(): number {
    if (this.rp2040.clock.nanos - this.idleSince >= CONNECT_NANOS) this.status |= CONNECTED;
    return this.status | (this.inReset ? 0 : 1 << 2) | 1;
  }

  private updateInterrupt(): void {
    this.rp2040.setInterrupt(USB_IRQ, this.readUint32(INTS) !== 0);
    if (super.readUint32(INTE) & (1 << 17) && this.framesSince < Infinity)
      this.frame.schedule(Math.max(1, FRAME_NANOS - this.framePhase));
  }

  private answers(address: number): boolean {
    if (!this.attached || !(super.readUint32(MUXING) & 1) || !(this.sieStatus() & CONNECTED)) return false;
    return this.clockHz() === 48e6 && address === (super.readUint32(ADDR_ENDP) & 0x7f);
  }

  /** The buffer that a token addresses; `index` is twice the endpoint, plus one for OUT. */
  private claim(
    address: number,
    index: number,
  ): Handshake | { control: number; start: number; finish(control: number): void } {
    const ram = this.rp2040.usbDPRAMView;
    const bit = 1 << index;
    // Endpoint 0 is always enabled, with a fixed buffer, and keeps its interrupt bit in SIE_CTRL.
    const endpoint =
      index < 2
        ? (1 << 31) | (super.readUint32(SIE_CTRL) & (1 << 29)) | 0x100
        : ram.getInt32(4 * index, true);
    if (!this.answers(address) || endpoint >= 0) return 'silence';
    const double = (endpoint & (1 << 30)) !== 0;
    const second = double && (this.selector & bit) !== 0;
    const at = BUFFER_CONTROL + 4 * index;
    if (ram.getUint16(at, true) & STALL && (index >= 2 || super.readUint32(EP_STALL_ARM) & bit))
      return 'stall';
    const control = ram.getUint16(at + (second ? 2 : 0), true);
    if (!(control & AVAILABLE) || super.readUint32(EP_ABORT) & bit) return 'nak';
    const finish = (after: number): void => {
      ram.setUint16(at + (second ? 2 : 0), after & ~(AVAILABLE | RESET_SELECTOR), true);
      this.onTraffic();
      if (double) this.selector ^= bit;
      if (endpoint & (1 << 29) || (second && endpoint & (1 << 28))) this.finished |= bit;
      this.finishedSecond = second ? this.finishedSecond | bit : this.finishedSecond & ~bit;
      this.updateInterrupt();
    };
    return { control, start: (endpoint & 0xffc0) + (second ? 64 : 0), finish };
  }
}
