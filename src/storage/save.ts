import { basename, dirname, join } from 'node:path';
import { CassetteError, messageOf } from '../errors';
import type { Interaction } from '../message/interaction';
import { isWholeUri } from '../message/uri';
import { fsExtra } from '../platform/dependencies';
import { readInBatches } from './batch-reader';
import { type SideFileWriter, spellTime, storeInteraction, writeDocument, writeInteraction } from './format-writer';
import { type CassetteFile, parseCassette, readBytes } from './load';
import { isAbandoned, ownerName, withLock } from './lock';
import { ownsSideFile, sideFileName } from './side-files';
import { checkFileSize } from './text';

/** Another place or another serializer for cassettes. Either function may be async. */
export interface CassetteStorage {
  /** Gives back what `write` was given for `path`, or `undefined` if there is nothing. */
  read(path: string): string | Uint8Array | null | undefined | Promise<string | Uint8Array | null | undefined>;
  /** Keeps `data`, the cassette's JSON text. Every body is inside it, however large. */
  write(path: string, data: string): unknown;
}

/**
 * Gives the interactions to save, from the file as it is at that moment. Those that it takes from `current` keep
 * their text, with any keys that a person added; only a new `recordedAt` is carried over.
 */
export type Revision = (current: CassetteFile | undefined) => Interaction[];

/** The error for an attempt to write to another tool's cassette. */
export function foreignError(path: string, format: string, purpose = 'record'): CassetteError {
  return new CassetteError(
    'ERR_CASSETTE_FOREIGN',
    `${path} is in ${format} format, which is replayed but never written. To ${purpose}, convert it first:\n  npx cassette-deck convert ${JSON.stringify(path)} --out <dir>`,
  );
}

function render(
  path: string,
  current: CassetteFile | undefined,
  revise: Revision,
  sideFile?: SideFileWriter,
): Buffer[] {
  if (current?.foreign) throw foreignError(path, current.foreign);
  const kept = new Map(
    current?.interactions.map((interaction, index) => [
      interaction,
      { stored: current.document!.interactions[index]!, recordedAt: interaction.recordedAt },
    ]),
  );
  let size = 0;
  const texts = revise(current).map((interaction) => {
    const old = kept.get(interaction);
    const stored =
      old &&
      (old.recordedAt === interaction.recordedAt
        ? old.stored
        : { ...old.stored, recordedAt: spellTime(interaction.recordedAt!) });
    const text = writeInteraction(stored ?? storeInteraction(interaction, sideFile));
    checkFileSize(path, (size += text.length + 2));
    return text;
  });
  return writeDocument(texts, current?.document);
}

/** `writev` stops short on a full disk, and it is the next call that fails. */
async function writePieces(file: number, pieces: Buffer[]): Promise<void> {
  const { bytesWritten } = await fsExtra().writev(file, pieces);
  if (bytesWritten < pieces.reduce((size, { length }) => size + length, 0))
    await fsExtra().writeFile(file, Buffer.concat(pieces).subarray(bytesWritten));
}

/** Replaces a file in one step, so that a crash leaves the old one or the new one. A link keeps pointing at it. */
export async function writeAtomically(path: string, pieces: Buffer[]): Promise<void> {
  const fs = fsExtra();
  const old = fs.statSync(path, { throwIfNoEntry: false });
  const target = old ? fs.realpathSync(path) : path;
  const draft = `${target}.${ownerName()}.tmp`;
  try {
    await fs.ensureDir(dirname(draft));
    const file = await fs.open(draft, 'w', old?.mode);
    await writePieces(file, pieces).finally(() => fs.close(file));
    await fs.rename(draft, target);
  } catch (error) {
    await fs.remove(draft).catch(() => {});
    throw error;
  }
}

/** Removes the side files that the cassette no longer names, which may hold secrets, and a killed save's drafts. */
async function tidy(path: string, text: Buffer[], previous: string[]): Promise<void> {
  const [fs, folder, stem] = [fsExtra(), dirname(path), basename(path, '.json')];
  const names = await fs.readdir(folder);
  const drafts = names.filter(
    (name) => name.startsWith(`${stem}.`) && /\.\d+\+[^+]*\+\w+\.tmp$/.test(name) && isAbandoned(join(folder, name)),
  );
  let unused = previous.filter(
    (name) => ownsSideFile(path, name) && !text.some((piece) => piece.includes(JSON.stringify(name))),
  );
  // A copy of the cassette under another name still uses the side files of the first.
  for (const sibling of unused.length > 0 ? names.filter((name) => name.endsWith('.json')) : []) {
    const bytes = await fs.readFile(join(folder, sibling)).catch(() => undefined);
    unused = unused.filter((name) => !bytes?.includes(JSON.stringify(name)));
  }
  await Promise.all([...drafts, ...unused].map((name) => fs.remove(join(folder, name))));
}

async function writeFiles(path: string, revise: Revision, before?: Buffer): Promise<void> {
  const current = parseCassette(path, before);
  const sideFiles = new Map<string, Buffer>();
  const text = render(path, current, revise, (bytes) => {
    const name = sideFileName(path, bytes);
    sideFiles.set(name, bytes);
    return name;
  });
  // Side files go first: the cassette must never name one that is not there yet.
  for (const [name, bytes] of sideFiles) await writeAtomically(join(dirname(path), name), [bytes]);
  if (!before?.equals(Buffer.concat(text))) await writeAtomically(path, text);
  await tidy(path, text, current?.sideFiles ?? []);
}

async function saveToFile(path: string, revise: Revision): Promise<void> {
  await fsExtra().ensureDir(dirname(path));
  await withLock(path, () => writeFiles(path, revise, readBytes(path)));
}

/** Writes a new cassette, whatever is at `path`. */
export function writeCassette(path: string, interactions: Interaction[]): Promise<void> {
  const odd = interactions.findIndex(({ request }) => !isWholeUri(request.uri));
  if (odd !== -1)
    throw new CassetteError(
      'ERR_CASSETTE_WRITE',
      `The URI of interaction ${odd + 1} does not start with a scheme. If it starts with a placeholder, write that as <NAME>.`,
    );
  return writeFiles(path, () => interactions);
}

/** Reads a cassette from `storage`, or from the disk without one. Gives `undefined` if it is not recorded yet. */
export async function openCassette(path: string, storage?: CassetteStorage): Promise<CassetteFile | undefined> {
  if (!storage) return readInBatches(path) ?? parseCassette(path, readBytes(path));
  let data: Awaited<ReturnType<CassetteStorage['read']>>;
  try {
    data = await storage.read(path);
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException | undefined)?.code === 'ENOENT') return undefined;
    throw new CassetteError('ERR_CASSETTE_UNREADABLE', `storage.read failed for ${path}: ${messageOf(cause)}`, {
      cause,
    });
  }
  if (data === null || data === undefined || typeof data === 'string') return parseCassette(path, data ?? undefined);
  if (ArrayBuffer.isView(data)) return parseCassette(path, Buffer.from(data));
  throw new CassetteError(
    'ERR_CASSETTE_UNREADABLE',
    `storage.read must give the cassette's JSON as a string or bytes, or undefined, but gave another value for ${path}.`,
  );
}

/** The latest save to each path of a custom storage, for the next one to wait on. */
const storing = new Map<string, Promise<unknown>>();

async function saveToStorage(path: string, revise: Revision, storage: CassetteStorage): Promise<void> {
  const write = async (): Promise<unknown> =>
    storage.write(path, Buffer.concat(render(path, await openCassette(path, storage), revise)).toString());
  const turn = (storing.get(path) ?? Promise.resolve()).then(write, write);
  storing.set(path, turn);
  await turn.finally(() => storing.get(path) === turn && storing.delete(path));
}

/** Saves a cassette. It is read again under a lock first, so that what another process appended can be kept. */
export async function saveCassette(path: string, revise: Revision, storage?: CassetteStorage): Promise<void> {
  try {
    await (storage ? saveToStorage(path, revise, storage) : saveToFile(path, revise));
  } catch (cause) {
    if (cause instanceof CassetteError) throw cause;
    throw new CassetteError(
      'ERR_CASSETTE_WRITE',
      `Can't save ${path}: ${messageOf(cause)}. Any earlier cassette is as it was. Check that the place is writable and has room, and record again.`,
      { cause },
    );
  }
}
