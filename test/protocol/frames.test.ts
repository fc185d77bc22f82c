import fc from 'fast-check';
import { expect, test } from 'vitest';
import { bitsOf, encodeFrame, FrameParser } from '../../host/link/frames.js';
import { checksum, Kind } from '../../shared/protocol/messages.js';
import { FrameReader, FrameWriter, textLength } from '../../shared/protocol/text.js';
import { random } from '../support/environment.js';

const someWords = fc.int32Array({ minLength: 1, maxLength: 40 });
const seeded = { seed: 1, numRuns: 300 };

test("the board's writer gives Node's base64, and its reader takes it back", () => {
  const [writer, reader] = [new FrameWriter(), new FrameReader()];
  fc.assert(
    fc.property(someWords, (words) => {
      const bytes = [];
      for (let text = writer.begin(words.length); text !== 0; text = text >> 8 || writer.next(words))
        bytes.push(text & 0xff);
      expect(Buffer.from(bytes).toString()).toBe(`:${Buffer.from(words.buffer).toString('base64')}\n`);
      expect(bytes.length).toBe(textLength(words.length));
      const into = new Int32Array(40).fill(-1);
      expect(bytes.map((byte) => reader.push(byte, into)).at(-1)).toBe(words.length);
      expect(into.slice(0, words.length)).toEqual(words);
    }),
    seeded,
  );
});

test('no frame holds 0x03, whatever it carries', () => {
  fc.assert(
    fc.property(someWords, (words) => !encodeFrame(3, 0x0303, [0x03030303, ...words]).includes(3)),
    seeded,
  );
});

test('no change, loss or repeat of one byte gives a frame other than the one sent', () => {
  const frame = [...encodeFrame(Kind.step, 513, bitsOf([0, 1.5, -2e-3, 0, 0]))];
  const parser = new FrameParser();
  const [sent] = parser.push(Uint8Array.from(frame));
  let refused = 0;
  for (let at = 0; at < frame.length; at++) {
    const changes = [[], [frame[at], frame[at]], ...Array.from({ length: 256 }, (_, byte) => [byte])];
    for (const change of changes) {
      const found = parser.push(Uint8Array.from([...frame.toSpliced(at, 1, ...change), 10]));
      if (found.length === 0) refused++;
      else expect(found).toEqual([sent]);
    }
  }
  expect(refused).toBeGreaterThan(250 * (frame.length - 4));
});

test('the checksum sees every two-bit error in 4,096 words', () => {
  // It is linear, so two errors cancel only if they leave the same trace at the end.
  const none = checksum(new Int32Array(1), 1);
  const advance = (error) => checksum(Int32Array.of(error), 1) ^ none;
  const traces = new Set();
  for (let bit = 0; bit < 32; bit++) {
    let trace = 1 << bit;
    for (let word = 0; word < 4096; word++) traces.add((trace = advance(trace)));
  }
  expect(traces.size).toBe(32 * 4096);
  expect(traces.has(0)).toBe(false);
});

test('a frame too long for the buffer is dropped, and the next is read', () => {
  const reader = new FrameReader();
  const words = new Int32Array(3);
  const counts = [...encodeFrame(1, 1, [1, 2]), ...encodeFrame(1, 2, [7])].map((byte) =>
    reader.push(byte, words),
  );
  expect(counts.filter(Boolean)).toEqual([3]);
  expect(words[1]).toBe(7);
});

test('the parser finds its frames among a million random bytes, and nothing else', () => {
  const rng = random(3);
  const parser = new FrameParser();
  for (let sequence = 0; sequence < 1000; sequence++) {
    const junk = Array.from({ length: 1000 }, () => rng.integer(0, 255));
    const frames = parser.push(Uint8Array.from([...junk, ...encodeFrame(0x83, sequence, [sequence])]));
    expect(frames.map(({ words }) => words[1])).toEqual([sequence]);
  }
});
