import { closeScope, openScope, runInScope } from '../intercept/lifecycle';
import type { Call, Interaction } from '../message/interaction';
import { optionsAndCallback } from '../options/arguments';
import { callerFile } from '../project/caller';
import type { CassetteProxy } from '../proxy/proxy';
import { CassetteScope, load } from './cassette-scope';
import type { Mode } from './config/mode';
import type { CassetteOptions } from './config/options';
import { resolveSettings } from './config/settings';
import { proxyChunk } from './lazy-chunks';

/** A cassette that is in. */
export interface Cassette extends AsyncDisposable {
  /** The name that it was opened by. */
  readonly name: string;
  /** The absolute path of its file. */
  readonly path: string;
  /** The mode in force. */
  readonly mode: Mode;
  /** Whether a request that it can't replay is recorded. */
  readonly recording: boolean;
  /** When its oldest interaction was recorded or, for a new recording, when it opened. Pin a clock to this. */
  readonly recordedAt: Date;
  /** The interactions that it replays, and then those that this run has recorded. */
  readonly interactions: Interaction[];
  /** The saved interactions that have not been played. */
  readonly unplayed: Interaction[];
  /** Each request that it was asked about and did not ignore, with its outcome, in the order sent. Not redacted. */
  readonly calls: Call[];
  /** Starts an HTTP and HTTPS proxy, through which other programs use this cassette until the eject. */
  proxy(): Promise<CassetteProxy>;
  /** Waits briefly for responses in flight, saves what was recorded, and rejects if the cassette failed. */
  eject(): Promise<void>;
  /** Ejects without saving, so that the file stays as it was. */
  discard(): Promise<void>;
}

/** What a user sees of a cassette. */
export function publicCassette(scope: CassetteScope): Cassette {
  const eject = (): Promise<void> => closeScope(scope);
  return {
    name: scope.opened.name,
    get path() {
      return scope.opened.path;
    },
    get mode() {
      return scope.opened.settings.mode;
    },
    get recording() {
      return scope.records;
    },
    get recordedAt() {
      return scope.opened.recordedAt;
    },
    calls: scope.calls,
    get interactions() {
      return [...scope.opened.interactions, ...scope.deck.recorder.interactions];
    },
    get unplayed() {
      return scope.deck.player.unplayed.map(({ interaction }) => interaction);
    },
    proxy: () => proxyChunk().proxyOf(scope),
    eject,
    discard() {
      scope.withhold('discarded');
      return eject();
    },
    [Symbol.asyncDispose]: eject,
  };
}

/**
 * Runs `fn` with a cassette in, ejects it, and resolves to the result. The cassette owns the requests that `fn` starts.
 * @example
 * const user = await useCassette('users/ann', () => client.getUser('ann'));
 */
export function useCassette<T>(name: string, fn: (cassette: Cassette) => T): Promise<Awaited<T>>;
/** Runs `fn` with a cassette in, ejects it, and resolves to the result. The cassette owns the requests that `fn` starts. */
export function useCassette<T>(
  name: string,
  options: CassetteOptions | undefined,
  fn: (cassette: Cassette) => T,
): Promise<Awaited<T>>;
/**
 * Resolves to a cassette that stays in until `await cassette.eject()`, or the end of an `await using`. Outside every
 * other scope, it takes each request in the process, so pass a callback if your tests run concurrently.
 */
export function useCassette(name: string, options?: CassetteOptions): Promise<Cassette>;
export async function useCassette(name: string, ...rest: unknown[]): Promise<unknown> {
  const [options, fn] = optionsAndCallback<CassetteOptions, Cassette>(rest, 'useCassette');
  const settings = resolveSettings(options, callerFile(useCassette));
  const scope = new CassetteScope(await load({ name }, settings));
  const cassette = publicCassette(scope);
  if (fn) return runInScope(scope, () => fn(cassette));
  openScope(scope);
  return cassette;
}
