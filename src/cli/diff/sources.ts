// Which files `diff` compares, when it is given two files or two folders.
import { existsSync } from 'node:fs';
import { optionError } from '../../options/check';
import { join, resolve } from '../../platform/builtins';
import { type CassetteFile, loadFile } from '../../storage/load';
import { findCassettes, type Found, isFolder, shownPath } from '../files';

/** A cassette's two versions. Each gives `undefined` where there is no such file. */
export interface Versions extends Found {
  readOld(): CassetteFile | undefined;
  readNew(): CassetteFile | undefined;
}

export function loadIfPresent(path: string): CassetteFile | undefined {
  return existsSync(path) ? loadFile(path) : undefined;
}

function versionsAt(oldPath: string, path: string, route: string): Versions {
  return { path, route, readOld: () => loadIfPresent(oldPath), readNew: () => loadIfPresent(path) };
}

/** Two files, or the cassettes of two folders, paired by their paths within them. */
export function versionsOnDisk(paths: string[]): Versions[] {
  if (paths.length !== 2) {
    throw optionError('diff needs two files or two folders: cassette-deck diff <old> <new>. Or use diff --git.');
  }
  const [before, after] = paths.map((path) => resolve(path)) as [string, string];
  const missing = [before, after].find((path) => !existsSync(path));
  if (missing) throw optionError(`There is no file or folder ${shownPath(missing)}. Check the path.`);
  if (isFolder(before) !== isFolder(after)) throw optionError('diff needs two files or two folders, not one of each.');
  if (!isFolder(before)) return [versionsAt(before, after, '')];
  const routes = new Set([...findCassettes([before]), ...findCassettes([after])].map(({ route }) => route));
  return [...routes].sort().map((route) => versionsAt(join(before, route), join(after, route), route));
}
