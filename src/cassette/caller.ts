import { relative } from 'node:path';
import { filesAbove } from '../platform/stack';
import { isWithin, START_FOLDER } from '../storage/project';

/** How many calls are looked through for the test's own. */
const DEPTH = 30;

/** Whether a file is the user's, and not a dependency's or this package's. */
export function isUsersFile(file: string): boolean {
  return !/(^|[/\\])node_modules[/\\]/.test(relative(START_FOLDER, file)) && !isWithin(__dirname, file);
}

/** The test file behind the running call of `callee`: the outermost of the user's, whatever helpers it went through. */
export function callerFile(callee: (...args: never[]) => unknown): string | undefined {
  // Node names code that it was given with -e as if it were a file.
  return filesAbove(callee, DEPTH).findLast((file) => !file.includes('[eval') && isUsersFile(file));
}
