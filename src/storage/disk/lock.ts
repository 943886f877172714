// A lock between processes. proper-lockfile would leave signal handlers behind and wait on timers that tests fake.
//
// The lock is a folder that holds one file, named for its owner. It is taken by renaming a ready folder into place,
// which fails while another is there, and broken by deleting that owner's file, so no waiter can break a newer lock.
import { codeOf } from '../../errors';
import { basename, dirname, join, os } from '../../platform/builtins';
import { now, sleep, startTimer, stopTimer } from '../../platform/clock';
import { fsExtra } from '../../platform/dependencies';
import {
  existsSync,
  mkdirSync,
  renameSync,
  rmdirSync,
  rmSync,
  statSync,
  utimesSync,
  writeFileSync,
} from '../../platform/fs';
import { OTHER_RUNTIME } from '../../platform/realm';
import { listFolder } from '../../project/listings';
import { refuseCaseClash } from '../../project/names';
import { isHeld, whenReleased } from './retry';

const STALE_AFTER = 10_000;
const GIVE_UP_AFTER = 120_000;

let counter = 0;

/** Deno would ask for a permission to read the host's name. Without one, a lock is judged by its age alone. */
function host(): string {
  return OTHER_RUNTIME === 'Deno' ? '' : encodeURIComponent(os().hostname()).slice(0, 40);
}

/** A name that no other process or thread is using, from which `isAbandoned` can tell its owner. */
export function ownerName(): string {
  const moment = (process.hrtime.bigint() % 0xffffffffn).toString(36);
  const serial = counter.toString(36);
  counter++;
  return `${process.pid}+${host()}+${moment}${serial}`;
}

function isStale(modifiedAt: number): boolean {
  return now() - modifiedAt > STALE_AFTER;
}

/** Whether the file at `path`, whose name holds an `ownerName`, was left by a process that died or, with `orHung`, hangs. */
export function isAbandoned(path: string, orHung: boolean): boolean {
  const [, pid, ownerHost] = /(\d+)\+([^+]*)\+\w+(?:\.tmp)?$/.exec(path) ?? [];
  try {
    // Signal 0 sends nothing, and throws if there is no such process.
    const isHere = Boolean(ownerHost) && ownerHost === host();
    if (isHere) process.kill(Number(pid), 0);
    return (orHung || !isHere) && isStale(statSync(path).mtimeMs);
  } catch (error) {
    // EPERM means that the process lives, and is another user's.
    if (codeOf(error) !== 'EPERM') return true;
    const stats = statSync(path, { throwIfNoEntry: false });
    return isStale(stats?.mtimeMs ?? 0);
  }
}

/** Runs a step that another process may already have made needless. */
function racing(step: () => void): void {
  try {
    step();
  } catch (error) {
    if (!['ENOENT', 'ENOTEMPTY', 'EEXIST'].includes(codeOf(error)!)) throw error;
  }
}

function removeIfEmpty(lock: string): Promise<void> {
  return whenReleased(() => racing(() => rmdirSync(lock)));
}

function removeHolder(lock: string, holder: string): Promise<void> {
  return whenReleased(() => rmSync(join(lock, holder), { force: true }));
}

async function breakIfAbandoned(lock: string): Promise<void> {
  for (const holder of listFolder(lock)) {
    if (isAbandoned(join(lock, holder), true)) await removeHolder(lock, holder);
  }
  await removeIfEmpty(lock);
}

async function tryTake(lock: string, owner: string): Promise<boolean> {
  const ready = `${lock}.${owner}.tmp`;
  mkdirSync(ready);
  try {
    writeFileSync(join(ready, owner), '');
    renameSync(ready, lock);
    return true;
  } catch (error) {
    await whenReleased(() => rmSync(ready, { recursive: true, force: true }));
    if (!isHeld(error) && !['ENOTEMPTY', 'EEXIST'].includes(codeOf(error)!)) throw error;
  }
  await breakIfAbandoned(lock);
  return false;
}

/** Runs `work` while no other process works on `path`. Its folder must exist. */
export async function withLock<T>(path: string, work: () => Promise<T>): Promise<T> {
  const lock = `${path}.lock`;
  const owner = ownerName();
  const deadline = now() + GIVE_UP_AFTER;
  while (!(await tryTake(lock, owner))) {
    if (now() > deadline) throw new Error(`another process has held ${lock} for two minutes`);
    await sleep(5 + Math.random() * 20);
  }
  const heartbeat = startTimer(() => {
    racing(() => utimesSync(join(lock, owner), now() / 1000, now() / 1000));
    heartbeat.refresh();
  }, STALE_AFTER / 5);
  try {
    return await work();
  } finally {
    stopTimer(heartbeat);
    await removeHolder(lock, owner);
    await removeIfEmpty(lock);
  }
}

// Two saves at once must not make names that differ only in case, so such names share a lock.

async function makeFolder(folder: string): Promise<void> {
  const make = (): Promise<void> => fsExtra().ensureDir(folder);
  const isRoot = dirname(folder) === folder;
  await (isRoot || existsSync(folder) ? make() : withClaim(folder, make));
}

/** Runs `work` while no other process works on `path`, in any case of its letters. Makes the folders above it. */
export async function withClaim(path: string, work: () => Promise<void>): Promise<void> {
  const folder = dirname(path);
  await makeFolder(folder);
  await withLock(join(folder, basename(path).toLowerCase()), () => {
    refuseCaseClash(folder, path);
    return work();
  });
}
