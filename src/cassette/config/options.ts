import type { Generated } from '../../variables/made-up/kinds';
import type { Volatile } from '../../matching/left-out';
import type { Matcher } from '../../matching/rules';
import type { UrlPattern } from '../../matching/url-pattern';
import type { Interaction } from '../../message/interaction';
import type { Ignore } from '../../scope/ignore';
import type { RedactOptions } from '../../secrets/find/names';
import type { Placeholders } from '../../secrets/policy';
import type { CassetteStorage } from '../../storage/custom-storage';
import type { Mode } from './mode';

/** A message in a hook, whose body may be set to text. */
type Editable<T> = Omit<T, 'body'> & {
  /** The body, with any content coding undone. You may assign a Buffer or a string. */
  get body(): Buffer;
  set body(value: Buffer | string);
};

/** An interaction as a hook gets it: a copy that you may edit. */
interface EditableInteraction extends Interaction {
  /** The request, which you may edit. */
  request: Editable<Interaction['request']>;
  /** The response, which you may edit. It is missing if the request failed. */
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
  /**
   * The folder of cassettes. A relative path is taken from where the run started or, in a config file, from that file.
   * @default `cassettes` in the test file's package
   */
  dir?: string;
  /**
   * When to record and when to replay.
   * @default `'once'`, or `'none'` on CI
   */
  mode?: Mode | 'new-episodes';
  /**
   * All that must agree between a request and a recording. Any other difference makes the recording stale.
   * @default the whole request
   * @example
   * { matchOn: ['method', 'uri', 'body', 'header:x-tenant'] }
   */
  matchOn?: readonly Matcher[];
  /**
   * Query names, header names and body paths to leave out of matching, because they change on every run. The `verify`
   * mode excuses the same body paths in replies.
   * @example
   * { volatile: { query: ['at'], body: ['items.*.id'] } }
   */
  volatile?: Volatile;
  /**
   * The ids and times that your client makes up on every run. Such a value matches the one recorded in its place, and
   * replies carry this run's value.
   * @example
   * { generated: ['uuid', 'timestamp', /order-\d+/, 'body:id'] }
   */
  generated?: readonly Generated[];
  /**
   * What to do when a recording differs in what `matchOn` does not name, or is out of its place among the writes: treat
   * the request as a miss (`'fail'`), replay it with a notice (`'warn'`), or replay it in silence (`'allow'`).
   * @default `'fail'`, or `'warn'` if you give `matchOn`
   */
  onStale?: OnStale;
  /**
   * Makes `Date` tell the time of the recording, so that recorded tokens are still fresh. It applies only while the
   * cassette replays and can't record. `'fast'` also skips the sleeps of polling and backoff.
   * @default false
   */
  clock?: boolean | 'fast';
  /**
   * Requests that go live and are not saved, as URL patterns or functions of the request. A bare host or origin covers
   * all its paths.
   * @example
   * { ignore: ['telemetry.example.com', ({ method }) => method === 'OPTIONS'] }
   */
  ignore?: Ignore;
  /**
   * Requests, such as telemetry, that get an empty 204 and are neither sent nor saved, in every mode but `off`. It takes
   * what `ignore` takes. In `configure` or the config file, it also covers requests outside every cassette.
   * @example
   * { silence: ['*.ingest.sentry.io', '/v1/traces'] }
   */
  silence?: Ignore;
  /**
   * Lets every request to a loopback address go live, unsaved.
   * @default false
   */
  ignoreLocalhost?: boolean;
  /**
   * Lets the servers that this process or its children start really run, as the app under test must. With `true`, that
   * is each one that starts while a cassette is open or a set-up is in force.
   * @default `true` under a set-up, and otherwise the servers that the cassette's own callback starts
   */
  ignoreOwnServers?: boolean;
  /**
   * What becomes of a request that no recording answers, and that your own nock or msw would refuse. With `'refuse'`,
   * that library's refusal stands, and is no miss.
   * @default `'record'`, or `'refuse'` under a set-up
   */
  forbidden?: 'record' | 'refuse';
  /**
   * Makes the Node processes and worker threads that your code starts use this cassette too.
   * @default true
   */
  children?: boolean;
  /**
   * Sends some requests, such as a login, to a cassette that all tests share. Each key is a cassette's name.
   * @example
   * { shared: { login: ['/oauth/token'] } }
   */
  shared?: Record<string, readonly UrlPattern[]>;
  /**
   * Lets a request's last recording go on answering once all of them have been played, as for polling.
   * @default false
   */
  allowRepeats?: boolean;
  /**
   * Fails the eject if a saved interaction was not played.
   * @default false
   */
  requireAllPlayed?: boolean;
  /**
   * Keeps a miss that your code catches from failing the cassette. The client still gets the error.
   * @default false
   */
  allowMisses?: boolean;
  /**
   * Saves what was recorded even if the callback throws or the test fails.
   * @default false
   */
  saveOnError?: boolean;
  /**
   * The age past which a cassette is recorded again, where the mode allows, in milliseconds or as text.
   * @default Infinity
   * @example
   * { expiresIn: '30d' }
   */
  expiresIn?: number | string;
  /**
   * Saves a compressed body's original bytes beside its readable form. With `false` the file is smaller, and replay
   * compresses the body anew.
   * @default true
   */
  preserveExactBodyBytes?: boolean;
  /**
   * Values to save as `<NAME>` wherever they stand, and to fill in on replay. An unset or empty one is skipped.
   * @example
   * { placeholders: { ACCOUNT_ID: process.env.ACCOUNT_ID ?? 'dummy-account' } }
   */
  placeholders?: Placeholders;
  /**
   * Names to redact beside the secrets that are found, and names to keep. `false` turns redaction off, though placeholders still apply.
   * @default true
   * @example
   * { redact: { headers: ['X-Shop-Pin'], fields: ['iban'], keep: ['key'] } }
   */
  redact?: RedactOptions | boolean;
  /**
   * Gets each new interaction before it is redacted and saved. Edit it, return another, or return `null` to drop it. It
   * may be async.
   * @example
   * { beforeRecord: ({ response }) => response?.headers.delete('date') }
   */
  beforeRecord?: InteractionHook;
  /**
   * Gets each saved interaction when the cassette opens, as `beforeRecord` does. The file is not changed.
   * @example
   * { beforeReplay: ({ response }) => response?.headers.set('retry-after', '0') }
   */
  beforeReplay?: InteractionHook;
  /**
   * Saves the delay before a response and between its events, and replays it.
   * @default false
   */
  timing?: boolean;
  /**
   * Keeps cassettes somewhere other than in files, or in another serialization.
   * @example
   * const saved = new Map<string, string>();
   * configure({ storage: { read: (path) => saved.get(path), write: (path, data) => saved.set(path, data) } });
   */
  storage?: CassetteStorage;
}

/** The options of `configure` and of the config file. */
export interface Config extends CassetteOptions {
  /**
   * Only for `configure` and the config file: what happens to a request that belongs to no scope. `'block'` refuses it, unless it is for loopback, is ignored or
   * is sent inside `withoutCassette`, or the mode is `off`.
   * @default `'live'`, or `'block'` under a set-up
   */
  outside?: 'live' | 'block';
}

/**
 * Gives the options in `cassette-deck.config.mjs` their type, so that your editor completes them.
 * @example
 * export default defineConfig({ generated: ['uuid'] });
 */
export function defineConfig(config: Config): Config {
  return config;
}
