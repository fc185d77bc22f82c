// A controller as a folder of C.
import { createHash } from 'node:crypto';
import type { Real } from '../../compiler/c/literals.js';
import type { ControllerSpec } from '../../controller/spec.js';
import type { Design } from '../../design/design.js';
import { pinWarnings } from '../embedding.js';
import type { Image } from '../image.js';
import { adapterOf } from './adapter.js';
import { portableCore, thumbCore } from './cores.js';
import { headerOf, sourceOf } from './library.js';
import { namesOf } from './names.js';
import { packagingOf } from './packaging.js';

export interface CImageOptions {
  readonly clockMHz: number;
  readonly link: 'usb' | 'uart';
}

export function buildCImage(
  spec: ControllerSpec,
  design: Design,
  kind: Real | 'thumb',
  { clockMHz, link }: CImageOptions,
  hasFpu = false,
): Image {
  const names = namesOf(spec.name, design);
  const core = kind === 'thumb' ? thumbCore(names, design) : portableCore(names, design, kind, hasFpu);
  const [header, source] = [headerOf(spec, design, names, core), sourceOf(names, core)];
  const hash = createHash('sha256').update(header).update(source).digest().readUInt32LE();
  const adapter = adapterOf(names, design, hash);
  const { prefix } = names;
  return {
    target: 'c',
    bytes: Buffer.from(source),
    files: {
      [`${prefix}.h`]: header,
      [`${prefix}.c`]: source,
      [`${prefix}_adapter.h`]: adapter.header,
      [`${prefix}_adapter.c`]: adapter.source,
      ...packagingOf(names, kind === 'thumb'),
    },
    hash,
    imageBytes: core.imageBytes,
    ramBytes: core.ramBytes,
    bound: null,
    clockHz: clockMHz * 1e6,
    link,
    inputSize: design.restingSample.length,
    outputSize: design.outputs.length,
    standalone: false,
    warnings: [...core.warnings, ...pinWarnings(spec)],
  };
}
