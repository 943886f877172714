import { dirname, isAbsolute, relative } from '../platform/builtins';
import { memoized } from '../platform/lazy';
import { OWN_FILE } from '../platform/realm';
import { filesAbove } from '../platform/stack';
import { isWithin, START_FOLDER } from './project';

/** How many calls are looked through for the test's own. */
const DEPTH = 30;

export function isOwnFile(file: string): boolean {
  return OWN_FILE !== undefined && isWithin(dirname(OWN_FILE), file);
}

/** Whether a file is the user's, and not a dependency's or this package's. */
export const isUsersFile: (file: string) => boolean = memoized((file) => {
  // Node names code that it was given with -e as if it were a file.
  if (!isAbsolute(file) || file.includes('[eval')) return false;
  return !isOwnFile(file) && !/(^|[/\\])node_modules[/\\]/.test(relative(START_FOLDER, file));
});

/** The test file behind the running call of `callee`: the outermost of the user's, whatever helpers it went through. */
export function callerFile(callee: (...args: never[]) => unknown): string | undefined {
  return filesAbove(callee, DEPTH).findLast(isUsersFile);
}
