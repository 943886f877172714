// From the layers of options to the settings of one cassette.
import type { Matcher } from '../../matching/rules';
import { parseDuration } from '../../options/check';
import { join, resolve } from '../../platform/builtins';
import { OTHER_RUNTIME } from '../../platform/realm';
import { callerFile } from '../../project/caller';
import { type Project, projectOf, START_FOLDER } from '../../project/project';
import type { IgnoreRule } from '../../scope/ignore';
import { checkConfig, checkOptions } from './check-options';
import { fileConfigs } from './config-file';
import { chooseMode, type ChosenMode } from './mode';
import type { CassetteOptions, Config, OnStale } from './options';
import { guardOutside } from './outside';

/** The options of one cassette, with the defaults filled in. */
export interface Settings extends Omit<CassetteOptions, 'mode' | 'expiresIn'>, ChosenMode {
  project: Project;
  testFile?: string;
  /** Absolute. */
  dir: string;
  matchOn: readonly Matcher[];
  onStale: OnStale;
  /** In milliseconds. */
  expiresIn: number;
}

/** Where `matchOn` is not set, these find the recordings, and any other difference makes one stale. */
const DEFAULT_MATCH_ON: readonly Matcher[] = ['method', 'uri'];

const REDACT_LISTS = ['headers', 'query', 'fields', 'cookies', 'keep'] as const;

let configured: Config = {};
/** What a runner's set-up puts beneath everything else. */
let setUpDefaults: Config = {};

/** Names are added to those beneath, so that one more secret does not expose the others. */
export function joinRedact(beneath: Config['redact'], own: Config['redact']): Config['redact'] {
  if (typeof beneath !== 'object' || own === false) return own ?? beneath;
  if (typeof own !== 'object') return beneath;
  return Object.fromEntries(REDACT_LISTS.map((kind) => [kind, [...(beneath[kind] ?? []), ...(own[kind] ?? [])]]));
}

/** `own` over `beneath`. An option replaces the one beneath, but placeholders, names to redact and `silence` add up. */
export function layered(beneath: Config, own: Config): Config {
  const given = Object.entries(own).filter(([, value]) => value !== undefined);
  if (given.length === 0) return beneath;
  return {
    ...beneath,
    ...Object.fromEntries(given),
    placeholders: { ...beneath.placeholders, ...own.placeholders },
    redact: joinRedact(beneath.redact, own.redact),
    ...(beneath.silence && own.silence && { silence: ([] as IgnoreRule[]).concat(beneath.silence, own.silence) }),
  };
}

/** The options beneath those of a call. */
export function defaultsFor(project: Project): Config {
  return [...fileConfigs(project), configured].reduce(layered, setUpDefaults);
}

/** Reads a project's config, and puts into effect what it says of the whole process. Gives its options. */
export function applyConfig(project: Project): Config {
  const defaults = defaultsFor(project);
  const hasRules = defaults.outside === 'block' || defaults.silence !== undefined;
  guardOutside(hasRules && chooseMode(undefined, defaults.mode).mode !== 'off' ? defaults : undefined);
  return defaults;
}

/**
 * Sets the process's defaults, over the config file's. Calls add up: a later one replaces the options that it names,
 * but adds to `redact`, `placeholders` and `silence`. `undefined` resets an option.
 */
export function configure(options: Config): void {
  checkConfig(options, 'options');
  const isReset = (name: string): boolean => name in options && options[name as keyof Config] === undefined;
  const kept = Object.entries(configured).filter(([name]) => !isReset(name));
  configured = layered(Object.fromEntries(kept), options);
  applyConfig(projectOf(callerFile(configure)));
}

export function setSetUpDefaults(defaults: Config): void {
  setUpDefaults = defaults;
}

function folderOf(project: Project, dir: string | undefined): string {
  return dir === undefined ? join(project.root, 'cassettes') : resolve(START_FOLDER, dir);
}

/** The folder of cassettes where a call names none. */
export function defaultDir(project: Project): string {
  return folderOf(project, process.env.CASSETTE_DIR || defaultsFor(project).dir);
}

/** Checks a call's options, and joins them with the environment and the defaults of the project that `file` is in. */
export function resolveSettings(options: CassetteOptions, file: string | undefined): Settings {
  checkOptions(options, 'options');
  const project = projectOf(file);
  const defaults = applyConfig(project);
  const joined = layered(defaults, options);
  const { mode, source } = chooseMode(options.mode, defaults.mode);
  return {
    ...joined,
    project,
    mode,
    source: source === 'configure' && configured.mode === undefined ? 'config file' : source,
    dir: folderOf(project, options.dir ?? (process.env.CASSETTE_DIR || defaults.dir)),
    testFile: file,
    matchOn: joined.matchOn ?? DEFAULT_MATCH_ON,
    onStale: joined.onStale ?? (joined.matchOn ? 'warn' : 'fail'),
    children: joined.children ?? !OTHER_RUNTIME,
    expiresIn: joined.expiresIn === undefined ? Infinity : parseDuration(joined.expiresIn, 'options.expiresIn'),
  };
}
