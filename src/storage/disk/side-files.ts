import { CassetteError, codeOf, messageOf } from '../../errors';
import { inMiB, MAX_BODY_BYTES } from '../../limits';
import { digest } from '../../message/digest';
import { basename, dirname, isAbsolute, join, resolve } from '../../platform/builtins';
import { fsExtra } from '../../platform/dependencies';
import { readFileSync, realpathSync, statSync } from '../../platform/fs';
import { listFolder } from '../../project/listings';
import { portableSegment, SHORT_SEGMENT_BYTES } from '../../project/names';
import { isWithin } from '../../project/project';
import { LFS_POINTER } from '../format/text';
import { Malformed, type Place } from '../format/unreadable';
import { beforeConversion } from './line-ends';
import { remove } from './retry';

/** The end of a side file's name, with its hash as the first group. */
export const SIDE_FILE = /\.([\da-f]{32})\.bin$/;

/**
 * The name of the side file that holds `bytes`. It starts with the cassette's own, so that each has one owner. That is
 * cut short, so that the path fits on Windows.
 */
export function sideFileName(cassettePath: string, bytes: Buffer): string {
  return `${portableSegment(basename(cassettePath, '.json'), SHORT_SEGMENT_BYTES)}.${digest(bytes)}.bin`;
}

/** Whether `name` is one that `sideFileName` gives, for this cassette or for one that has been renamed since. */
function isGeneratedName(name: string): boolean {
  return SIDE_FILE.test(name) && !/[/\\]/.test(name);
}

/** The side files that a file names, even if it can't be read as a cassette. */
export function sideFilesMentionedIn(contents: Buffer | undefined): string[] {
  const mentions = contents?.toString().matchAll(/"file"\s*:\s*"([^"\\]+\.bin)"/g) ?? [];
  return [...mentions].map(([, name]) => name!);
}

function isInside(folder: string, path: string): boolean {
  return path !== folder && isWithin(folder, path);
}

/** Reads the side file that a cassette names at `place`. Neither the name nor a link may lead out of its folder. */
export function readSideFile(cassettePath: string, name: string, place: Place): Buffer {
  const refuse = (problem: string): Malformed =>
    new Malformed(place, `names the side file ${JSON.stringify(name)}, ${problem}`);
  const outside = "which is outside the cassette's folder. Put the file beside the cassette.";
  const folder = dirname(cassettePath);
  const path = resolve(folder, name);
  if (name.includes('\\') || isAbsolute(name) || !isInside(folder, path)) throw refuse(outside);

  let bytes: Buffer;
  try {
    if (!isInside(realpathSync(folder), realpathSync(path))) throw refuse(outside);
    const stats = statSync(path);
    if (!stats.isFile()) throw refuse('which is not a file.');
    if (stats.size > MAX_BODY_BYTES) throw refuse(`which is past the limit of ${inMiB(MAX_BODY_BYTES)} for a body.`);
    bytes = readFileSync(path);
  } catch (error) {
    if (error instanceof Malformed) throw error;
    if (codeOf(error) === 'ENOENT') throw refuse('which is missing. Commit side files with their cassette.');
    throw refuse(`which can't be read: ${messageOf(error)}.`);
  }

  const hash = SIDE_FILE.exec(name)?.[1];
  if (hash !== undefined && hash === digest(bytes)) return bytes;
  const isLfsPointer = bytes.toString('latin1', 0, LFS_POINTER.length) === LFS_POINTER;
  if (isLfsPointer) throw refuse('which is a Git LFS pointer. Run "git lfs pull".');
  if (hash === undefined) return bytes;
  const restored = beforeConversion(bytes, hash);
  if (restored) return restored;
  throw refuse(
    'which no longer has the hash in its name: it was cut, or its mixed line ends were converted. ' +
      'If you edited it, give it a name without the hash.',
  );
}

// Clearing up around a cassette that has just been saved.

function mentions(text: string | Buffer, sideFile: string): boolean {
  return text.includes(JSON.stringify(sideFile));
}

/** A copy of the cassette under another name still uses the side files of the first. */
async function unusedByNeighbours(sideFiles: string[], folder: string): Promise<string[]> {
  if (sideFiles.length === 0) return [];
  const cassettes = listFolder(folder).filter((name) => name.endsWith('.json'));
  let unused = sideFiles;
  for (const cassette of cassettes) {
    const text = await fsExtra()
      .readFile(join(folder, cassette))
      .catch(() => undefined);
    if (text) unused = unused.filter((name) => !mentions(text, name));
  }
  return unused;
}

/** Removes the side files that the cassette no longer names, which may hold secrets. */
export async function tidy(path: string, text: string, previousSideFiles: string[]): Promise<void> {
  const folder = dirname(path);
  const owned = [...new Set(previousSideFiles)].filter(isGeneratedName);
  for (const name of await unusedByNeighbours(
    owned.filter((name) => !mentions(text, name)),
    folder,
  )) {
    await remove(join(folder, name)).catch((cause: unknown) => {
      const message = `${path} is saved, but ${name} can't be removed: ${messageOf(cause)}. It may hold secrets. Delete it.`;
      throw new CassetteError('ERR_CASSETTE_WRITE', message, { cause });
    });
  }
}
