import { optionError, suggest } from '../../options/check';
import { ciInfo } from '../../platform/dependencies';

/**
 * When a cassette records and when it replays.
 * - `once` records if there is no file, and otherwise only replays.
 * - `new_episodes` replays what it can, and appends the rest.
 * - `update` records what is new or stale, and drops what the run did not use.
 * - `accept` replays a recording that is stale or has another query, and saves the new request in its place, offline.
 * - `all` records everything again.
 * - `none` only replays.
 * - `off` sends everything live.
 * - `verify` sends everything live, and fails if a reply has changed shape.
 */
export type Mode = 'once' | 'new_episodes' | 'update' | 'accept' | 'all' | 'none' | 'off' | 'verify';

/** What a run does with a cassette. */
export interface Plan {
  /** It answers from the file. */
  replays: boolean;
  /** It records what it does not answer. */
  records: boolean;
  /** What it saves takes the place of the file, rather than joining it. */
  replaces: boolean;
  /** The file keeps just what the run used, and a stale recording is made anew. */
  prunes: boolean;
  /** The file is many tests', and holds each request once. What is recorded again is kept old, is renewed, or is renewed if it has really changed. */
  shares?: 'keeps' | 'renews' | 'updates';
  /** It sends every request live, compares the replies with the file, and saves nothing. */
  verifies?: boolean;
  /** A changed request gets its old reply, and is saved in the place of the old one. */
  accepts?: boolean;
}

export type FileState = 'missing' | 'present' | 'expired';

const LIVE: Plan = { replays: false, records: false, replaces: false, prunes: false };
const REPLAY: Plan = { ...LIVE, replays: true };
const APPEND: Plan = { ...REPLAY, records: true };
const UPDATE: Plan = { ...APPEND, replaces: true, prunes: true };
const REPLACE: Plan = { ...LIVE, records: true, replaces: true };
const VERIFY: Plan = { ...LIVE, verifies: true };

const ACCEPT: Plan = { ...REPLAY, accepts: true };

const PLANS: Record<Mode, Record<FileState, Plan>> = {
  once: { missing: APPEND, present: REPLAY, expired: REPLACE },
  new_episodes: { missing: APPEND, present: APPEND, expired: REPLACE },
  all: { missing: REPLACE, present: REPLACE, expired: REPLACE },
  none: { missing: REPLAY, present: REPLAY, expired: REPLAY },
  off: { missing: LIVE, present: LIVE, expired: LIVE },
  update: { missing: UPDATE, present: UPDATE, expired: REPLACE },
  verify: { missing: VERIFY, present: VERIFY, expired: VERIFY },
  accept: { missing: REPLAY, present: ACCEPT, expired: ACCEPT },
};

export function planFor(mode: Mode, file: FileState): Plan {
  return PLANS[mode][file];
}

/**
 * The plan for a shared cassette, in a test that records under `plan`. With a clock, the test will replay at the time
 * of its own recording, when an older token may have expired.
 */
export function planForShared(plan: Plan, hasClock: boolean): Plan {
  const otherwise = plan.prunes ? 'updates' : 'keeps';
  return { ...LIVE, records: true, shares: hasClock || (plan.replaces && !plan.prunes) ? 'renews' : otherwise };
}

/** Reads a mode in any case, with `-` for `_`. `place` names where it was given. */
export function parseMode(value: unknown, place: string): Mode {
  const mode = typeof value === 'string' ? value.trim().toLowerCase().replaceAll('-', '_') : String(value);
  if (typeof value === 'string' && Object.hasOwn(PLANS, mode)) return mode as Mode;
  throw optionError(`${place} is ${JSON.stringify(value)}, which is not a mode. ${suggest(mode, Object.keys(PLANS))}`);
}

export interface ChosenMode {
  mode: Mode;
  source: 'option' | 'CASSETTE_MODE' | 'configure' | 'config file' | 'CI' | 'default';
}

/** The mode that `cassette-deck test` has chosen. It holds even if the command's script sets `CASSETTE_MODE`. */
export const RUN_MODE_VARIABLE = 'CASSETTE_DECK_MODE';

/** Set for the later runs of that command, in which no cassette records, whatever its own mode. */
export const OFFLINE_VARIABLE = 'CASSETTE_DECK_OFFLINE';

/** `CI` decides if it is set. Some services, such as Azure Pipelines, set only variables of their own. */
function isOnCi(): boolean {
  const ci = process.env.CI?.trim();
  return ci ? !/^(?:false|0)$/i.test(ci) : ciInfo().isCI;
}

/** The first of: the call's option, `CASSETTE_MODE`, `configure()`, `none` on CI, and `once`. */
export function chooseMode(option: string | undefined, configured: string | undefined): ChosenMode {
  const variable = process.env[RUN_MODE_VARIABLE] || process.env.CASSETTE_MODE;
  const own = option === undefined ? undefined : parseMode(option, 'options.mode');
  if (own && (own === 'off' || !process.env[OFFLINE_VARIABLE])) return { mode: own, source: 'option' };
  if (variable?.trim()) return { mode: parseMode(variable, 'CASSETTE_MODE'), source: 'CASSETTE_MODE' };
  if (configured !== undefined) return { mode: parseMode(configured, 'options.mode'), source: 'configure' };
  return isOnCi() ? { mode: 'none', source: 'CI' } : { mode: 'once', source: 'default' };
}
