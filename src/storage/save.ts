import { CassetteError, messageOf } from '../errors';
import { isWholeUri } from '../message/uri';
import { dirname, join } from '../platform/builtins';
import { existsSync } from '../platform/fs';
import { type CassetteStorage, saveToStorage } from './custom-storage';
import { writeAtomically } from './disk/atomic-write';
import { forbidConversion, hasMixedLineEnds } from './disk/line-ends';
import { withClaim } from './disk/lock';
import { remove } from './disk/retry';
import { sideFileName, sideFilesMentionedIn, tidy } from './disk/side-files';
import { type SideFileWriter, storeInteraction } from './format/format-writer';
import { type CassetteFile, openCassette, readBytes } from './load';
import { applyRevision, holdsAlready, renderDocument, type Revision } from './revision';

type SideFiles = Map<string, Buffer>;

function collectInto(sideFiles: SideFiles, path: string): SideFileWriter {
  return (bytes) => {
    const name = sideFileName(path, bytes);
    sideFiles.set(name, bytes);
    return name;
  };
}

/** Writes the side files and then the cassette, which must never name one that is not there. A failure leaves none. */
async function writeFiles(path: string, text: string | undefined, sideFiles: SideFiles): Promise<void> {
  const folder = dirname(path);
  const created = [...sideFiles.keys()].map((name) => join(folder, name)).filter((file) => !existsSync(file));
  try {
    for (const [name, bytes] of sideFiles) await writeAtomically(join(folder, name), bytes);
    if ([...sideFiles.values()].some(hasMixedLineEnds)) await forbidConversion(folder);
    if (text) await writeAtomically(path, text);
  } catch (error) {
    await Promise.allSettled(created.map(remove));
    throw error;
  }
}

async function saveToFile(path: string, revise: Revision): Promise<void> {
  const current = openCassette(path);
  const sideFiles: SideFiles = new Map();
  const stored = applyRevision(path, current, revise, collectInto(sideFiles, path));
  const text = renderDocument(path, stored, current?.document);
  await writeFiles(path, holdsAlready(current, stored) ? undefined : text, sideFiles);
  await tidy(path, text, current?.sideFiles ?? []);
}

/** Puts `text` in the place of whatever is at `path`, and removes the side files that only that used. */
export async function replaceFile(path: string, text: string, sideFiles: SideFiles = new Map()): Promise<void> {
  const previous = sideFilesMentionedIn(readBytes(path));
  await writeFiles(path, text, sideFiles);
  await tidy(path, text, previous);
}

/** Writes what `source` holds as a new cassette, whatever is at `path`. */
export function writeCassette(path: string, { interactions, document }: CassetteFile): Promise<void> {
  const withoutScheme = interactions.findIndex(({ request }) => !isWholeUri(request.uri));
  if (withoutScheme !== -1) {
    throw new CassetteError(
      'ERR_CASSETTE_WRITE',
      `The URI of interaction ${withoutScheme + 1} does not start with a scheme. ` +
        'If it starts with a placeholder, write that as <NAME>.',
    );
  }
  const sideFiles: SideFiles = new Map();
  const stored = interactions.map((interaction) => storeInteraction(interaction, collectInto(sideFiles, path)));
  return replaceFile(path, renderDocument(path, stored, document), sideFiles);
}

/** Saves a cassette. It is read again under a lock first, so that what another process appended can be kept. */
export async function saveCassette(path: string, revise: Revision, storage?: CassetteStorage): Promise<void> {
  try {
    if (storage) await saveToStorage(path, revise, storage);
    else await withClaim(path, () => saveToFile(path, revise));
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
