// serialport bindings that put each system's USB requests, in its order, to an emulated board. What serialport asks
// of the system follows its own C++. What a driver makes of that is modelled on its source or its documentation.
import { splitDescriptors } from '../../host/emulator/usb/port.js';
import {
  GET_LINE_CODING,
  getDescriptor,
  lineCoding,
  setLineCoding,
  setLineState,
} from '../rp2040/usb-host.js';

const [DTR, RTS] = [1, 2];
const CLEAR_BREAK = { type: 0x21, request: 0x23, value: 0 };

/** The driver's view of one device. `requests` lists those that the board accepted. */
export class Device {
  requests = [];
  lines = 0;

  /** With `refusesBreak`, the board is taken to stall SEND_BREAK and not to declare it, as the first release does. */
  constructor(
    readonly host,
    readonly refusesBreak = false,
  ) {
    const parts = splitDescriptors(Uint8Array.from(host.ask(getDescriptor(2, 0, 255))));
    this.declaresBreak =
      !refusesBreak && (parts.find((part) => part[1] === 0x24 && part[2] === 2)[3] & 4) !== 0;
    this.chip = host.board.chip;
  }

  get isGone() {
    const { board } = this.host;
    return board.chip !== this.chip || board.state !== 'running' || !this.chip.usb.attached;
  }

  /** Whether the board accepted it. A board that is going to restart has time to. */
  ask(name, request) {
    if (this.isGone || (request === CLEAR_BREAK && this.refusesBreak)) return false;
    let accepted = false;
    try {
      accepted = this.host.control(request) !== 'stall';
    } catch (error) {
      if (!this.isGone) throw error;
    }
    if (accepted) this.requests.push(name);
    this.host.board.run(2);
    return accepted;
  }

  setRate(baud) {
    return this.ask(`${baud} baud`, setLineCoding(lineCoding(baud)));
  }

  setLines(lines) {
    return this.ask(lines & DTR ? 'DTR on' : 'DTR off', setLineState((this.lines = lines)));
  }

  clearBreak() {
    return this.ask('no break', CLEAR_BREAK);
  }
}

const linesFor = ({ dtr, rts }) => (dtr ? DTR : 0) | (rts ? RTS : 0);

/** The driver raises DTR on opening and drops it on closing. `set` clears a break first, and stops if that fails. */
const unix = (clearBreak) => ({
  open: (device, baud) => device.setRate(9600) && device.setLines(DTR | RTS) && device.setRate(baud),
  update: (device, baud) => device.setRate(baud),
  set: (device, options) => clearBreak(device) && device.setLines(linesFor(options)),
});

/** SetCommState sets the rate, then DTR and RTS, then the format, and fails if any of them does. */
const setCommState = (device, baud) =>
  device.ask('get', GET_LINE_CODING) && device.setRate(baud) && device.setLines(DTR) && device.setRate(baud);

export const SYSTEMS = {
  'macOS or Linux, sending any break': unix((device) => device.clearBreak()),
  'Linux, sending only a declared break': unix((device) => device.declaresBreak && device.clearBreak()),
  Windows: {
    open: setCommState,
    update: setCommState,
    // Only the last call's result is looked at, and that fails if the device has gone.
    set(device, options) {
      device.setLines((device.lines & DTR) | (linesFor(options) & RTS));
      device.setLines(linesFor(options));
      device.clearBreak();
      return !device.isGone;
    },
  },
};

export function bindingFor(system, device) {
  const must = async (worked) =>
    worked || Promise.reject(new Error('A device attached to the system is not functioning'));
  return {
    list: async () => [],
    async open(openOptions) {
      await must(system.open(device, openOptions.baudRate));
      return {
        openOptions,
        isOpen: true,
        update: ({ baudRate }) => must(system.update(device, baudRate)),
        set: (options) => must(system.set(device, options)),
        flush: () => must(!device.isGone),
        read: () => new Promise(() => undefined),
        async close() {
          this.isOpen = false;
          device.setLines(0);
        },
      };
    },
  };
}
