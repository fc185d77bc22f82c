// How the host holds matrices and complex numbers.

/** A list of rows. */
export type Matrix = number[][];
export type Complex = [re: number, im: number];
