import { CassetteError } from '../../errors';
import { inMiB, MAX_FILE_BYTES } from '../../limits';
import { util } from '../../platform/builtins';
import { positionAt, unreadable } from './unreadable';

/** What a checkout without Git LFS leaves in place of a file. */
export const LFS_POINTER = 'version https://git-lfs.github.com/spec/';

const NOT_UTF_8 =
  'it is not UTF-8 here. It was probably saved as UTF-16, or in a code page such as Windows-1252. Save it as UTF-8.';

export function fileSizeError(path: string, bytes: number): CassetteError | undefined {
  if (bytes <= MAX_FILE_BYTES) return undefined;
  return new CassetteError(
    'ERR_CASSETTE_LIMIT',
    `${path} would take ${inMiB(bytes)} or more, and the limit for a cassette is ${inMiB(MAX_FILE_BYTES)}. ` +
      `Split the test over several cassettes.`,
  );
}

export function checkFileSize(path: string, bytes: number): void {
  const error = fileSizeError(path, bytes);
  if (error) throw error;
}

/** The text of a UTF-8 file, without a byte-order mark. Any other encoding is refused, not guessed. */
export function decodeText(path: string, bytes: Buffer): string {
  checkFileSize(path, bytes.length);
  try {
    return new util.TextDecoder('utf-8', { fatal: true }).decode(bytes);
  } catch {
    const text = bytes.toString();
    const at = text.indexOf('\uFFFD');
    const problem = at === text.length - 1 ? 'it ends in half a character, so it has been cut short.' : NOT_UTF_8;
    throw unreadable(path, positionAt(text, at), problem);
  }
}

/** Names the usual causes of text that does not parse: what version control left, and UTF-16 with no mark. */
export function refuseKnownDamage(path: string, text: string): void {
  if (text.startsWith(LFS_POINTER)) {
    throw unreadable(path, positionAt(text, 0), 'it is a Git LFS pointer, not the cassette. Run "git lfs pull".');
  }
  if (text.slice(0, 2).includes('\0')) throw unreadable(path, positionAt(text, 0), NOT_UTF_8);
  const conflict = /^(?:<{7}|>{7})(?: |\r?$)/m.exec(text);
  if (conflict) {
    throw unreadable(path, positionAt(text, conflict.index), 'it holds a merge conflict. Resolve the conflict.');
  }
}
