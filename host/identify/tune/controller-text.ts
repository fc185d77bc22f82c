// A written controller as text: JSON, or a module where it borrows the functions of the rig's.
import type { ControllerFile } from '../../controller/schema.js';

/** Indented JSON, with each list of numbers on one line. */
const asJson = (value: unknown): string =>
  `${JSON.stringify(value, null, 2).replace(/\[\n[-+.,\de\s]+\]/g, (list) => `[${JSON.parse(list).join(', ')}]`)}\n`;

export const asText = (file: ControllerFile, path: string): string =>
  /\.[cm]?[jt]s$/i.test(path) ? `export default ${asJson(file).trimEnd()};\n` : asJson(file);

export function asModule({ standalone, ...file }: ControllerFile, rigPath: string): string {
  const pins = `{ setPoint: ${JSON.stringify(standalone?.setPoint)}, ...rig.standalone }`;
  return (
    `import { defineController } from 'loopsmith';\nimport rig from ${JSON.stringify(rigPath)};\n\n` +
    `export default defineController(${asJson(file).replace(/\n}\n$/, `,\n  "standalone": ${pins}\n}`)});\n`
  );
}
