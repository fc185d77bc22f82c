/** Calls `compute` when its result is first asked for, and not again. */
export function once<Result>(compute: () => Result): () => Result {
  let kept: { result: Result } | undefined;
  return () => (kept ??= { result: compute() }).result;
}
