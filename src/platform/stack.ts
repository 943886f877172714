import { isAbsolute } from 'node:path';
import { fileURLToPath } from 'node:url';

/** The stack above the running call of `callee`, to at most `depth` frames. */
export function stackAbove(callee: (...args: never[]) => unknown, depth: number): string {
  const holder = { stack: '' };
  const limit = Error.stackTraceLimit;
  Error.stackTraceLimit = depth;
  Error.captureStackTrace(holder, callee);
  Error.stackTraceLimit = limit;
  return String(holder.stack);
}

const paths = new Map<string, string>();

/** The path of a script that V8 names by its path or its URL. */
function pathOf(name: string): string | undefined {
  if (!name.startsWith('file:')) return isAbsolute(name) ? name : undefined;
  if (!paths.has(name)) paths.set(name, fileURLToPath(name));
  return paths.get(name);
}

/** The files of the calls that led to the running call of `callee`, innermost first. It is cheaper than the text. */
export function filesAbove(callee: (...args: never[]) => unknown, depth: number): string[] {
  const holder: { stack?: unknown } = {};
  const { stackTraceLimit, prepareStackTrace } = Error;
  Error.stackTraceLimit = depth;
  Error.prepareStackTrace = (_, sites) => sites.map((site) => site.getFileName());
  Error.captureStackTrace(holder, callee);
  const names = Array.isArray(holder.stack) ? (holder.stack as (string | null | undefined)[]) : [];
  Object.assign(Error, { stackTraceLimit, prepareStackTrace });
  return names.map((name) => pathOf(name ?? '')).filter((path) => path !== undefined);
}
