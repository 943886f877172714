// The call stack, read from the engine's own records. Its text may have been filtered or rewritten.
import { fileURLToPath } from './builtins';
import { memoized } from './lazy';

export interface Site {
  /** A path, or the name of one of Node's own modules. */
  file: string;
  line: number;
  column: number;
}

type Callee = (...args: never[]) => unknown;

/** The path of a script, which V8 names by its path or its URL. */
export const pathOfScript: (name: string) => string = memoized((name) =>
  name.startsWith('file:') ? fileURLToPath(name) : name,
);

function fileOf(site: NodeJS.CallSite): string {
  return pathOfScript(site.getFileName() ?? '');
}

function siteOf(site: NodeJS.CallSite): Site {
  return {
    file: fileOf(site),
    line: site.getLineNumber() ?? 0,
    column: site.getColumnNumber() ?? 0,
  };
}

function readCalls<T>(callee: Callee, depth: number, read: (site: NodeJS.CallSite) => T): T[] {
  const holder: { stack?: unknown } = {};
  const { stackTraceLimit, prepareStackTrace } = Error;
  Error.stackTraceLimit = depth;
  Error.prepareStackTrace = (_, sites) => sites.map(read);
  Error.captureStackTrace(holder, callee);
  const calls = Array.isArray(holder.stack) ? (holder.stack as T[]) : [];
  Object.assign(Error, { stackTraceLimit, prepareStackTrace });
  return calls;
}

/** At most `depth` of the calls that led to the running call of `callee`, innermost first. */
export function sitesAbove(callee: Callee, depth: number): Site[] {
  return readCalls(callee, depth, siteOf);
}

/** The files of those calls alone. Finding a line takes a pass over its whole script. */
export function filesAbove(callee: Callee, depth: number): string[] {
  return readCalls(callee, depth, fileOf);
}

/** The same, with no file for a call that is only awaiting the running one. */
export function synchronousFilesAbove(callee: Callee, depth: number): string[] {
  return readCalls(callee, depth, (site) => (site.isAsync() ? '' : fileOf(site)));
}
