import type { CassetteRequest } from '../../message/message';
import { join } from '../../platform/builtins';
import { lstatSync } from '../../platform/fs';
import { listFolder } from '../../project/listings';
import { openCassette } from '../load';

/** A miss must come at once, so only this many bytes of a folder's cassettes are read. */
const MAX_READ = 20 * 1024 * 1024;

/** The requests of each readable cassette in a folder and those below it, as far as that limit allows. */
export function* requestsUnder(dir: string): Generator<[path: string, request: CassetteRequest]> {
  let room = MAX_READ;
  const folders = [dir];
  for (const folder of folders) {
    for (const name of listFolder(folder).filter((each) => each !== 'node_modules' && !each.startsWith('.git'))) {
      const path = join(folder, name);
      try {
        const stats = lstatSync(path);
        if (stats.isDirectory()) folders.push(path);
        if (!stats.isFile() || !name.endsWith('.json') || stats.size > room) continue;
        room -= stats.size;
        for (const { request } of openCassette(path)?.interactions ?? []) yield [path, request];
      } catch {
        // It is no cassette, or is damaged. Its own test reports that.
      }
    }
  }
}
