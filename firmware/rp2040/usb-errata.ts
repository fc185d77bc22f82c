import {
  Block,
  clearBits,
  gpioControl,
  Pad,
  padControl,
  PinFunction,
  read,
  release,
  setBits,
  write,
} from './registers.js';
import { PACKET_BYTES } from './usb-descriptors.js';
import { LINE_STATE, SETUP_REC, SOF_RD, SOFTCON, TO_PHY, USB_MUXING } from './usb-registers.js';

const CHIP_ID = 0x40000000;
const USBPHY_DIRECT = 0x5011007c;
const USBPHY_DIRECT_OVERRIDE = 0x50110080;
const DP_PULLUP_EN = 1 << 1;
const DP_PULLUP_OVERRIDE = 1 << 2;
const TO_DIGITAL_PAD = 1 << 2;
const INPUT_HIGH = 3 << 16;
const OUTPUT_OFF = 2 << 12;
const FORCED_MICROS = 1000;

export const IDLE_LINE_PIN = 15;

/**
 * RP2040-E5: after a bus reset, chips B0 and B1 need 800 us of idle line, which a busy hub never gives them.
 * So the controller is shown one for 1 ms, through a debug function of GPIO 15.
 */
export class IdleLine {
  forcing = false;
  private wanted = false;
  private since = 0;
  private savedControl = 0;
  private savedPad = 0;

  constructor(private readonly pinIsFree: boolean) {}

  /** Whether `poll` has anything to do. */
  get active(): boolean {
    return this.wanted || this.forcing;
  }

  start(): void {
    if (this.pinIsFree) release(Block.sysinfo | Block.io | Block.pads);
  }

  busWasReset(): void {
    this.wanted = this.pinIsFree && read(CHIP_ID) >> 28 === 1;
  }

  poll(status: number, now: number): void {
    if (this.forcing) {
      if (((now - this.since) | 0) > FORCED_MICROS) this.restore();
    } else if (this.wanted && (status & (LINE_STATE | SETUP_REC)) !== 0) {
      // The reset has ended. If a request has already got through, there is nothing to mend.
      this.wanted = false;
      if ((status & SETUP_REC) === 0) this.force(now);
    }
  }

  private force(now: number): void {
    this.savedControl = read(gpioControl(IDLE_LINE_PIN));
    this.savedPad = read(padControl(IDLE_LINE_PIN));
    // Both pulls together keep the pin at whatever level it has.
    setBits(padControl(IDLE_LINE_PIN), Pad.pullUp | Pad.pullDown);
    write(gpioControl(IDLE_LINE_PIN), INPUT_HIGH | OUTPUT_OFF | PinFunction.usbDebug);
    setBits(USBPHY_DIRECT, DP_PULLUP_EN);
    setBits(USBPHY_DIRECT_OVERRIDE, DP_PULLUP_OVERRIDE);
    write(USB_MUXING, TO_DIGITAL_PAD | SOFTCON);
    this.forcing = true;
    this.since = now;
  }

  private restore(): void {
    write(USB_MUXING, TO_PHY | SOFTCON);
    clearBits(USBPHY_DIRECT_OVERRIDE, DP_PULLUP_OVERRIDE);
    write(gpioControl(IDLE_LINE_PIN), this.savedControl);
    write(padControl(IDLE_LINE_PIN), this.savedPad);
    this.forcing = false;
  }
}

/** A frame is 1 ms, within the host's and the crystal's tolerance. */
const SHORTEST_FRAME_MICROS = 999;
/** 800 us, less the time from the decision to the hand-over. */
const SAFE_MICROS = 780;
const PATIENCE_MICROS = 2000;
/** The hang is known only with packets of over 50 bytes. */
export const LATE_PACKET_BYTES = 48;

/**
 * RP2040-E15: behind a Raspberry Pi 4's hub, a bulk IN buffer offered in the last 200 us of a frame can hang the
 * controller. Polling cannot see a frame start, so this keeps the earliest time at which it can have started.
 */
export class FrameWindow {
  private frame = 0;
  private earliestStart = 0;
  private heldSince = 0;
  private waiting = false;

  /** `previous` is the time of the poll before this one. */
  poll(previous: number): void {
    const frame = read(SOF_RD) & 0x7ff;
    const frames = (frame - this.frame) & 0x7ff;
    if (frames === 0) return;
    this.frame = frame;
    const counted = (this.earliestStart + Math.imul(frames, SHORTEST_FRAME_MICROS)) | 0;
    // The frame began after the last poll, and no sooner than counting says; a count out of range is stale.
    const ahead = (counted - previous) | 0;
    this.earliestStart = ahead > 0 && ahead <= Math.imul(frames, SHORTEST_FRAME_MICROS) ? counted : previous;
  }

  /**
   * The most bytes that may be offered now, or 0 to wait. A loop with no idle time early in the frame would
   * never send, so after 2 ms a short packet is let through.
   */
  allowance(now: number): number {
    if (!this.waiting) this.heldSince = now;
    const phase = (now - this.earliestStart) | 0;
    const late = phase < 0 || phase >= SAFE_MICROS;
    this.waiting = late && ((now - this.heldSince) | 0) < PATIENCE_MICROS;
    if (this.waiting) return 0;
    return late ? LATE_PACKET_BYTES : PACKET_BYTES;
  }
}
