import { join, os, resolve } from './builtins';
import { mkdtempSync } from './fs';

/** A Unix socket's path has about 100 bytes at most, of which a folder and the name in it take 20. */
const MAX_BYTES = 80;

/** It is read before any test can point the variable at a folder of its own, which it would then remove. */
const FIRST_TEMPORARY = process.env.TMPDIR;

/** The system's temporary folder, and then the usual others, where a socket's path fits in them. */
function temporaryFolders(): string[] {
  if (process.platform === 'win32') return [resolve(os().tmpdir())];
  const usual = resolve(process.env.TMPDIR === FIRST_TEMPORARY ? os().tmpdir() : FIRST_TEMPORARY || '/tmp');
  return [usual, '/tmp', '/var/tmp'].filter((folder) => Buffer.byteLength(folder) <= MAX_BYTES);
}

/** A new folder for sockets that only this user can enter, unless no temporary folder can be written to. */
export function makeSocketFolder(): string | undefined {
  for (const parent of temporaryFolders()) {
    try {
      return mkdtempSync(join(parent, 'deck-'));
    } catch {
      // The next one may do.
    }
  }
  return undefined;
}
