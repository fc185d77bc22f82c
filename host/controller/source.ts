// What the readers of JSON and of modules both give, and places in a file's text.

/** A controller file that has been read but not yet checked. */
export interface Source {
  readonly value: unknown;
  /** Every file that it was read from. */
  readonly files: readonly string[];
  /** Where in the text a field stands or, failing that, the nearest field that holds it. */
  offsetOf(path: readonly (string | number)[]): number | undefined;
  /** If the user's own code threw `error`, an InputError that says where. */
  blame?(error: unknown): Error | undefined;
}

/** `file:line:column`, as editors link it. */
export function position(path: string, text: string, offset?: number): string {
  if (offset === undefined) return path;
  const lines = text.slice(0, offset).split(/\r\n?|\n/);
  return `${path}:${lines.length}:${lines[lines.length - 1].length + 1}`;
}
