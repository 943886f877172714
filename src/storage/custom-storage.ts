// Cassettes that are kept by the `storage` option, in place of the disk.
import { CassetteError, messageOf } from '../errors';
import { type CassetteFile, parseCassette } from './load';
import { applyRevision, renderDocument, type Revision } from './revision';

/** Another place or another serializer for cassettes. Either function may be async. */
export interface CassetteStorage {
  /** Gives back what `write` was given for `path`, or `undefined` if there is nothing. */
  read(path: string): string | Uint8Array | null | undefined | Promise<string | Uint8Array | null | undefined>;
  /** Keeps `data`, the cassette's JSON text. Every body is inside it, however large. */
  write(path: string, data: string): unknown;
}

/** The latest save to each path, for the next one to wait on. */
const latestSaves = new Map<string, Promise<void>>();

/** Reads a cassette from `storage`. Gives `undefined` if it is not recorded yet. */
export async function readFromStorage(path: string, storage: CassetteStorage): Promise<CassetteFile | undefined> {
  let data: Awaited<ReturnType<CassetteStorage['read']>>;
  try {
    data = await storage.read(path);
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException | undefined)?.code === 'ENOENT') return undefined;
    const message = `storage.read failed for ${path}: ${messageOf(cause)}`;
    throw new CassetteError('ERR_CASSETTE_UNREADABLE', message, { cause });
  }
  if (data === null || data === undefined) return undefined;
  if (typeof data === 'string') return parseCassette(path, data);
  if (ArrayBuffer.isView(data)) return parseCassette(path, Buffer.from(data));
  throw new CassetteError(
    'ERR_CASSETTE_UNREADABLE',
    "storage.read must give the cassette's JSON as a string or bytes, or undefined, " +
      `but gave another value for ${path}.`,
  );
}

/** Saves a cassette to `storage`, once this process's earlier saves to the same path have ended. */
export async function saveToStorage(path: string, revise: Revision, storage: CassetteStorage): Promise<void> {
  const write = async (): Promise<void> => {
    const current = await readFromStorage(path, storage);
    const text = renderDocument(path, applyRevision(path, current, revise), current?.document);
    await storage.write(path, text);
  };
  const previous = latestSaves.get(path) ?? Promise.resolve();
  const save = previous.then(write, write);
  latestSaves.set(path, save);
  try {
    await save;
  } finally {
    if (latestSaves.get(path) === save) latestSaves.delete(path);
  }
}
