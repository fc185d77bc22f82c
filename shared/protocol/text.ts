// Frames as text: a colon, the little-endian words in base64, and a line feed. No byte is ever 0x03.

const START = 0x3a;
const END = 0x0a;
const PADDING = 0x3d;
const ALPHABET = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/';

/** The characters of a frame of `words` words. */
export function textLength(words: number): number {
  return 2 + 4 * Math.ceil((4 * words) / 3);
}

/** Finds frames in a stream of bytes. It skips whatever is outside a frame or not base64. */
export class FrameReader {
  private readonly values = new Int8Array(128);
  /** Bytes decoded so far, or -1 outside a frame. */
  private length = -1;
  private bits = 0;
  private bitCount = 0;

  constructor() {
    for (let code = 0; code < 128; code++) this.values[code] = ALPHABET.indexOf(String.fromCharCode(code));
  }

  get isInFrame(): boolean {
    return this.length >= 0;
  }

  /** Returns the words of the frame that `byte` completes in `words`, or 0. A frame too long for it is dropped. */
  push(byte: number, words: Int32Array): number {
    const length = this.length;
    if (byte === START) {
      this.length = 0;
      this.bitCount = 0;
    } else if (byte === END) {
      this.length = -1;
      if (length > 0 && (length & 3) === 0) return length >> 2;
    } else if (length >= 0 && byte < 128 && this.values[byte] >= 0) {
      this.bits = (this.bits << 6) | this.values[byte];
      this.bitCount += 6;
      if (this.bitCount < 8) return 0;
      this.bitCount -= 8;
      const at = length >> 2;
      // After four bytes have come in from the top, the first is the lowest.
      if (at < words.length) words[at] = (words[at] >>> 8) | ((this.bits >> this.bitCount) << 24);
      this.length = at < words.length ? length + 1 : -1;
    }
    return 0;
  }
}

/** Gives out a frame's text up to four characters at a time, in one word with the first in its lowest byte. */
export class FrameWriter {
  private readonly codes = new Uint8Array(64);
  /** The bytes of the frame, and those given out. */
  private length = 0;
  private taken = 0;
  private ended = true;

  constructor() {
    for (let value = 0; value < 64; value++) this.codes[value] = ALPHABET.charCodeAt(value);
  }

  /** Starts a frame of `count` words, and returns its first character. */
  begin(count: number): number {
    this.length = count << 2;
    this.taken = 0;
    this.ended = false;
    return START;
  }

  /** The next characters of the frame in `words`, or 0 after the last. */
  next(words: Int32Array): number {
    const { codes, taken } = this;
    const left = (this.length - taken) | 0;
    if (left <= 0) {
      if (this.ended) return 0;
      this.ended = true;
      return END;
    }
    this.taken = (taken + 3) | 0;
    const shift = (taken & 3) << 3;
    let bytes = (words[taken >> 2] >>> shift) | 0;
    if (shift > 8 && left > 2) bytes |= words[(taken >> 2) + 1] << (32 - shift);
    const first = codes[(bytes >> 2) & 63];
    const second = codes[((bytes & 3) << 4) | ((bytes >> 12) & 15)];
    const third = left > 1 ? codes[((bytes >> 6) & 60) | ((bytes >> 22) & 3)] : PADDING;
    const fourth = left > 2 ? codes[(bytes >> 16) & 63] : PADDING;
    return first | (second << 8) | (third << 16) | (fourth << 24);
  }
}
