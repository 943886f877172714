// From a name and options to what a run will do, with the file read.
import type { GeneratedFinder } from '../variables/made-up/finder';
import { headersNamedIn, MatchRules } from '../matching/rules';
import { type Interaction, oldestOf } from '../message/interaction';
import { now } from '../platform/clock';
import { existsSync } from '../platform/fs';
import { notify } from '../platform/notices';
import { cassettePath, displayPath, refuseCaseClash, storageKey } from '../project/names';
import { logUsage } from '../project/usage';
import { SecretPolicy } from '../secrets/policy';
import { readFromStorage } from '../storage/custom-storage';
import { clearLeftoversOnce } from '../storage/disk/leftovers';
import { type CassetteFile, openCassette } from '../storage/load';
import { foreignError } from '../storage/revision';
import { fillPlaceholders } from '../variables/placeholders';
import { applyHook } from './config/hooks';
import { type FileState, type Plan, planFor } from './config/mode';
import type { InteractionHook } from './config/options';
import type { Settings } from './config/settings';
import { generatedChunk } from './lazy-chunks';

export interface Wanted {
  name: string;
  /** A runner's set-up opens it for a test, which may never make a request. */
  isAutomatic?: boolean;
  /** It is of a hook that runs once, or of a fixture that tests share. */
  isHook?: boolean;
  /** Finds a recording of Polly.js's, which is replayed while the cassette itself is missing. */
  findPolly?(): string | undefined;
}

export interface Opened {
  name: string;
  isAutomatic: boolean;
  isHook?: boolean;
  /** It is named in `shared`. */
  isShared?: boolean;
  path: string;
  settings: Settings;
  policy: SecretPolicy;
  rules: MatchRules;
  /** Set where `generated` is. */
  finder?: GeneratedFinder;
  plan: Plan;
  exists: boolean;
  isExpired: boolean;
  /** The name of the other tool's format that the file is in. */
  foreign: string | undefined;
  /** The interactions to replay, with placeholders filled in and `beforeReplay` applied. */
  interactions: Interaction[];
  /** For each of those, its index in `saved`. */
  savedIndexes: number[];
  /** The interactions of the file, as they were read. */
  saved: Interaction[];
  recordedAt: Date;
  /**
   * As the file has it, so that a clock pinned to `recordedAt` reads the same in replay. That is to the second, but exact
   * under `clock`, which would otherwise leap too far at the first reply.
   */
  openedAt: Date;
}

/** Another tool's file is never written, so it can't be renewed. */
function stateOf(file: CassetteFile | undefined, isExpired: boolean): FileState {
  if (!file) return 'missing';
  return isExpired && !file.foreign ? 'expired' : 'present';
}

function readFromDisk(path: string, { mode, dir }: Settings, isAutomatic: boolean): CassetteFile | undefined {
  if (mode === 'off') return undefined;
  clearLeftoversOnce(dir, path);
  const file = openCassette(path);
  // Where the file system ignores case, the file that was found may be another cassette's.
  const mayClash = file ? process.platform !== 'linux' : !isAutomatic;
  if (mayClash) refuseCaseClash(dir, path);
  return file;
}

function checkFile(path: string, { foreign, warnings }: CassetteFile, { mode }: Settings): void {
  if (foreign && mode === 'all') throw foreignError(displayPath(path), foreign);
  for (const warning of warnings) notify(`${displayPath(path)}: ${warning}`);
}

function expiryNotice(path: string, oldest: Date, isForeign: boolean): string {
  return (
    `${displayPath(path)} has expired: it was recorded at ${oldest.toISOString()}. It is replayed all the same. ` +
    `To record it again, ${isForeign ? 'convert it and ' : ''}run with CASSETTE_MODE=all.`
  );
}

/** What `beforeReplay` leaves of each interaction. */
async function editedBy(
  hook: InteractionHook,
  interactions: (Interaction | undefined)[],
): Promise<typeof interactions> {
  const edited = [];
  for (const each of interactions) edited.push(each && (await applyHook(each, hook, 'beforeReplay')));
  return edited;
}

/** The saved interactions with their placeholders filled in, and a gap for each that is not to be replayed. */
function toReplay(saved: Interaction[], policy: SecretPolicy, plan: Plan): (Interaction | undefined)[] {
  if (!plan.replays && !plan.verifies) return [];
  const filled = fillPlaceholders(saved, policy);
  return plan.prunes ? filled.map((each) => (each.acceptedAt === undefined ? each : undefined)) : filled;
}

function finderFor({ generated }: Settings, saved: Interaction[]): GeneratedFinder | undefined {
  if (!generated?.length) return undefined;
  const recordedTimes = saved.flatMap(({ recordedAt, acceptedAt }) =>
    [recordedAt ?? [], acceptedAt ?? []].flat().map(Number),
  );
  return new (generatedChunk().GeneratedFinder)(generated, [...new Set(recordedTimes), now()]);
}

/** What a cassette would be under other options of matching, with just these interactions. */
export function withOtherSettings(opened: Opened, settings: Settings, interactions: Interaction[]): Opened {
  const finder = finderFor(settings, interactions);
  return {
    ...opened,
    settings,
    interactions,
    finder,
    rules: new MatchRules(settings.matchOn, settings.volatile, finder),
  };
}

function pathOf({ name, findPolly }: Wanted, { dir, storage, mode }: Settings): string {
  if (storage) return storageKey(dir, name);
  const path = cassettePath(dir, name);
  const mayUsePolly = (mode === 'once' || mode === 'none') && !existsSync(path);
  return (mayUsePolly && findPolly?.()) || path;
}

export async function open(wanted: Wanted, settings: Settings): Promise<Opened> {
  const { name, isAutomatic = false } = wanted;
  const path = pathOf(wanted, settings);
  logUsage(path, settings.dir);
  // Each promise is tracked, for every test, so only a user's own function is awaited.
  const { storage, beforeReplay } = settings;
  const isInStorage = storage && settings.mode !== 'off';
  const file = isInStorage ? await readFromStorage(path, storage) : readFromDisk(path, settings, isAutomatic);
  if (file) checkFile(path, file, settings);
  const saved = file?.interactions ?? [];
  const oldest = oldestOf(saved);
  const isExpired = oldest !== undefined && now() - oldest.getTime() > settings.expiresIn;
  const plan = planFor(settings.mode, stateOf(file, isExpired));
  if (isExpired && plan.replays) notify(expiryNotice(path, oldest, Boolean(file!.foreign)));

  const policy = new SecretPolicy(settings.redact, settings.placeholders, headersNamedIn(settings.matchOn));
  const finder = finderFor(settings, saved);
  const openedAt = new Date(settings.clock ? now() : Math.floor(now() / 1000) * 1000);
  const filled = toReplay(saved, policy, plan);
  const replayed = beforeReplay ? await editedBy(beforeReplay, filled) : filled;
  return {
    name,
    isAutomatic,
    isHook: wanted.isHook,
    path,
    settings,
    policy,
    rules: new MatchRules(settings.matchOn, settings.volatile, finder),
    finder,
    plan,
    exists: file !== undefined,
    isExpired,
    foreign: file?.foreign,
    saved,
    interactions: replayed.filter((each) => each !== undefined),
    savedIndexes: [...replayed.keys()].filter((index) => replayed[index]),
    recordedAt: new Date((plan.replays && oldest) || openedAt),
    openedAt,
  };
}
