// What a run that was interrupted in the middle of a save has left among the cassettes.
import { dirname, join } from '../../platform/builtins';
import { readFileSync, rmdirSync, rmSync } from '../../platform/fs';
import { listFolder } from '../../project/listings';
import { isWithin } from '../../project/project';
import { DRAFT_FILE } from './atomic-write';
import { isAbandoned } from './lock';
import { SIDE_FILE } from './side-files';

const HOLDER = /^\d+\+[^+]*\+\w+$/;
/** How much of a cassette's name each of its side files starts with, at least. */
const SHARED_START = 16;

const cleared = new Set<string>();

/** Whether it was a lock, and is gone. An owner's file is removed first, so that no newer lock is broken. */
function breakLock(path: string): boolean {
  const holders = listFolder(path);
  if (!holders.every((holder) => HOLDER.test(holder) && isAbandoned(join(path, holder), false))) return false;
  try {
    for (const holder of holders) rmSync(join(path, holder), { force: true });
    rmdirSync(path);
    return true;
  } catch {
    return false;
  }
}

/** A save writes its side files first, and may not have got to the cassette that names them. */
function unnamedSideFiles(folder: string, names: string[], locks: string[]): string[] {
  const starts = locks.map((lock) => lock.replace(/\.json\.lock$/, '.').slice(0, SHARED_START));
  let unnamed = names.filter(
    (name) => SIDE_FILE.test(name) && starts.some((start) => name.toLowerCase().startsWith(start)),
  );
  for (const cassette of names.filter((name) => name.endsWith('.json'))) {
    if (unnamed.length === 0) break;
    const text = readFileSync(join(folder, cassette), 'latin1').replaceAll('\0', '');
    unnamed = unnamed.filter((name) => !text.includes(SIDE_FILE.exec(name)![1]!));
  }
  return unnamed;
}

function clearFolder(folder: string): void {
  const names = listFolder(folder);
  const locks = names.filter((name) => name.endsWith('.lock'));
  const broken = locks.filter((name) => breakLock(join(folder, name)));
  const drafts = names.filter((name) => DRAFT_FILE.test(name) && isAbandoned(join(folder, name), false));
  const isQuiet = broken.length > 0 && broken.length === locks.length;
  for (const name of [...drafts, ...(isQuiet ? unnamedSideFiles(folder, names, broken) : [])]) {
    rmSync(join(folder, name), { recursive: true, force: true });
  }
}

/** Clears the folders from `dir` down to a cassette, each once in a process. */
export function clearLeftoversOnce(dir: string, path: string): void {
  for (let folder = dirname(path); !cleared.has(folder); folder = dirname(folder)) {
    cleared.add(folder);
    try {
      clearFolder(folder);
    } catch {
      // Replay works all the same, as in a checkout that can't be written.
    }
    if (folder === dir || !isWithin(dir, folder)) return;
  }
}
