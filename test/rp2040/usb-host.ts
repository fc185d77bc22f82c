import { expect } from 'vitest';
import { emulate } from '../../host/emulator/index.js';
import { UsbBus } from '../../host/emulator/usb/bus.js';
import { encodeFrame, FrameParser } from '../../host/link/frames.js';
import { Hello, Kind, PROTOCOL_VERSION, REPLY } from '../../shared/protocol/messages.js';

export const DATA_IN = 0x82;
export const DATA_OUT = 0x02;

export const getDescriptor = (type, index, data, language = 0) => ({
  type: 0x80,
  request: 6,
  value: (type << 8) | index,
  index: language,
  data,
});
export const setAddress = (value) => ({ type: 0, request: 5, value });
export const setConfiguration = (value) => ({ type: 0, request: 9, value });
export const setLineState = (value) => ({ type: 0x21, request: 0x22, value });
export const GET_LINE_CODING = { type: 0xa1, request: 0x21, data: 7 };
export const lineCoding = (baud, stop = 0, parity = 0, bits = 8) =>
  Uint8Array.of(baud, baud >> 8, baud >> 16, baud >> 24, stop, parity, bits);
export const setLineCoding = (data) => ({ type: 0x21, request: 0x20, data });
export const halt = (index, on) => ({ type: 2, request: on ? 3 : 1, index });

/** A host that a test drives one transfer at a time. Its bus throws at a wrong toggle, length or silence. */
export class ScriptedHost {
  sequence = 0;

  constructor(
    readonly image,
    readonly board = emulate(image, { host: false }),
  ) {
    for (let ms = 0; ms < 500 && !board.chip.usb.attached; ms++) board.run(1);
    this.bus = new UsbBus(board.chip.usb);
  }

  perform(task) {
    for (;;) {
      const { done, value } = task.next();
      if (done) return value;
      this.board.run(value / 1e6);
    }
  }

  reset() {
    this.perform(this.bus.reset());
  }

  control(request, packets = Infinity) {
    return this.perform(this.bus.control(request, packets));
  }

  /** A request that must succeed. */
  ask(request, packets = Infinity) {
    const answer = this.control(request, packets);
    expect(answer, JSON.stringify(request)).not.toBe('stall');
    return [...answer];
  }

  configure() {
    this.reset();
    this.ask(setAddress(9));
    this.ask(setConfiguration(1));
    return this;
  }

  send(bytes, packetBytes = 64) {
    for (let at = 0, tries = 0; at < bytes.length; this.board.run(0.05)) {
      expect(tries++).toBeLessThan(5000);
      if (this.bus.send(DATA_OUT, bytes.subarray(at, at + packetBytes)) === 'ack') at += packetBytes;
    }
  }

  /** A bulk transfer ends only with a short packet. */
  receive() {
    const packets = [];
    for (let tries = 0; packets.length === 0 || packets.at(-1).length === 64; this.board.run(0.05)) {
      expect(tries++).toBeLessThan(5000);
      const packet = this.bus.receive(DATA_IN);
      if (typeof packet !== 'string') packets.push(packet);
    }
    return packets;
  }

  request(kind, payload = [], packetBytes = 64) {
    this.send(encodeFrame(kind, ++this.sequence, payload), packetBytes);
    const parser = new FrameParser();
    let frame;
    while (!frame) [frame] = parser.push(Buffer.concat(this.receive()));
    expect(frame).toMatchObject({ kind: kind | REPLY, sequence: this.sequence });
    return frame.words;
  }

  /** Data passes both ways, with the toggles right, and the firmware has broken no rule so far. */
  expectWorking(packetBytes = 64) {
    expect(this.request(Kind.hello, [PROTOCOL_VERSION], packetBytes)[Hello.hash] >>> 0).toBe(this.image.hash);
    expect([...this.board.hazards]).toEqual([]);
  }
}
