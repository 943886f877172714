/** The stack above the running call of `callee`, to at most `depth` frames. */
export function stackAbove(callee: (...args: never[]) => unknown, depth: number): string {
  const holder = { stack: '' };
  const limit = Error.stackTraceLimit;
  Error.stackTraceLimit = depth;
  Error.captureStackTrace(holder, callee);
  Error.stackTraceLimit = limit;
  return String(holder.stack);
}
