// The state, the references and 1 in block floating point: whole numbers that share one power of two, which follows
// the largest of them. So there is no range to leave.
import { bitsOf, FIELD_BIAS, fieldOf, mantissaOf } from './float-bits.js';

/** The values stay within 2^this. */
export const PARAMETER_BITS = 29;
/** The unit stays as it is until the parameters have shrunk by more bits than this, since a change is work. */
const SPARE_BITS = 1;
/** The most bits that they give up to suit the unit that their owner wants. */
const MOST_GIVEN = 3;

export interface ParametersPlan {
  readonly states: number;
  /** The length of a row of references, and of all of them. */
  readonly referenceWidth: number;
  readonly referenceCount: number;
  /** The parameters that matter, by their places in [state; references; 1]. The first `stateColumns` are states. */
  readonly columns: Int32Array;
  readonly stateColumns: number;
  /** Parameter j is stored times 2^(columnExponents[j] - exponent). */
  readonly columnExponents: Int32Array;
  /** Parameters smaller than this gain nothing from more digits. */
  readonly leastExponent: number;
}

export class Parameters {
  readonly values: Int32Array;
  exponent = 0;
  /** Set when the references' values change, and when the unit does; for the owner to clear. */
  stale = true;
  rescaled = true;
  /** Of each as a float32. */
  private readonly bits: Int32Array;
  /** The least that the references allow. */
  private referenceExponent = 0;

  constructor(private readonly plan: ParametersPlan) {
    this.values = new Int32Array(plan.columns.length);
    this.bits = new Int32Array(plan.states + plan.referenceCount + 1);
    this.bits[this.bits.length - 1] = bitsOf(1);
  }

  setState(i: number, value: number): void {
    this.bits[i] = bitsOf(value);
  }

  setReference(row: number, column: number, value: number): void {
    const at = this.plan.states + row * this.plan.referenceWidth + column;
    const bits = bitsOf(value);
    if (bits === this.bits[at]) return;
    this.bits[at] = bits;
    this.stale = true;
  }

  /** Brings `values` up to date, in a unit as near to 2^wanted as costs them few digits. */
  convert(wanted: number): void {
    const { columns, stateColumns, leastExponent } = this.plan;
    if (this.stale) this.referenceExponent = this.exponentFor(stateColumns, columns.length, leastExponent);
    const least = this.exponentFor(0, stateColumns, this.referenceExponent);
    const needed = wanted > least ? Math.min(wanted, least + MOST_GIVEN) : least;
    if (needed > this.exponent || needed < this.exponent - SPARE_BITS) {
      this.exponent = needed;
      this.stale = this.rescaled = true;
    }
    this.store(0, stateColumns);
    if (this.stale) this.store(stateColumns, columns.length);
  }

  /** Whether a sum of the values, with gains whose sizes add up to at most 1, is within `margin` of that of `anchor`. */
  isNear(anchor: Int32Array, margin: number): boolean {
    const { values } = this;
    const { stateColumns } = this.plan;
    // The rounding of both sums.
    const most = margin - 4 * values.length;
    if (most < 0 || this.rescaled) return false;
    for (let j = 0; j < stateColumns; j++) if (Math.abs(values[j] - anchor[j]) > most) return false;
    if (this.stale)
      for (let j = stateColumns; j < values.length; j++)
        if (Math.abs(values[j] - anchor[j]) > most) return false;
    return true;
  }

  private exponentFor(first: number, end: number, least: number): number {
    const { columns, columnExponents } = this.plan;
    let largest = least;
    for (let j = first; j < end; j++)
      largest = Math.max(
        largest,
        fieldOf(this.bits[columns[j]]) + (columnExponents[j] - FIELD_BIAS + 31 - PARAMETER_BITS),
      );
    return largest;
  }

  private store(first: number, end: number): void {
    const { columns, columnExponents } = this.plan;
    const { exponent } = this;
    for (let j = first; j < end; j++) {
      const bits = this.bits[columns[j]];
      const shift = exponent - fieldOf(bits) + (FIELD_BIAS - columnExponents[j]);
      this.values[j] = shift < 32 ? mantissaOf(bits) >> shift : 0;
    }
  }
}
