import { compileUrlPattern, isUrlPattern, type UrlMatcher, type UrlPattern } from '../matching/url-pattern';
import type { CassetteRequest } from '../message/message';
import { asksForWebSocket } from '../message/socket-message';
import { isLoopback } from '../message/uri';
import { type Check, expecting, listOf } from '../options/check';
import type { Exchange, Stage } from './exchange';
import { isOwnServer } from './own-servers';
import { type Verdict, WAIT } from './scope';

/** A URL pattern, in which a bare host or origin covers all its paths, or a predicate. */
export type IgnoreRule = UrlPattern | ((request: CassetteRequest) => boolean);

/** One rule, or a list of them. */
export type Ignore = IgnoreRule | readonly IgnoreRule[];

const aRule = expecting('a URL pattern or a function', (value) => isUrlPattern(value) || typeof value === 'function');

/** Checks the `ignore` option. */
export const anIgnore: Check = (value, place) => {
  const check = Array.isArray(value) ? listOf(aRule) : aRule;
  return check(value, place);
};

const IGNORED: Verdict = { kind: 'pass', why: 'ignored' };

type Predicate = (request: CassetteRequest) => boolean;

/** The parts of a request that are still to come, at the stages where it is worth waiting for them. */
const MISSING_PARTS: Partial<Record<Stage, string[]>> = { line: ['headers', 'body'], head: ['body'] };

/** A view of a request that tells `onRead` of each property that is read. */
function watchReads(request: CassetteRequest, onRead: (key: string) => void): CassetteRequest {
  return new Proxy(request, {
    get(target, key, receiver) {
      onRead(key as string);
      return Reflect.get(target, key, receiver);
    },
  });
}

/** Asks a predicate about a request that is not all there. If it reaches for a missing part, the answer must wait. */
function askEarly(predicate: Predicate, { request, stage }: Exchange): boolean | undefined {
  const missing = MISSING_PARTS[stage];
  if (!missing) return Boolean(predicate(request));
  let tooSoon = false;
  const watched = watchReads(request, (key) => {
    if (missing.includes(key)) tooSoon = true;
  });
  try {
    const result = Boolean(predicate(watched));
    return tooSoon ? undefined : result;
  } catch (error) {
    if (tooSoon) return undefined;
    throw error;
  }
}

/** The options that say what a scope leaves alone. */
export interface IgnoreOptions {
  ignore?: Ignore;
  ignoreLocalhost?: boolean;
  ignoreOwnServers?: boolean;
  caseSensitive?: boolean;
}

/** The requests that a scope sends live and does not keep. */
export class IgnoreList {
  private readonly patterns: UrlMatcher[];
  private readonly predicates: Predicate[];
  private readonly localhost: boolean;
  private readonly ownServers: boolean;
  private readonly isEmpty: boolean;

  constructor({ ignore = [], ignoreLocalhost = false, ignoreOwnServers = false, caseSensitive }: IgnoreOptions) {
    const rules = [ignore].flat() as IgnoreRule[];
    this.patterns = rules
      .filter(isUrlPattern)
      .map((pattern) => compileUrlPattern(pattern, { coversHosts: true, caseSensitive }));
    this.predicates = rules.filter((rule) => typeof rule === 'function');
    this.localhost = ignoreLocalhost;
    this.ownServers = ignoreOwnServers;
    this.isEmpty = rules.length === 0 && !ignoreLocalhost && !ignoreOwnServers;
  }

  /** Whether a URI is ignored whatever else its request holds. */
  covers(uri: string, socketPath?: string): boolean {
    if (this.ownServers && isOwnServer(uri, socketPath)) return true;
    if (this.localhost && isLoopback(uri)) return true;
    // A pattern that does not match gives the reason.
    return this.patterns.some((pattern) => typeof pattern(uri) !== 'string');
  }

  /** The verdict for an ignored request or one that can't be judged yet, or else `undefined`. */
  verdict(exchange: Exchange): Verdict | undefined {
    if (this.isEmpty) return undefined;
    if (this.covers(exchange.request.uri, exchange.socketPath)) return IGNORED;
    if (exchange.sentUri !== undefined && this.covers(exchange.sentUri)) return IGNORED;
    if (asksForWebSocket(exchange.request) && this.covers(exchange.request.uri.replace(/^http/, 'ws'))) return IGNORED;
    let verdict: Verdict | undefined;
    for (const predicate of this.predicates) {
      const ignored = askEarly(predicate, exchange);
      if (ignored) return IGNORED;
      if (ignored === undefined) verdict = WAIT;
    }
    return verdict;
  }
}
