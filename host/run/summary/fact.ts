/** One line of a summary, in the terminal or on a page. */
export type Fact = readonly [label: string, value: string];
