// From a name and options to what a run will do, with the file read.
import { type Interaction, oldestOf } from '../message/interaction';
import { now } from '../platform/clock';
import { notify } from '../platform/notices';
import { SecretPolicy } from '../secrets/policy';
import { fillPlaceholders } from '../secrets/restore/placeholders';
import type { CassetteFile } from '../storage/cassette-file';
import { cassettePath, displayPath, refuseCaseClash } from '../storage/names';
import { openCassette } from '../storage/open';
import { foreignError } from '../storage/revision';
import { logUsage } from '../storage/usage';
import { applyHook } from './hooks';
import { type FileState, type Plan, planFor } from './mode';
import { type CassetteOptions, resolveSettings, type Settings } from './options';

/** Everything that is settled when a cassette opens. */
export interface Opened {
  path: string;
  settings: Settings;
  policy: SecretPolicy;
  plan: Plan;
  exists: boolean;
  isExpired: boolean;
  /** The name of the other tool's format that the file is in. */
  foreign: string | undefined;
  /** The interactions to replay, with placeholders filled in and `beforeReplay` applied. */
  interactions: Interaction[];
  /** Whether any of them may hold the marker of a removed value. */
  mayHaveMarkers: boolean;
  recordedAt: Date;
  /** To the second, as the file has it, so that a clock pinned to `recordedAt` reads the same in replay. */
  openedAt: Date;
}

/** Another tool's file is never written, so it can't be renewed. */
function stateOf(file: CassetteFile | undefined, isExpired: boolean): FileState {
  if (!file) return 'missing';
  return isExpired && !file.foreign ? 'expired' : 'present';
}

/** Checks the name and the options, and reads the cassette. */
export async function open(name: string, options: CassetteOptions): Promise<Opened> {
  const settings = resolveSettings(options);
  const { mode, storage, beforeReplay } = settings;
  const path = cassettePath(settings.dir, name);
  logUsage(path);
  const file = mode === 'off' ? undefined : await openCassette(path, storage);
  // Where the file system ignores case, the file that was found may be another cassette's.
  if (mode !== 'off' && !storage && (!file || process.platform !== 'linux')) refuseCaseClash(settings.dir, path);
  if (file?.foreign && mode === 'all') throw foreignError(displayPath(path), file.foreign);
  for (const warning of file?.warnings ?? []) notify(`${displayPath(path)}: ${warning}`);

  const oldest = oldestOf(file?.interactions ?? [])?.getTime() ?? Infinity;
  const isExpired = now() - oldest > settings.expiresIn;
  const plan = planFor(mode, stateOf(file, isExpired));
  if (isExpired && plan.replays) {
    notify(
      `${displayPath(path)} has expired: it was recorded at ${new Date(oldest).toISOString()}. It is replayed all the same. To record it again, ${file!.foreign ? 'convert it and ' : ''}run with CASSETTE_MODE=all.`,
    );
  }

  const policy = new SecretPolicy(settings.redact, settings.placeholders);
  const saved = plan.replays && file ? fillPlaceholders(file.interactions, policy) : [];
  const interactions = beforeReplay ? await applyHook(saved, beforeReplay, 'beforeReplay') : saved;
  const openedAt = new Date(Math.floor(now() / 1000) * 1000);
  const recordedAt = new Date(plan.replays && oldest < Infinity ? oldest : openedAt);
  const mayHaveMarkers = !file?.hasNoMarkers || beforeReplay !== undefined;
  return {
    path,
    settings,
    policy,
    plan,
    exists: file !== undefined,
    isExpired,
    foreign: file?.foreign,
    interactions,
    mayHaveMarkers,
    recordedAt,
    openedAt,
  };
}
