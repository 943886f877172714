import { isAscii, isUtf8 } from 'node:buffer';
import { CassetteError } from '../errors';
import { inMiB, MAX_FILE_BYTES } from '../limits';
import { positionAt, unreadable } from './unreadable';

/** What a checkout without Git LFS leaves in place of a file. */
export const LFS_POINTER = 'version https://git-lfs.github.com/spec/';

/** Refuses a file that is too large to hold as text. */
export function checkFileSize(path: string, bytes: number): void {
  if (bytes <= MAX_FILE_BYTES) return;
  throw new CassetteError(
    'ERR_CASSETTE_LIMIT',
    `${path} would take ${inMiB(bytes)}, and the limit for a cassette is ${inMiB(MAX_FILE_BYTES)}. Split the test over several cassettes.`,
  );
}

/** The text of a file in UTF-8 or UTF-16, without a byte-order mark. A legacy code page is refused, not guessed. */
export function decodeText(path: string, bytes: Buffer): string {
  checkFileSize(path, bytes.length);
  const [first, second] = bytes;
  // A cassette starts with an ASCII character, so a zero byte gives away UTF-16 that has no mark.
  const littleEndian = (first === 0xff && second === 0xfe) || (first !== 0 && second === 0);
  const bigEndian = (first === 0xfe && second === 0xff) || (first === 0 && Boolean(second));
  if (littleEndian || bigEndian) {
    if (bytes.length % 2)
      throw unreadable(path, undefined, 'it is UTF-16 text that ends in half a character, so it has been cut short.');
    return (bigEndian ? Buffer.from(bytes).swap16() : bytes).toString('utf16le').replace(/^\uFEFF/, '');
  }
  if (isAscii(bytes)) return bytes.toString('latin1');
  const text = bytes.toString();
  if (isUtf8(bytes)) return text.replace(/^\uFEFF/, '');
  const at = text.indexOf('\uFFFD');
  const problem =
    at === text.length - 1
      ? 'it ends in half a character, so it has been cut short.'
      : 'it is not UTF-8 here. It was probably saved in a legacy code page such as Windows-1252. Save it as UTF-8.';
  throw unreadable(path, positionAt(text, at), problem);
}

/** Refuses text that version control left in place of a cassette. */
export function refuseGitLeftovers(path: string, text: string): void {
  if (text.startsWith(LFS_POINTER))
    throw unreadable(path, positionAt(text, 0), 'it is a Git LFS pointer, not the cassette. Run "git lfs pull".');
  const conflict = /^(?:<{7}|>{7})(?: |\r?$)/m.exec(text);
  if (conflict)
    throw unreadable(path, positionAt(text, conflict.index), 'it holds a merge conflict. Resolve the conflict.');
}
