// What a run did with its cassettes, from its usage logs.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { brokenNotice } from '../../cassette/explain/broken-tests';
import { join, relative, sep } from '../../platform/builtins';
import { addTo } from '../../platform/groups';
import type { UsageEntry } from '../../project/usage';
import type { Gist } from '../../scope/miss-error';
import { loadFile } from '../../storage/load';
import { fileId, findCassettes, isFolder } from '../files';
import { logsAt, readLog } from '../usage-logs';

/** The cassettes by what became of each, as sorted paths from the working folder. */
export type Report = Record<'replayed' | 'written' | 'missed' | 'unused', string[]>;

export interface MissGroup {
  gist: Gist;
  paths: string[];
}

export interface RunOutcome {
  report: Report;
  hasOpened: boolean;
  /** How many changed requests were taken in. */
  accepted: number;
  verified: number;
  /** How many secrets the saves removed. */
  secrets: number;
  /** How many milliseconds the replays were idle between their requests. */
  idle: number;
  /** The written cassettes that git ignores. */
  ignored: string[];
  watches: boolean;
  hasFailures: boolean;
  failed: string[];
  /** A notice for each renewed hook that has left tests broken. */
  broken: string[];
  /** A request that went live past every cassette. */
  sent?: string;
  /** The largest first. */
  misses: MissGroup[];
  /** Each missing cassette for which a file that no test opened holds the request that missed. */
  renames: { from: string; to: string }[];
  /** Each kind's notices. */
  notices: string[][];
}

const UNEXPLAINED: Gist = { what: 'of other kinds', modes: [] };

/** A path as the summary shows it. */
export function fromHere(path: string): string {
  return relative(process.cwd(), path).replaceAll(sep, '/');
}

function isCassette(path: string): boolean {
  try {
    return loadFile(path).interactions.length > 0;
  } catch {
    return false;
  }
}

function unusedAmong(entries: UsageEntry[]): string[] {
  const idle = new Set(entries.filter(({ event }) => event === 'idle').map(({ path }) => path));
  const opened = new Set(entries.map(({ path }) => path).filter((path) => !idle.has(path)));
  const folders = [...new Set(entries.flatMap(({ dir }) => dir ?? []))];
  // A package's own folder holds much else.
  const own = folders.filter((folder) => isFolder(folder) && !existsSync(join(folder, 'package.json')));
  const others = own.length === 0 ? [] : findCassettes(own).filter(({ path }) => !opened.has(path));
  const ids = new Set(others.length === 0 ? [] : [...opened].map(fileId));
  return others.map(({ path }) => path).filter((path) => !ids.has(fileId(path)) && isCassette(path));
}

function missGroups(entries: UsageEntry[]): MissGroup[] {
  const groups = new Map<string, UsageEntry[]>();
  // A test that was retried has missed twice.
  for (const entry of new Map(entries.map((each) => [each.path, each])).values()) {
    const { what, modes, advice } = entry.gist ?? UNEXPLAINED;
    addTo(groups, JSON.stringify([what, modes.length > 0 ? modes : advice]), entry);
  }
  return [...groups.values()]
    .map((group) => ({ gist: group[0]!.gist ?? UNEXPLAINED, paths: group.map(({ path }) => fromHere(path)).sort() }))
    .sort((a, b) => b.paths.length - a.paths.length);
}

function renamesIn(entries: UsageEntry[]): RunOutcome['renames'] {
  const taken = new Set(entries.map(({ path }) => path));
  const missed = entries.filter(({ event }) => event === 'missed');
  return [...new Map(missed.map((each) => [each.path, each])).values()].flatMap(({ path, gist }) => {
    const from = gist?.holders?.find((holder) => !taken.has(holder));
    if (from === undefined) return [];
    taken.add(from);
    return { from: fromHere(from), to: fromHere(path) };
  });
}

/** A notice starts with its particulars, and ends in advice that is the same for its whole kind. */
function noticesByKind(notices: string[]): string[][] {
  const kinds = new Map<string, string[]>();
  for (const notice of [...new Set(notices)].sort()) addTo(kinds, notice.split(/\.\s+/).at(-1)!, notice);
  return [...kinds.values()];
}

/** Those of `paths` that git ignores. Outside a repository, or without git, there are none. */
function ignoredByGit(paths: string[]): string[] {
  const { stdout } = spawnSync('git', ['check-ignore', '--stdin', '-z'], { input: paths.join('\0'), encoding: 'utf8' });
  return stdout?.split('\0').filter(Boolean) ?? [];
}

/** Reads the logs in a folder, or `only` what they tell of these cassettes. */
export function outcomeIn(folder: string, only?: string[]): RunOutcome {
  const wanted = only && new Set(only);
  const entries = logsAt(folder)
    .flatMap(readLog)
    .filter(({ path }) => wanted?.has(fromHere(path)) ?? true);
  const having = (wanted: UsageEntry['event']): UsageEntry[] => entries.filter(({ event }) => event === wanted);
  const counted = new Set<string>();
  const take = (paths: string[]): string[] => {
    const fresh = [...new Set(paths)].filter((path) => !counted.has(path));
    for (const path of fresh) counted.add(path);
    return fresh.map(fromHere).sort();
  };
  const [missed, written, replayed] = (['missed', 'written', 'replayed'] as const).map((event) =>
    take(having(event).map(({ path }) => path)),
  );
  // A test that was tried again may have saved its cassette after all.
  const saved = new Set(having('written').map(({ path }) => path));
  const isStillTrue = ({ event, path }: UsageEntry): boolean => event !== 'unsaved' || !saved.has(path);
  return {
    report: { replayed: replayed!, written: written!, missed: missed!, unused: take(unusedAmong(entries)) },
    hasOpened: entries.some(({ path, event }) => path !== '' && event !== 'declared'),
    broken: having('renewed').flatMap(({ path, lostIds = [] }) => brokenNotice(path, lostIds) ?? []),
    sent: having('sent')[0]?.request,
    accepted: entries.reduce((sum, { accepted = 0 }) => sum + accepted, 0),
    failed: [...new Set(having('failed').map(({ path }) => path))].filter(existsSync).map(fromHere).sort(),
    verified: new Set(having('verified').map(({ path }) => path)).size,
    secrets: new Set(entries.flatMap(({ secrets = [] }) => secrets)).size,
    idle: entries.reduce((sum, { idle = 0 }) => sum + idle, 0),
    ignored: written!.length > 0 ? ignoredByGit(written!) : [],
    watches: entries.some(({ watches }) => watches),
    hasFailures: having('failed').length > 0,
    misses: missGroups(having('missed')),
    renames: renamesIn(entries),
    notices: noticesByKind(entries.filter(isStillTrue).flatMap(({ notice }) => notice ?? [])),
  };
}
