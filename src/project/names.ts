import { CassetteError } from '../errors';
import { digest } from '../message/digest';
import { join, relative, sep } from '../platform/builtins';
import { existsSync } from '../platform/fs';
import { caseVariantsIn } from './listings';

/** Leaves room, within a file system's 255 bytes, for the suffixes of side files, locks and drafts. */
const MAX_SEGMENT_BYTES = 120;
/** Git for Windows stops at 260 characters, and this leaves 95 for the checkout and its folder of cassettes. */
const MAX_NAME_LENGTH = 160;
/** What is left of a name in the deepest folder, and in the name of a side file. */
export const SHORT_SEGMENT_BYTES = 32;
const HASH_LENGTH = 10;
// eslint-disable-next-line no-control-regex -- Unicode's classes for controls and lone surrogates are slow to compile
const REFUSED_BY_WINDOWS = /[<>:"/\\|?*\0-\x1f\x7f-\x9f\ud800-\udfff]|[. ]$/gu;
const DEVICE_NAME = /^(con|prn|aux|nul|com[\d¹²³]|lpt[\d¹²³]|conin\$|conout\$) *(?=\.|$)/i;

/** The extensions of the formats that are read. */
export const CASSETTE_FILE = /\.(json|ya?ml|har|zz)$/i;

/** The longest start of `text` that fits in `maxBytes` with no character cut. */
function truncate(text: string, maxBytes: number): string {
  const characters = [...text].slice(0, maxBytes);
  while (Buffer.byteLength(characters.join('')) > maxBytes) characters.pop();
  return characters.join('');
}

/** A file name that every system accepts. One that had to change gets a hash of the original, and stays distinct. */
export function portableSegment(given: string, maxBytes = MAX_SEGMENT_BYTES): string {
  // macOS gives some file names in decomposed form, and git checks them out composed.
  const segment = given.normalize('NFC');
  const safe = segment.replace(REFUSED_BY_WINDOWS, '_').replace(DEVICE_NAME, '$1_');
  if (safe === segment && safe !== '' && Buffer.byteLength(safe) <= maxBytes) return safe;
  const suffix = `-${digest(Buffer.from(segment, 'utf16le'), HASH_LENGTH)}`;
  return truncate(safe, maxBytes - suffix.length) + suffix;
}

function segmentsOf(name: string): string[] {
  const withoutExtension = name.replace(/(?<=[^/])\.json$/, '');
  const withoutLeadingDots = withoutExtension.replace(/^(\.\/)+/, '');
  return withoutLeadingDots.split('/').map((segment) => portableSegment(segment));
}

/** The same on every system, with its last segment cut to fit. */
function fittedSegments(name: string): string[] {
  const folders = segmentsOf(name.replaceAll('\\', '/'));
  const last = folders.pop()!;
  const room = Math.max(MAX_NAME_LENGTH - folders.join('/').length, SHORT_SEGMENT_BYTES);
  return [...folders, last.length > room ? portableSegment(last, room) : last];
}

/** The key of a cassette in a custom storage, where no length is too long. */
export function storageKey(dir: string, name: string): string {
  checkName(dir, name);
  return `${join(dir, ...segmentsOf(name))}.json`;
}

function checkName(dir: string, name: string): void {
  if (typeof name !== 'string' || name.trim() === '') {
    throw new CassetteError('ERR_CASSETTE_NAME', "A cassette needs a name, such as useCassette('users/ann', fn).");
  }
  const isAbsolute = /^([a-z]:)?[/\\]/i.test(name);
  if (isAbsolute || name.split(/[/\\]/).includes('..')) {
    throw new CassetteError(
      'ERR_CASSETTE_NAME',
      `The cassette name ${JSON.stringify(name)} leads outside ${dir}. ` +
        `Use a relative name without "..", and choose the folder with the dir option.`,
    );
  }
}

/** The file of the cassette `name` in `dir`. A name with an extension may give another tool's file as it is. */
export function cassettePath(dir: string, name: string): string {
  checkName(dir, name);
  const isExistingFile = CASSETTE_FILE.test(name) && existsSync(join(dir, name));
  return isExistingFile ? join(dir, name) : `${join(dir, ...fittedSegments(name))}.json`;
}

/** Refuses a path that differs from an existing one only in case, since macOS and Windows would merge the two. */
export function refuseCaseClash(dir: string, path: string): void {
  let folder = dir;
  for (const segment of relative(dir, path).split(sep)) {
    const twin = twinInAnotherCase(folder, segment);
    if (twin !== undefined) throw caseClash(join(folder, segment), join(folder, twin));
    folder = join(folder, segment);
  }
}

function twinInAnotherCase(folder: string, wanted: string): string | undefined {
  const variants = caseVariantsIn(folder, wanted);
  return variants.includes(wanted) ? undefined : variants[0];
}

/** The error for two paths that differ only in case. */
function caseClash(path: string, twin: string): CassetteError {
  return new CassetteError(
    'ERR_CASSETTE_NAME',
    `${path} differs from ${twin} only in case, so they would be one on macOS and Windows. Rename one of them.`,
  );
}

/** A path for messages: relative to the working folder when it lies inside it. */
export function displayPath(path: string): string {
  const short = relative(process.cwd(), path);
  return short === '' || short.startsWith('..') ? path : short;
}
