import { dirname, join } from 'node:path';
import { CassetteError, messageOf } from '../errors';
import type { Interaction } from '../message/interaction';
import { isWholeUri } from '../message/uri';
import { fsExtra } from '../platform/dependencies';
import { writeAtomically } from './atomic-write';
import { type CassetteStorage, saveToStorage } from './custom-storage';
import { parseCassette, readBytes } from './load';
import { withLock } from './lock';
import { renderRevision, type Revision } from './revision';
import { sideFileName } from './side-files';
import { tidy } from './tidy';

async function writeFiles(path: string, revise: Revision, before?: Buffer): Promise<void> {
  const current = parseCassette(path, before);
  const sideFiles = new Map<string, Buffer>();
  const addSideFile = (bytes: Buffer): string => {
    const name = sideFileName(path, bytes);
    sideFiles.set(name, bytes);
    return name;
  };
  const text = renderRevision(path, current, revise, addSideFile);
  // Side files go first: the cassette must never name one that is not there yet.
  for (const [name, bytes] of sideFiles) await writeAtomically(join(dirname(path), name), [bytes]);
  const isUnchanged = before?.equals(Buffer.concat(text));
  if (!isUnchanged) await writeAtomically(path, text);
  await tidy(path, text, current?.sideFiles ?? []);
}

async function saveToFile(path: string, revise: Revision): Promise<void> {
  await fsExtra().ensureDir(dirname(path));
  await withLock(path, () => writeFiles(path, revise, readBytes(path)));
}

/** Writes a new cassette, whatever is at `path`. */
export function writeCassette(path: string, interactions: Interaction[]): Promise<void> {
  const withoutScheme = interactions.findIndex(({ request }) => !isWholeUri(request.uri));
  if (withoutScheme !== -1) {
    throw new CassetteError(
      'ERR_CASSETTE_WRITE',
      `The URI of interaction ${withoutScheme + 1} does not start with a scheme. ` +
        'If it starts with a placeholder, write that as <NAME>.',
    );
  }
  return writeFiles(path, () => interactions);
}

/** Saves a cassette. It is read again under a lock first, so that what another process appended can be kept. */
export async function saveCassette(path: string, revise: Revision, storage?: CassetteStorage): Promise<void> {
  try {
    if (storage) await saveToStorage(path, revise, storage);
    else await saveToFile(path, revise);
  } catch (cause) {
    if (cause instanceof CassetteError) throw cause;
    throw new CassetteError(
      'ERR_CASSETTE_WRITE',
      `Can't save ${path}: ${messageOf(cause)}. Any earlier cassette is as it was. ` +
        'Check that the place is writable and has room, and record again.',
      { cause },
    );
  }
}
