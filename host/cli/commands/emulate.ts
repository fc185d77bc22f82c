import { readFileSync } from 'node:fs';
import { InvalidArgumentError, Option, type Command } from 'commander';
import type { EmulatedBoard } from '../../emulator/index.js';
import { InputError } from '../../errors.js';
import { fileError } from '../../files/errors.js';
import { DESCRIPTIONS } from '../../targets/descriptions.js';
import { addCommand, imageOptions, jsonOption, type ImageFlags } from '../options.js';
import { interruption, print, printJson, warn } from '../terminal.js';

type Voltage = [pin: number, fraction: number];

interface Flags extends ImageFlags {
  pty?: string;
  adc?: Voltage[];
  pins?: boolean;
  json?: boolean;
}

function addVoltage(text: string, earlier: Voltage[] = []): Voltage[] {
  const [, pin, fraction] = (/^(2[6-9])=(.+)$/.exec(text) ?? []).map(Number);
  if (!(fraction >= 0 && fraction <= 1))
    throw new InvalidArgumentError(
      'It must be a pin from 26 to 29 and a fraction from 0 to 1, such as 26=0.5.',
    );
  return [...earlier, [pin, fraction]];
}

function readFirmware(file: string): Uint8Array {
  try {
    return readFileSync(file);
  } catch (cause) {
    throw fileError('read', file, cause);
  }
}

async function boardFor(file: string | undefined, flags: Flags): Promise<EmulatedBoard> {
  const [{ emulate, EmulatedBoard }, { requireKaluma }, { loadBoard }, { readUf2 }] = await Promise.all([
    import('../../emulator/index.js'),
    import('../../emulator/rom.js'),
    import('../../boards/index.js'),
    import('../../targets/uf2.js'),
  ]);
  if (flags.pins && (file === undefined || /\.uf2$/i.test(file)))
    throw new InputError('--pins needs a controller file, which has the plant');
  if (file === undefined) {
    if (!DESCRIPTIONS[flags.target].onKaluma)
      throw new InputError(
        'Give a controller or a UF2 file to emulate, or --target kaluma for Kaluma alone.',
      );
    return new EmulatedBoard({ uf2: requireKaluma() });
  }
  if (/\.uf2$/i.test(file)) {
    const uf2 = readFirmware(file);
    readUf2(uf2, file);
    return new EmulatedBoard({ uf2, link: flags.link, board: loadBoard(flags.board) });
  }
  const { prepareImage } = await import('../../library/open.js');
  const { image, board, spec, located, warnings } = await prepareImage(file, flags);
  warnings.forEach(warn);
  if (!flags.pins) return emulate(image, { board });
  const { emulateWithPlant } = await import('../../run/pins/plant-board.js');
  return located(() => emulateWithPlant(image, spec, { board }).board);
}

async function serve(file: string | undefined, flags: Flags): Promise<void> {
  const { servePty } = await import('../../emulator/index.js');
  const board = await boardFor(file, flags);
  for (const [pin, fraction] of flags.adc ?? []) board.setAnalog(pin, fraction);
  const pty = await servePty(board, { path: flags.pty });
  interruption().addEventListener('abort', () => void pty.close());
  if (flags.json) printJson({ port: pty.path });
  else print(`An emulated RP2040 runs ${file ?? 'Kaluma'} on ${pty.path}. Ctrl-C stops it.`);
  await pty.ended;
}

export function register(program: Command): void {
  const options = [
    new Option('--pty <path>', 'make this path a link to the port'),
    new Option(
      '--adc <pin=fraction>',
      'hold an ADC pin at a fraction of its range; may be repeated',
    ).argParser(addVoltage),
    new Option('--pins', "put the scenario's plant behind the pins"),
    ...imageOptions(),
    jsonOption(),
  ];
  addCommand(
    program,
    'emulate [controller]',
    'serve an emulated board as a serial port (needs socat)',
    options,
    ['emulate motor.json --pty /tmp/pico', 'emulate motor.uf2', 'emulate --target kaluma'],
  ).action(serve);
}
