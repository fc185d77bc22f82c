import { describe, expect, test } from 'vitest';
import { RP2040, USBCDC } from 'rp2040js';
import { emulate } from '../../host/emulator/index.js';
import { splitDescriptors } from '../../host/emulator/usb/port.js';
import { readUf2 } from '../../host/targets/uf2.js';
import { encodeFrame, FrameParser } from '../../host/link/frames.js';
import { connect } from '../../host/run/connect.js';
import { Hello, Kind, PROTOCOL_VERSION } from '../../shared/protocol/messages.js';
import { imageOf, once } from '../emulator/images.js';
import { Summer } from '../link/support.js';
import { needs, random } from '../support/environment.js';
import {
  DATA_IN,
  DATA_OUT,
  GET_LINE_CODING,
  getDescriptor,
  halt,
  lineCoding,
  ScriptedHost,
  setAddress,
  setConfiguration,
  setLineCoding,
  setLineState,
} from './usb-host.js';

const image = once(() => imageOf());
const ENGLISH = 0x409;
const QUALIFIER = getDescriptor(6, 0, 10);
const text = (bytes) => Buffer.from(bytes).toString('utf16le', 2);

const ENUMERATIONS = {
  Linux(host) {
    host.reset();
    expect(host.ask(getDescriptor(1, 0, 64))).toHaveLength(18);
    host.reset();
    host.ask(setAddress(5));
    host.ask(getDescriptor(1, 0, 18));
    for (let i = 0; i < 3; i++) expect(host.control(QUALIFIER)).toBe('stall');
    const [, , total] = host.ask(getDescriptor(2, 0, 9));
    expect(host.ask(getDescriptor(2, 0, total))).toHaveLength(total);
    expect(host.ask(getDescriptor(3, 0, 255))).toEqual([4, 3, 0x09, 0x04]);
    for (const index of [2, 1, 3]) host.ask(getDescriptor(3, index, 255, ENGLISH));
    host.ask(setConfiguration(1));
    host.ask(setLineCoding(lineCoding(9600)));
    host.ask(setLineState(3));
    host.ask(setLineCoding(lineCoding(115200)));
  },
  macOS(host) {
    host.reset();
    host.ask(setAddress(23));
    expect(host.ask(getDescriptor(1, 0, 8))).toHaveLength(8);
    host.ask(getDescriptor(1, 0, 18));
    for (const index of [2, 1, 3]) {
      const [length] = host.ask(getDescriptor(3, index, 2, ENGLISH));
      expect(host.ask(getDescriptor(3, index, length, ENGLISH))).toHaveLength(length);
    }
    const [, , total] = host.ask(getDescriptor(2, 0, 9));
    host.ask(getDescriptor(2, 0, total));
    expect(host.ask({ type: 0x80, request: 0, data: 2 })).toEqual([0, 0]);
    host.ask(setConfiguration(1));
    host.ask({ type: 1, request: 11, index: 1 });
    host.ask(setLineState(0));
    host.ask(setLineCoding(lineCoding(9600)));
    for (const endpoint of [DATA_IN, DATA_OUT]) host.ask(halt(endpoint, false));
    host.ask(setLineState(3));
  },
  Windows(host) {
    host.reset();
    host.ask(getDescriptor(1, 0, 64), 1);
    host.reset();
    host.ask(setAddress(127));
    host.ask(getDescriptor(1, 0, 18));
    const configuration = host.ask(getDescriptor(2, 0, 255));
    expect(configuration).toHaveLength(configuration[2]);
    // Microsoft's own descriptor.
    expect(host.control(getDescriptor(3, 0xee, 18))).toBe('stall');
    for (const index of [3, 0, 2]) host.ask(getDescriptor(3, index, 255, index && ENGLISH));
    expect(host.control(QUALIFIER)).toBe('stall');
    host.ask(getDescriptor(1, 0, 18));
    host.ask(getDescriptor(2, 0, 9));
    expect(host.ask(getDescriptor(2, 0, 265))).toEqual(configuration);
    host.ask(setConfiguration(1));
    expect(host.ask(GET_LINE_CODING)).toEqual([...lineCoding(115200)]);
    host.ask(setLineState(0));
    host.ask(setLineCoding(lineCoding(57600, 2, 1, 7)));
    expect(host.ask(GET_LINE_CODING)).toEqual([...lineCoding(57600, 2, 1, 7)]);
    host.ask(setLineState(1));
  },
};

describe.each(Object.entries(ENUMERATIONS))('enumeration by %s', (_, enumerate) => {
  test('ends in a working port, and again after a bus reset', () => {
    const host = new ScriptedHost(image());
    for (let round = 0; round < 2; round++) {
      enumerate(host);
      for (let i = 0; i < 3; i++) host.expectWorking();
    }
  });

  test('works behind a busy hub (RP2040-E5), and leaves GP15 as it was', () => {
    const host = new ScriptedHost(image());
    const { usb, mcu } = host.board.chip;
    usb.busyHub = true;
    enumerate(host);
    host.expectWorking();
    expect([mcu.gpio[15].ctrl, mcu.gpio[15].padValue]).toEqual([0x1f, 0x56]);
  });

  test('follows a start through the real boot ROM', (context) => {
    needs.bootrom(context);
    const board = emulate(image(), { host: false });
    expect(board.chip.core.PC).toBeLessThan(0x4000);
    const host = new ScriptedHost(image(), board);
    enumerate(host);
    host.expectWorking();
  });
});

test('the descriptors are those of an ACM port, named Loopsmith, with the serial number of the flash chip', () => {
  const host = new ScriptedHost(image()).configure();
  const device = Buffer.from(host.ask(getDescriptor(1, 0, 18)));
  expect([device.readUInt16LE(8), device.readUInt16LE(10), device[7], device[17]]).toEqual([
    0x2e8a, 0x000a, 64, 1,
  ]);
  expect(text(host.ask(getDescriptor(3, device[14], 255, ENGLISH)))).toBe('Loopsmith');
  expect(text(host.ask(getDescriptor(3, device[16], 255, ENGLISH)))).toBe('LOOPSMITHE6605838831B2FA4');

  const parts = splitDescriptors(Uint8Array.from(host.ask(getDescriptor(2, 0, 255))));
  expect(parts.map((part) => `${part[1]}:${part.length}`).join(' ')).toBe(
    '2:9 11:8 4:9 36:5 36:5 36:4 36:5 5:7 4:9 5:7 5:7',
  );
  const fields = (type, ...at) =>
    parts.filter((part) => part[1] === type).map((part) => at.map((i) => part[i]));
  // Number, endpoints, class and subclass; then address, kind and size.
  expect(fields(4, 2, 4, 5, 6)).toEqual([
    [0, 1, 2, 2],
    [1, 2, 10, 0],
  ]);
  expect(fields(5, 2, 3, 4)).toEqual([
    [0x81, 3, 8],
    [DATA_OUT, 2, 64],
    [DATA_IN, 2, 64],
  ]);
  expect(host.bus.receive(0x81)).toBe('nak');
});

test('a read of any length gives that much of the descriptor', () => {
  const host = new ScriptedHost(image()).configure();
  const whole = host.ask(getDescriptor(2, 0, 0xffff));
  for (let length = 0; length <= 130; length++)
    expect(host.ask(getDescriptor(2, 0, length))).toEqual(whole.slice(0, length));
  host.expectWorking();
});

test('a transfer that the host cuts short or abandons does not spoil the next', () => {
  const host = new ScriptedHost(image()).configure();
  const device = host.ask(getDescriptor(1, 0, 18));
  expect(host.ask(getDescriptor(2, 0, 255), 1)).toHaveLength(64);
  expect(host.ask(getDescriptor(1, 0, 18))).toEqual(device);
  for (const request of [getDescriptor(2, 0, 255), setLineCoding(lineCoding(300)), setAddress(77)]) {
    host.perform(host.bus.setup(request));
    host.board.run(0.1);
    expect(host.ask(getDescriptor(1, 0, 18))).toEqual(device);
  }
  host.expectWorking();
});

test('the device answers only at its address, and has no data endpoints until it is configured', () => {
  const host = new ScriptedHost(image()).configure();
  const configuration = () => host.ask({ type: 0x80, request: 8, data: 1 });
  expect(host.board.chip.usb.setup(0, new Uint8Array(8))).toBe('silence');
  expect(configuration()).toEqual([1]);
  host.ask(setConfiguration(0));
  expect([configuration(), host.bus.receive(DATA_IN)]).toEqual([[0], 'silence']);
  host.ask(setConfiguration(1));
  host.reset();
  expect([configuration(), host.bus.receive(DATA_IN)]).toEqual([[0], 'silence']);
});

test('unknown requests stall, in either direction and with or without data', () => {
  const host = new ScriptedHost(image()).configure();
  const refused = [
    getDescriptor(15, 0, 5),
    getDescriptor(2, 1, 9),
    getDescriptor(3, 4, 255, ENGLISH),
    setConfiguration(2),
    setAddress(128),
    halt(0x83, true),
    { type: 1, request: 11, value: 1, index: 1 },
    { type: 0x81, request: 0, index: 2, data: 2 },
    { type: 0, request: 7, data: new Uint8Array(18) },
    { type: 0x21, request: 0x20, data: new Uint8Array(3) },
  ];
  const rng = random(3);
  for (let i = 0; i < 60; i++) {
    const type = rng.pick([0x40, 0x41, 0xc0, 0xc2, 0x22, 0xa0]);
    const length = rng.pick([0, rng.integer(1, 200)]);
    refused.push({
      type,
      request: rng.integer(0, 255),
      value: rng.integer(0, 0xffff),
      data: type & 0x80 ? length : new Uint8Array(length),
    });
  }
  for (const request of refused) {
    expect(host.control(request), JSON.stringify(request)).toBe('stall');
    expect(host.ask(getDescriptor(1, 0, 2))).toEqual([18, 1]);
  }
  host.expectWorking();
});

test('a halted endpoint stalls, and starts again from DATA0', () => {
  const host = new ScriptedHost(image()).configure();
  const status = (index) => host.ask({ type: 0x82, request: 0, index, data: 2 });
  for (const endpoint of [DATA_IN, DATA_OUT, DATA_IN, DATA_OUT]) {
    host.expectWorking();
    host.ask(halt(endpoint, true));
    expect(status(endpoint)).toEqual([1, 0]);
    expect(
      endpoint === DATA_IN ? host.bus.receive(endpoint) : host.bus.send(endpoint, Uint8Array.of(1)),
    ).toBe('stall');
    host.ask(halt(endpoint, false));
    expect(status(endpoint)).toEqual([0, 0]);
    host.expectWorking();
  }
});

test('requests may come in packets of any size, empty ones too', () => {
  const host = new ScriptedHost(image()).configure();
  for (const packetBytes of [1, 2, 7]) {
    expect(host.bus.send(DATA_OUT, new Uint8Array())).toBe('ack');
    host.board.run(0.1);
    host.expectWorking(packetBytes);
  }
});

test('a buffer is left alone until the controller has written its status, which follows BUFF_STATUS', () => {
  const host = new ScriptedHost(image()).configure();
  const { usb, mcu } = host.board.chip;
  const ram = mcu.usbDPRAMView;
  // Each finished transaction is flagged at once, but its buffer's word changes only after several polls.
  for (const [method, offset] of [
    ['in', 0x80],
    ['out', 0x84],
  ]) {
    const transact = usb[method].bind(usb);
    usb[method] = (address, endpoint, packet) => {
      const at = offset + 8 * endpoint;
      const before = ram.getUint16(at, true);
      const result = transact(address, endpoint, packet);
      const after = ram.getUint16(at, true);
      if (after === before) return result;
      ram.setUint16(at, before, true);
      host.board.run(0.02);
      ram.setUint16(at, after, true);
      return result;
    };
  }
  expect(host.ask(getDescriptor(2, 0, 255))).toHaveLength(75);
  host.ask(setLineCoding(lineCoding(9600)));
  for (const packetBytes of [64, 7]) host.expectWorking(packetBytes);
});

test('data that fills whole packets ends with an empty one', () => {
  const host = new ScriptedHost(imageOf(() => new Summer(1, 3))).configure();
  // While the first reply waits for the host, the next two gather in one packet.
  host.send(encodeFrame(Kind.begin, 1, []));
  host.board.run(1);
  host.send(Buffer.concat([encodeFrame(Kind.begin, 2, []), encodeFrame(Kind.step, 3, [0])]));
  host.board.run(1);
  expect(host.receive()).toHaveLength(1);
  expect(host.receive().map((packet) => packet.length)).toEqual([64, 0]);
  host.expectWorking();
});

test('no data is offered in the last 200 us of a frame (RP2040-E15)', async () => {
  const board = emulate(image());
  const session = await connect(image(), { transport: board });
  const { usb } = board.chip;
  const phases = [];
  const updated = usb.DPRAMUpdated.bind(usb);
  usb.DPRAMUpdated = (offset, value) => {
    if (offset === 0x90 && value & 0x400) phases.push(usb.framePhase / 1000);
    updated(offset, value);
  };
  const rng = random(1);
  for (let i = 0; i < 150; i++) {
    board.run(rng() / 3);
    await session.step([1, 2]);
  }
  expect(phases.length).toBeGreaterThanOrEqual(150);
  expect(Math.max(...phases)).toBeGreaterThan(700);
  expect(Math.max(...phases)).toBeLessThan(800);
});

describe.each(['stand-in', 'real'])('with the %s ROM', (rom) => {
  test('1200 baud with DTR dropped, and nothing less, resets into BOOTSEL', async (context) => {
    if (rom === 'real') needs.bootrom(context);
    const board = emulate(image(), { bootrom: rom === 'real' ? undefined : null });
    const session = await connect(image(), { transport: board });
    for (const line of [
      { baud: 9600, dtr: false },
      { baud: 9600, dtr: true },
      { baud: 1200, dtr: true },
    ]) {
      board.setLine(line);
      board.run(15);
      await session.step([0, 0]);
    }
    board.setLine({ baud: 1200, dtr: false });
    board.run(60);
    expect(board.state).toBe('bootsel');
    expect(board.identity?.product).toBe(rom === 'real' ? 'RP2 Boot' : undefined);
    await expect(session.step([0, 0])).rejects.toThrow(/USB port/);

    board.load(image().bytes);
    const again = await connect(image(), { transport: board });
    expect([...(await again.step([3, 4])).output]).toEqual([3, 4]);
  });
});

test("it also works on rp2040js's own USB controller and host, with none of our models", () => {
  const mcu = new RP2040();
  const ignore = () => {};
  mcu.logger = { debug: ignore, info: ignore, warn: ignore, error: ignore };
  // rp2040js answers no flash command, but leaves the receive flag set, so the id reads as zeros.
  for (const { address, bytes } of readUf2(image().bytes)) mcu.flash.set(bytes, address - 0x10000000);
  mcu.core.PC = 0x10000000;
  // Its host does not wait out the workaround for E5, so the chip is a B2, which does not need it.
  mcu.peripherals[0x40000].readUint32 = () => 0x20002927;
  const cdc = new USBCDC(mcu.usbCtrl);
  const parser = new FrameParser();
  const frames = [];
  cdc.onSerialData = (bytes) => frames.push(...parser.push(bytes));
  cdc.onDeviceConnected = () =>
    encodeFrame(Kind.hello, 1, [PROTOCOL_VERSION]).forEach((byte) => cdc.sendSerialByte(byte));
  while (frames.length === 0 && mcu.core.cycles < 5e6) mcu.clock.tick(8 * mcu.core.executeInstruction());
  expect(frames[0].words[Hello.hash] >>> 0).toBe(image().hash);
});
