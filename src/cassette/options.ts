import { aGenerated, type Generated } from '../generated/kinds';
import { type Matcher, MATCHER_NAMES, type Volatile } from '../matching/rules';
import { isUrlPattern, type UrlPattern } from '../matching/url-pattern';
import type { Interaction } from '../message/interaction';
import {
  aBoolean,
  aFunction,
  aName,
  anObject,
  type Check,
  expecting,
  isObject,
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
import { type Mode, parseMode } from './mode';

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

/** The options of one cassette. */
export interface CassetteOptions {
  /** The folder of cassettes. Default: `CASSETTE_DIR`, else `cassettes` beside the nearest package.json. */
  dir?: string;
  /** When to record. Default: `CASSETTE_MODE`, else `none` on CI, else `once`. */
  mode?: Mode | 'new-episodes';
  /** What must agree between a request and a recording. Default: `['method', 'uri']`. */
  matchOn?: readonly Matcher[];
  /** Query names, header names and body paths that are left out of matching. `verify` excuses the paths too. */
  volatile?: Volatile;
  /**
   * What the client makes up on every run: `'uuid'`, `'ulid'`, `'timestamp'`, a RegExp, or a place such as
   * `'body:id'`. Such a value matches the one recorded in its place, and replies carry this run's.
   */
  generated?: readonly Generated[];
  /**
   * What a recording does that matches, though the body or a header such as `Range` differs.
   * Default: `'warn'`, and `'fail'` under a runner's set-up.
   */
  onStale?: OnStale;
  /** In a cassette that only replays, `Date` tells the time of the recording. Default: `false`. */
  clock?: boolean;
  /** URL patterns or predicates for requests that go live and are not saved. */
  ignore?: Ignore;
  /** Ignores every loopback address. Default: `false`. */
  ignoreLocalhost?: boolean;
  /**
   * Ignores the servers that this process listens with, so that the app under test really runs.
   * Default: `true` for the cassette that a runner's set-up gives a test, and otherwise `false`.
   */
  ignoreOwnServers?: boolean;
  /**
   * The Node processes and worker threads that the cassette's code starts use it too.
   * Default: `false`, and `true` under a runner's set-up.
   */
  children?: boolean;
  /** Requests, such as a login, that go to one cassette for all tests: `{ login: ['/oauth/token'] }`. */
  shared?: Record<string, readonly UrlPattern[]>;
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

/** The options of `configure` and of the config file. */
export interface Config extends CassetteOptions {
  /**
   * What becomes of a request that belongs to no cassette. `'block'` refuses it, unless it is for loopback or ignored.
   * Default: `'live'`, and `'block'` under a runner's set-up.
   */
  outside?: 'live' | 'block';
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

const aSharedMap: Check = (value, place) => {
  anObject(value, place);
  const patterns = listOf(expecting('a URL pattern', isUrlPattern));
  for (const [name, entry] of Object.entries(value as object)) patterns(entry, `${place}.${name}`);
};

const CHECKS = {
  dir: aName,
  mode: parseMode,
  matchOn: listOf(aMatcher),
  volatile: shapeOf({ query: names, headers: names, body: names }),
  generated: listOf(aGenerated),
  onStale: oneOf(['warn', 'fail', 'allow']),
  clock: aBoolean,
  ignore: anIgnore,
  ignoreLocalhost: aBoolean,
  ignoreOwnServers: aBoolean,
  children: aBoolean,
  shared: aSharedMap,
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
} satisfies Record<keyof CassetteOptions, Check>;

const OTHER_NAMES = { record: 'mode', recordMode: 'mode', path: 'dir', matchRequestsOn: 'matchOn' };
const aCallsOptions = shapeOf(CHECKS, OTHER_NAMES);

/** Checks the options of one cassette. */
export const checkOptions: Check = (value, place) => {
  if (isObject(value) && value.outside !== undefined) {
    throw optionError(`${place}.outside is for the whole process. Set it in configure() or in the config file.`);
  }
  aCallsOptions(value, place);
};

/** Checks the options of `configure` or of a config file. */
export const checkConfig: Check = shapeOf({ ...CHECKS, outside: oneOf(['live', 'block']) }, OTHER_NAMES);

/** Gives a config file its type. */
export function defineConfig(config: Config): Config {
  return config;
}
