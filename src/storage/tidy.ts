// Clearing up around a cassette that has just been saved.
import { basename, dirname, join } from 'node:path';
import { fsExtra } from '../platform/dependencies';
import { DRAFT_FILE } from './atomic-write';
import { isAbandoned } from './lock';
import { ownsSideFile } from './side-files';

function mentions(text: Buffer, sideFile: string): boolean {
  return text.includes(JSON.stringify(sideFile));
}

function abandonedDrafts(path: string, neighbours: string[]): string[] {
  const folder = dirname(path);
  const prefix = `${basename(path, '.json')}.`;
  const drafts = neighbours.filter((name) => name.startsWith(prefix) && DRAFT_FILE.test(name));
  return drafts.filter((name) => isAbandoned(join(folder, name)));
}

/** A copy of the cassette under another name still uses the side files of the first. */
async function unusedByNeighbours(sideFiles: string[], folder: string, neighbours: string[]): Promise<string[]> {
  if (sideFiles.length === 0) return [];
  const cassettes = neighbours.filter((name) => name.endsWith('.json'));
  let unused = sideFiles;
  for (const cassette of cassettes) {
    const text = await fsExtra()
      .readFile(join(folder, cassette))
      .catch(() => undefined);
    if (text) unused = unused.filter((name) => !mentions(text, name));
  }
  return unused;
}

/** Removes the side files that the cassette no longer names, which may hold secrets, and a killed save's drafts. */
export async function tidy(path: string, text: Buffer[], previousSideFiles: string[]): Promise<void> {
  const fs = fsExtra();
  const folder = dirname(path);
  const neighbours = await fs.readdir(folder);
  const drafts = abandonedDrafts(path, neighbours);
  const owned = previousSideFiles.filter((name) => ownsSideFile(path, name));
  const dropped = owned.filter((name) => !text.some((piece) => mentions(piece, name)));
  const unused = await unusedByNeighbours(dropped, folder, neighbours);
  await Promise.all([...drafts, ...unused].map((name) => fs.remove(join(folder, name))));
}
