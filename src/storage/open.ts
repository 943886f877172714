import { existsSync } from '../platform/fs';
import type { CassetteFile } from './cassette-file';
import { readInBatches } from './disk/batch-reader';
import { parseCassette, readBytes } from './load';

/** Reads a cassette from the disk. Gives `undefined` if it is not recorded yet. */
export function openCassette(path: string): CassetteFile | undefined {
  // Most tests under a set-up have no file, and failing to open one is slow.
  return (existsSync(path) ? readInBatches(path) : undefined) ?? parseCassette(path, readBytes(path));
}
