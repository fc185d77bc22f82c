import { InputError } from '../errors.js';
import { DESCRIPTIONS } from '../targets/descriptions.js';
import type { Image } from '../targets/image.js';
import { combineWithKaluma } from '../targets/kaluma/stored-program.js';
import { EmulatedBoard, type EmulatorOptions } from './board.js';
import { requireKaluma } from './rom.js';

export { EmulatedBoard, type EmulatorOptions } from './board.js';
export { servePty, type Pty } from './pty.js';
export { kalumaFirmware } from './rom.js';
export type { Profile } from './step-meter.js';
export type { UsbIdentity } from './usb/port.js';

/** An emulated board with this image in its flash. A Kaluma image runs on the real Kaluma firmware. */
export function emulate(
  image: Image,
  options: Omit<EmulatorOptions, 'uf2' | 'link' | 'code'> = {},
): EmulatedBoard {
  if (image.files || image.module)
    throw new InputError('A C library or a Kaluma module is not a whole program, so it cannot be emulated');
  const uf2 = DESCRIPTIONS[image.target].onKaluma ? combineWithKaluma(image, requireKaluma()) : image.bytes;
  return new EmulatedBoard({ ...options, uf2, link: image.link, code: image.code });
}
