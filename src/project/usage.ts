// The log of what a run did with its cassettes, which `prune` and `test` read.
import { CassetteError, messageOf } from '../errors';
import type { CassetteRequest } from '../message/message';
import { splitUri } from '../message/uri';
import { dirname, relative, resolve, sep } from '../platform/builtins';
import { appendFileSync, existsSync, mkdirSync } from '../platform/fs';
import { divertNotices } from '../platform/notices';
import type { Gist } from '../scope/miss-error';
import { ownerName } from '../storage/disk/lock';
import { projectRoot, START_FOLDER } from './project';
import type { Sighting } from './trial';

/** The extension of a usage log. Each line of one is the JSON of a `UsageEntry`. */
export const USAGE_EXTENSION = '.usage';

/** Set by `cassette-deck test`, which wants to hear of more than openings. */
export const SUMMARY_VARIABLE = 'CASSETTE_DECK_SUMMARY';

/** What else a line may tell. */
export interface UsageEvent {
  event?:
    | 'opened'
    | 'began'
    | 'ended'
    | 'replayed'
    | 'written'
    | 'missed'
    | 'failed'
    | 'sighted'
    | 'notice'
    | 'declared'
    | 'idle'
    | 'renewed'
    | 'sent'
    | 'verified'
    | 'unsaved'
    | 'waited';
  /** The folder of cassettes that it was opened in. */
  dir?: string;
  /** How many changed requests a save took in. */
  accepted?: number;
  /** A few digits of the hash of each secret that a save removed. */
  secrets?: string[];
  /** How many milliseconds a replay was idle between its requests. */
  idle?: number;
  /** The runner was told to watch, and so would never end by itself. */
  watches?: boolean;
  /** The ids that a renewed hook's cassette no longer gives. */
  lostIds?: string[];
  /** A request that went live, and would again. */
  request?: string;
  /** What failed is a test under a set-up, and no failure that a test expects. */
  endsTest?: boolean;
  gist?: Gist;
  sightings?: Sighting[];
  notice?: string;
}

export interface UsageEntry extends UsageEvent {
  /** Its absolute path on the machine that ran the test. A notice has none. */
  path: string;
  /** Its path from the project's root, with forward slashes, which holds in another checkout too. */
  relative: string;
}

let log: { given: string; file: string; root: string } | undefined;

/** It is written at once, so that a test which fails or is killed counts. */
function append(path: string, event?: UsageEvent): void {
  const given = process.env.CASSETTE_USAGE;
  if (!given) return;
  try {
    if (log?.given !== given) {
      log = { given, file: resolve(START_FOLDER, given, ownerName() + USAGE_EXTENSION), root: projectRoot() };
    }
    const entry: UsageEntry = { path, relative: path && relative(log.root, path).replaceAll(sep, '/'), ...event };
    if (!existsSync(log.file)) mkdirSync(dirname(log.file), { recursive: true });
    appendFileSync(log.file, `${JSON.stringify(entry)}\n`);
  } catch (cause) {
    throw new CassetteError(
      'ERR_CASSETTE_WRITE',
      `Can't write a usage log: ${messageOf(cause)}. Set CASSETTE_USAGE to a writable folder.`,
      { cause },
    );
  }
}

export const isSummedUp = Boolean(process.env[SUMMARY_VARIABLE] && process.env.CASSETTE_USAGE);
if (isSummedUp) divertNotices((notice) => append('', { event: 'notice', notice }));

/** Whether a command line starts a watch mode. */
export function asksToWatch(words: string[]): boolean {
  return /(?:^|\s)--watch(?:All|-path)?(?:=(?!false)\S+)?(?:\s|$)|\b(?:mocha|ava|vitest)\b.* (?:-w|watch|dev)(?:\s|$)|\bnodemon\b/.test(
    words.join(' '),
  );
}

/** Notes that a test opened `path`, if `CASSETTE_USAGE` names a folder. */
export function logUsage(path: string, dir?: string): void {
  append(
    path,
    isSummedUp
      ? { event: 'opened', dir, watches: asksToWatch([process.env.npm_lifecycle_script ?? '', ...process.argv]) }
      : undefined,
  );
}

const FOR_PRUNE = new Set<UsageEvent['event']>(['declared', 'began', 'ended']);
const used = new Set<string>();

/** Whether a test of this process has replayed or written a cassette. */
export function wasUsed(path: string): boolean {
  return used.has(path);
}

/** Notes what came of a cassette, and logs that if the run is being summed up. */
export function logEvent(path: string, event: UsageEvent): void {
  if (event.event === 'replayed' || event.event === 'written') used.add(path);
  if (isSummedUp || FOR_PRUNE.has(event.event) || event.endsTest) append(path, event);
}

/** Notes a request that has gone live, and would again in each later run of `cassette-deck test`. */
export function logSent({ method, uri }: CassetteRequest): void {
  logEvent('', { event: 'sent', request: `${method} to ${splitUri(uri).host}` });
}
