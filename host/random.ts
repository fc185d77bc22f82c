// The one source of random numbers. It is seeded, so the same file always gives the same image and the same run.

/** The MurmurHash3 finaliser. */
function mix(word: number): number {
  word = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  word = Math.imul(word ^ (word >>> 13), 0xc2b2ae35);
  return (word ^ (word >>> 16)) >>> 0;
}

/** Numbers spread evenly between 0 and 1, and never either. */
export function uniform(seed: number): () => number {
  let counter = mix(seed);
  return () => (mix((counter = (counter + 0x9e3779b9) | 0)) + 0.5) / 2 ** 32;
}

/** Standard normal numbers, by the Box-Muller transform. */
export function gaussian(seed: number): () => number {
  const next = uniform(seed);
  return () => Math.sqrt(-2 * Math.log(next())) * Math.cos(2 * Math.PI * next());
}
