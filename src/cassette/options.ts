import { resolve } from 'node:path';
import { aGenerated, type Generated } from '../generated/kinds';
import { type Matcher, MATCHER_NAMES, type Volatile } from '../matching/rules';
import type { Interaction } from '../message/interaction';
import {
  aBoolean,
  aFunction,
  aName,
  anObject,
  type Check,
  expecting,
  listOf,
  oneOf,
  optionError,
  shapeOf,
  suggest,
} from '../options/check';
import { parseDuration } from '../options/duration';
import { anIgnore, type Ignore } from '../scope/ignore';
import type { RedactOptions } from '../secrets/find/names';
import type { Placeholders } from '../secrets/policy';
import type { CassetteStorage } from '../storage/custom-storage';
import { defaultDir } from '../storage/names';
import { chooseMode, type ChosenMode, type Mode, parseMode } from './mode';

/** A message in a hook, whose body may be set to text. */
type Editable<T> = Omit<T, 'body'> & { get body(): Buffer; set body(value: Buffer | string) };

interface EditableInteraction extends Interaction {
  request: Editable<Interaction['request']>;
  response?: Editable<NonNullable<Interaction['response']>>;
}

/** Gets an interaction, and may edit it or return another. Returning `null` drops it. */
export type InteractionHook = (
  interaction: EditableInteraction,
) => Interaction | null | void | Promise<Interaction | null | void>;

/** A stale recording replays with a notice, does not match, or replays in silence. */
export type OnStale = 'warn' | 'fail' | 'allow';

/** The options of `useCassette`, `withCassette` and `configure`. */
export interface CassetteOptions {
  /** The folder of cassettes. Default: `CASSETTE_DIR`, else `cassettes` beside the nearest package.json. */
  dir?: string;
  /** When to record. Default: `CASSETTE_MODE`, else `none` on CI, else `once`. */
  mode?: Mode | 'new-episodes';
  /** What must agree between a request and a recording. Default: `['method', 'uri']`. */
  matchOn?: readonly Matcher[];
  /** Query names, header names and body paths that are left out of matching. */
  volatile?: Volatile;
  /**
   * What the client makes up on every run: `'uuid'`, `'ulid'`, `'timestamp'`, a RegExp, or a place such as
   * `'body:id'`. Such a value matches the one recorded in its place, and replies carry this run's.
   */
  generated?: readonly Generated[];
  /** What a recording does that matches, though the body or a header such as `Range` differs. Default: `'warn'`. */
  onStale?: OnStale;
  /** In a cassette that only replays, `Date` tells the time of the recording. Default: `false`. */
  clock?: boolean;
  /** URL patterns or predicates for requests that go live and are not saved. */
  ignore?: Ignore;
  /** Ignores every loopback address. Default: `false`. */
  ignoreLocalhost?: boolean;
  /** When a request's recordings are used up, the last one repeats. Default: `false`. */
  allowRepeats?: boolean;
  /** An unplayed interaction fails the eject. Default: `false`. */
  requireAllPlayed?: boolean;
  /** A miss that the code under test catches does not fail the cassette. Default: `false`. */
  allowMisses?: boolean;
  /** Saves what was recorded even if the callback throws. Default: `false`. */
  saveOnError?: boolean;
  /** An older cassette is recorded again, where the mode allows. Milliseconds, or text such as `'30d'`. */
  expiresIn?: number | string;
  /** `false` leaves out the original bytes of a compressed body, and replay compresses it anew. Default: `true`. */
  preserveExactBodyBytes?: boolean;
  /** Values that are saved as `<NAME>` and filled in on replay. An unset or empty one is skipped. */
  placeholders?: Placeholders;
  /** Names to redact beside the default ones and names to keep, or `false` to redact nothing. */
  redact?: RedactOptions | boolean;
  /** Runs on each new interaction before it is redacted and saved. */
  beforeRecord?: InteractionHook;
  /** Runs on each saved interaction when the cassette opens. The file is not changed. */
  beforeReplay?: InteractionHook;
  /** Saves the delay before a response and between its events, and replays it. Default: `false`. */
  timing?: boolean;
  /** Another place or another serializer for cassettes. Default: files. */
  storage?: CassetteStorage;
}

/** The options of one cassette, with the defaults filled in. */
export interface Settings extends Omit<CassetteOptions, 'mode' | 'expiresIn'>, ChosenMode {
  dir: string;
  matchOn: readonly Matcher[];
  /** In milliseconds. */
  expiresIn: number;
}

const aMatcher: Check = (value, place) => {
  expecting('a name or a function', () => typeof value === 'string' || typeof value === 'function')(value, place);
  if (
    typeof value !== 'string' ||
    /^header: ?[^\s:]+$/.test(value) ||
    (MATCHER_NAMES as readonly string[]).includes(value)
  ) {
    return;
  }
  throw optionError(
    `${place} is "${value}", which is not a matcher. ${suggest(value, [...MATCHER_NAMES, 'header:<name>'])}`,
  );
};

const aPlaceholderMap: Check = (value, place) => {
  anObject(value, place);
  for (const [name, entry] of Object.entries(value as object)) {
    if (!/^(<<[^<>\r\n]{1,200}>>|<[^<>\r\n]{1,200}>|[^<>\r\n]{1,200})$/.test(name)) {
      throw optionError(`${place} has the name ${JSON.stringify(name)}. Use a short name such as API_TOKEN.`);
    }
    expecting('a string', () => entry === undefined || entry === null || typeof entry === 'string')(
      entry,
      `${place}.${name}`,
    );
  }
};

const aStorage: Check = (value, place) => {
  anObject(value, place);
  for (const method of ['read', 'write'] as const) aFunction((value as CassetteStorage)[method], `${place}.${method}`);
};

const names = listOf(aName);
const redactNames = shapeOf({ headers: names, query: names, fields: names, cookies: names, keep: names });

/** Checks the options of a cassette. */
export const checkOptions = shapeOf(
  {
    dir: aName,
    mode: parseMode,
    matchOn: listOf(aMatcher),
    volatile: shapeOf({ query: names, headers: names, body: names }),
    generated: listOf(aGenerated),
    onStale: oneOf(['warn', 'fail', 'allow']),
    clock: aBoolean,
    ignore: anIgnore,
    ignoreLocalhost: aBoolean,
    allowRepeats: aBoolean,
    requireAllPlayed: aBoolean,
    allowMisses: aBoolean,
    saveOnError: aBoolean,
    expiresIn: parseDuration,
    preserveExactBodyBytes: aBoolean,
    placeholders: aPlaceholderMap,
    redact: (value, place) => typeof value === 'boolean' || redactNames(value, place),
    beforeRecord: aFunction,
    beforeReplay: aFunction,
    timing: aBoolean,
    storage: aStorage,
  } satisfies Record<keyof CassetteOptions, Check>,
  { record: 'mode', recordMode: 'mode', path: 'dir', matchRequestsOn: 'matchOn' },
);

let defaults: CassetteOptions = {};

/** Sets the process's defaults. It adds to earlier calls, and an option given as `undefined` is reset. */
export function configure(options: CassetteOptions): void {
  checkOptions(options, 'options');
  defaults = { ...defaults, ...options };
}

/** A call's names are added to the configured ones, so that one more secret does not expose the others. */
function joinRedact(configured: Settings['redact'], own: Settings['redact']): Settings['redact'] {
  if (typeof configured !== 'object' || own === false) return own ?? configured;
  if (typeof own !== 'object') return configured;
  return Object.fromEntries(
    (['headers', 'query', 'fields', 'cookies', 'keep'] as const).map((kind) => [
      kind,
      [...(configured[kind] ?? []), ...(own[kind] ?? [])],
    ]),
  );
}

/** Checks a call's options, and joins them with the environment and the defaults. */
export function resolveSettings(options: CassetteOptions): Settings {
  checkOptions(options, 'options');
  const joined: CassetteOptions = {
    ...defaults,
    ...Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined)),
  };
  return {
    ...joined,
    ...chooseMode(options.mode, defaults.mode),
    dir: resolve(options.dir ?? defaultDir(defaults.dir)),
    matchOn: joined.matchOn ?? ['method', 'uri'],
    expiresIn: joined.expiresIn === undefined ? Infinity : parseDuration(joined.expiresIn, 'options.expiresIn'),
    placeholders: { ...defaults.placeholders, ...options.placeholders },
    redact: joinRedact(defaults.redact, options.redact),
  };
}
