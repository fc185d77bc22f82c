// Gives arrays, variables and float constants their labels and initial bytes.
import { FRACTION_BITS } from '../../../shared/kernels/fixed.js';
import type { Area, Element, Region } from '../ir.js';
import type { FloatFormat } from './soft-float.js';

export const ELEMENT_BYTES: Record<Element, number> = {
  Int8: 1,
  Uint8: 1,
  Int16: 2,
  Uint16: 2,
  Int32: 4,
  Uint32: 4,
  Float32: 4,
  fixed: 4,
  Float64: 8,
};

function wordsOf({ areas }: Region, floats: FloatFormat): Int32Array {
  const ends = areas.map(({ start, initial, element }) => (start + initial.length) * ELEMENT_BYTES[element]);
  const view = new DataView(new ArrayBuffer(4 * Math.ceil(Math.max(...ends) / 4)));
  for (const { start, initial, element } of areas) {
    for (let i = 0; i < initial.length; i++) {
      const at = (start + i) * ELEMENT_BYTES[element];
      if (element === 'Float64')
        floats.words(initial[i]).forEach((word, half) => view.setInt32(at + 4 * half, word, true));
      else if (element === 'fixed') view.setInt32(at, Math.round(initial[i] * 2 ** FRACTION_BITS), true);
      else view[`set${element}`](at, initial[i], true);
    }
  }
  return new Int32Array(view.buffer);
}

/** Word arrays up to this long lie together, and so do single floats, so that one address serves many. */
const SHARED_WORDS = 8;

export class Data {
  private readonly places = new Map<Region, [label: string, offset: number]>();
  private readonly pools: Record<'word' | 'float', number[]> = { word: [], float: [] };
  private readonly labels = new Map<Region | string, string>();
  private readonly blocks: [label: string, words: ArrayLike<number>][] = [];

  constructor(readonly floats: FloatFormat) {}

  /** The label of an area's region, and the byte offset of one of its elements from there. */
  locate(area: Area, index: number): [label: string, offset: number] {
    const { region, start, element } = area;
    if (!this.places.has(region)) this.places.set(region, this.place(area));
    const [label, offset] = this.places.get(region) ?? ['', NaN];
    return [label, offset + (start + index) * ELEMENT_BYTES[element]];
  }

  float(value: number): string {
    return this.table(this.floats.words(value));
  }

  /** Constant words; equal tables are stored once. */
  table(words: number[]): string {
    return this.labelOf(words.join(), () => words);
  }

  /** The initialised data, then from `zero_start` what starts as zero. */
  toSource(): string {
    const [filled, zeroed]: string[][] = [[], []];
    for (const [label, words] of this.blocks) {
      const list = Array.from(words);
      if (list.some((word) => word !== 0)) filled.push(`${label}: .word ${list.join(',')}`);
      else zeroed.push(`${label}: .space ${4 * list.length}`);
    }
    return ['.source data', '.balign 4', 'data_start:', ...filled, 'zero_start:', ...zeroed].join('\n');
  }

  /** Whether it lies among the words that share one label. */
  isPooledWords({ region, element, start, initial }: Area): boolean {
    const small = ELEMENT_BYTES[element] === 4 && start + initial.length <= SHARED_WORDS;
    return small && !region.exposed && region.areas.length === 1;
  }

  private place(area: Area): [label: string, offset: number] {
    const { region, element } = area;
    const words = wordsOf(region, this.floats);
    const single =
      element === 'Float64' && words.length === 2 && !region.exposed && region.areas.length === 1;
    if (!single && !this.isPooledWords(area)) return [this.labelOf(region, () => words), 0];
    const name = single ? 'float' : 'word';
    const pool = this.pools[name];
    return [this.labelOf(name, () => pool), 4 * (pool.push(...words) - words.length)];
  }

  private labelOf(key: Region | string, words: () => ArrayLike<number>): string {
    let label = this.labels.get(key);
    if (!label) {
      this.labels.set(key, (label = `.data${this.labels.size}`));
      this.blocks.push([label, words()]);
    }
    return label;
  }
}
