// The serial port's bulk endpoints, one buffer each way.
import { read, readByte, write } from './registers.js';
import { DATA_IN, DATA_OUT, NOTIFY_IN, PACKET_BYTES } from './usb-descriptors.js';
import { type FrameWindow, LATE_PACKET_BYTES } from './usb-errata.js';
import {
  bitOf,
  bufferControl,
  copyToUsb,
  DATA1,
  DPRAM,
  endpointControl,
  FULL,
  handOver,
  LENGTH,
  STALL,
  withdraw,
} from './usb-registers.js';

const NOTIFY_BUFFER = 0x180;
const OUT_BUFFER = 0x1c0;
const IN_BUFFER = 0x200;
/** Enabled, with a bit in BUFF_STATUS for every buffer. */
const ENABLED = (1 << 31) | (1 << 29);
const BULK = 2 << 26;
const INTERRUPT = 3 << 26;
const PACKET_WORDS = PACKET_BYTES / 4;
/** What a write may put beyond the end of a packet. */
const SPILL_WORDS = 1;

export class DataEndpoints {
  configured = false;
  /** A bit for each halted endpoint, as in BUFF_STATUS. */
  private halted = 0;
  private outToggle = 0;
  private received = 0;
  private taken = 0;
  private inToggle = 0;
  private sending = false;
  /** The words of the next packet that are in the controller's RAM. */
  private copied = 0;
  /** A bit for each endpoint that has yet to start again. */
  private stale = 0;
  /** The next packet is gathered here while the last is still with the controller. */
  private readonly packet = new Uint8Array(PACKET_BYTES + 4 * SPILL_WORDS);
  private readonly packetWords = new Int32Array(this.packet.buffer);
  private queued = 0;
  private flushing = false;

  constructor(private readonly window: FrameWindow) {}

  configure(on: boolean): void {
    this.configured = on;
    this.queued = 0;
    this.flushing = false;
    // Nothing is ever sent on the notification endpoint: it answers NAK.
    write(endpointControl(NOTIFY_IN), on ? ENABLED | INTERRUPT | NOTIFY_BUFFER : 0);
    write(endpointControl(DATA_OUT), on ? ENABLED | BULK | OUT_BUFFER : 0);
    write(endpointControl(DATA_IN), on ? ENABLED | BULK | IN_BUFFER : 0);
    this.halted = 0;
    this.stale = bitOf(NOTIFY_IN) | bitOf(DATA_OUT) | bitOf(DATA_IN);
  }

  get isRestarting(): boolean {
    return this.stale !== 0;
  }

  get hasPacket(): boolean {
    return !this.sending && (this.queued >= PACKET_BYTES || this.flushing);
  }

  has(endpoint: number): boolean {
    return this.configured && (endpoint === NOTIFY_IN || endpoint === DATA_OUT || endpoint === DATA_IN);
  }

  isHalted(endpoint: number): boolean {
    return (this.halted & bitOf(endpoint)) !== 0;
  }

  /** Either way the endpoint starts again from DATA0, and a packet in its buffer is lost. */
  setHalt(endpoint: number, halt: boolean): void {
    const bit = bitOf(endpoint);
    this.halted = halt ? this.halted | bit : this.halted & ~bit;
    this.stale |= bit;
  }

  /** Carries out `configure` or `setHalt` for one endpoint. */
  restartNext(): void {
    if (this.restarts(DATA_OUT)) {
      this.outToggle = 0;
      this.received = 0;
      this.taken = 0;
      if (this.configured && !this.isHalted(DATA_OUT)) this.listen();
    } else if (this.restarts(DATA_IN)) {
      this.inToggle = 0;
      this.sending = false;
      this.copied = 0;
    } else this.restarts(NOTIFY_IN);
  }

  /** `finished` is BUFF_STATUS. */
  collect(finished: number): void {
    if ((finished & bitOf(DATA_IN)) !== 0) this.sending = false;
    if ((finished & bitOf(DATA_OUT)) === 0) return;
    this.received = read(bufferControl(DATA_OUT)) & LENGTH;
    this.taken = 0;
    if (this.received === 0) this.listen();
  }

  /** A packet takes three calls: two to copy it, and one to offer it. Returns whether another should follow. */
  send(now: number): boolean {
    const half = PACKET_WORDS / 2;
    if (this.copied === PACKET_WORDS) {
      const allowance = this.window.allowance(now);
      if (allowance > 0) this.offer(Math.min(this.queued, allowance));
      return false;
    }
    if (!this.hasPacket || !this.configured || this.isHalted(DATA_IN)) return false;
    copyToUsb((DPRAM + IN_BUFFER + (this.copied << 2)) | 0, this.packetWords, this.copied, half);
    this.copied = (this.copied + half) | 0;
    return true;
  }

  read(): number {
    if (this.taken === this.received) return -1;
    const byte = readByte(DPRAM + OUT_BUFFER + this.taken);
    this.taken++;
    if (this.taken === this.received) this.listen();
    return byte;
  }

  write(text: number): number {
    const { packet, queued } = this;
    if (queued >= PACKET_BYTES || this.copied > 0) return text;
    for (let i = 0; i < 4; i++) packet[queued + i] = text >> (8 * i);
    let count = 4;
    if (text >> 24 === 0) count = text >> 16 !== 0 ? 3 : text >> 8 !== 0 ? 2 : 1;
    this.queued = (queued + count) | 0;
    return 0;
  }

  flush(): void {
    this.flushing = true;
  }

  private restarts(endpoint: number): boolean {
    if ((this.stale & bitOf(endpoint)) === 0) return false;
    this.stale &= ~bitOf(endpoint);
    withdraw(endpoint);
    if (this.isHalted(endpoint)) write(bufferControl(endpoint), STALL);
    return true;
  }

  private offer(count: number): void {
    const { packetWords } = this;
    handOver(DATA_IN, FULL | this.inToggle | count);
    this.inToggle ^= DATA1;
    this.sending = true;
    this.copied = 0;
    this.queued = (this.queued - count) | 0;
    // The host holds on to full packets until a short one follows, even an empty one.
    if (count < PACKET_BYTES && this.queued === 0) this.flushing = false;
    if (count !== LATE_PACKET_BYTES) packetWords[0] = packetWords[PACKET_WORDS];
    else
      for (let i = LATE_PACKET_BYTES / 4; i < packetWords.length; i++)
        packetWords[i - LATE_PACKET_BYTES / 4] = packetWords[i];
  }

  private listen(): void {
    handOver(DATA_OUT, this.outToggle | PACKET_BYTES);
    this.outToggle ^= DATA1;
  }
}
