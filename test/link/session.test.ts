import { expect, test } from 'vitest';
import { InputError, LinkError } from '../../host/errors.js';
import { Channel } from '../../host/link/channel.js';
import { encodeFrame } from '../../host/link/frames.js';
import { connect, connectOn } from '../../host/run/connect.js';
import { Status } from '../../shared/controller.js';
import { Kind, REPLY } from '../../shared/protocol/messages.js';
import { random } from '../support/environment.js';
import { answersOf, HASH, imageFor, NodeBoard, noisy, Summer } from './support.js';

const open = (transport, changes?) => connect(imageFor(changes), { transport });

test('an answer carries the outputs, status, iterations, path and cycles', async () => {
  const session = await open(new NodeBoard());
  await session.step([1, 2]);
  expect(await session.step([0.1, -5])).toEqual({
    output: Float32Array.of(1 + Math.fround(0.1), -3),
    status: Status.ok,
    iterations: 2,
    path: 0xfffd,
    cycles: 12_500,
  });
  expect((await session.step([NaN, 1e39])).status).toBe(Status.badInput);
  await session.reset();
  expect([...(await session.step([4, 4])).output]).toEqual([4, 4]);
  await expect(session.step([1])).rejects.toThrow(InputError);
});

test.each([1, 2])('10,000 samples over a noisy link equal those of a clean one (seed %i)', async (seed) => {
  const session = await open(noisy(new NodeBoard(), seed, 0.005));
  expect(await answersOf(session, 10_000)).toEqual(await answersOf(await open(new NodeBoard()), 10_000));
  expect(session.retransmissions).toBeGreaterThan(1000);
});

test('sequence numbers wrap', async () => {
  const session = await open(new NodeBoard());
  for (let i = 0; i < 66_000; i++) await session.step([1, 0]);
  expect((await session.step([1, 0])).output[0]).toBe(66_001);
  expect(session.retransmissions).toBe(0);
});

test('a request is not repeated while its reply is still arriving', async () => {
  const board = new NodeBoard(() => ({ controller: new Summer(2, 300) }));
  const session = await open(board);
  // A byte a millisecond.
  board.room = 1;
  board.read = async () => {
    board.run(1);
    return Uint8Array.from(board.toHost.splice(0));
  };
  const start = board.now();
  await session.step([1, 2]);
  expect([board.now() - start > 1500, session.retransmissions]).toEqual([true, 0]);
});

test('a sample may have thousands of values', async () => {
  const session = await open(new NodeBoard(() => ({ controller: new Summer(4000, 2) })));
  expect([...(await session.step(Array(4000).fill(1))).output]).toEqual([2000, 2000]);
});

test('a step may take as long as its bound, and is applied once', async () => {
  const board = new NodeBoard();
  board.stepMicros = 20e6;
  const session = await open(board, { bound: 2.5e9 });
  await session.step([1, 1]);
  expect(await session.step([1, 1])).toMatchObject({ iterations: 2, cycles: 2.5e9 });
});

test('the user is told once when only a long bound excuses the silence of a real board', async () => {
  const board = new NodeBoard();
  const computer = {
    ports: async () => [],
    drives: async () => [],
    isDrive: async () => false,
    open: async () => board,
  };
  const told = [];
  const session = await connectOn(computer, imageFor({ bound: 1.25e9 }), {
    port: 'p',
    notify: (text) => told.push(text),
  });
  await session.step([1, 1]);
  expect(told).toEqual([]);
  board.loop = { pass() {} };
  await expect(session.step([1, 1])).rejects.toThrow(/not answered for 14.0 s/);
  expect(told).toEqual([expect.stringMatching(/a step may take 11 s/)]);
});

test('a board that falls silent is reported within seconds', async () => {
  const board = new NodeBoard();
  const session = await open(board);
  board.loop = { pass() {} };
  const start = board.now();
  const error = await session.step([1, 1]).catch((cause) => cause);
  expect(error).toBeInstanceOf(LinkError);
  expect(error.message).toMatch(/not answered for 3.0 s.*Check the cable/);
  expect(board.now() - start).toBeLessThan(3100);
});

test('a board that was reset refuses to go on from a state that it has lost', async () => {
  const board = new NodeBoard();
  const session = await open(board);
  await session.step([1, 1]);
  board.restart();
  await expect(session.step([1, 1])).rejects.toThrow(/was reset.*power supply/);
});

test('another image is refused, and its transport closed', async () => {
  const board = new NodeBoard(undefined, 0x1234);
  await expect(open(board)).rejects.toThrow(/wrong firmware.*00001234.*feedbeef/);
  expect(board.closed).toBe(true);
});

test('another version of the protocol is refused', async () => {
  const read = async () => encodeFrame(Kind.hello | REPLY, 1, [2, HASH]);
  const future = Object.assign(new NodeBoard(), { read });
  await expect(open(future)).rejects.toThrow(/speaks protocol 2/);
});

test('a second step before the first is answered is an error', async () => {
  const session = await open(new NodeBoard());
  const first = session.step([1, 1]);
  await expect(session.step([1, 1])).rejects.toThrow(/one request at a time/);
  expect((await first).iterations).toBe(1);
});

test('the board refuses what it cannot do, and takes a longer hello from a later host', async () => {
  const channel = new Channel(new NodeBoard());
  await channel.request(Kind.hello, [9, 9, 9, 9]);
  await channel.request(Kind.begin);
  await expect(channel.request(Kind.step, [1, 2, 3])).rejects.toThrow(/another size/);
  await expect(channel.request(Kind.step, [1, 2])).rejects.toThrow(/Another program/);
  await expect(channel.request(99)).rejects.toThrow(/does not know/);
});

test('random bytes between samples change nothing on the board', async () => {
  const board = new NodeBoard();
  const session = await open(board);
  const rng = random(5);
  for (let i = 1; i <= 200; i++) {
    await board.write(Array.from({ length: 1000 }, () => rng.integer(0, 255)));
    expect((await session.step([1, 0])).output[0]).toBe(i);
  }
});
