import { compileUrlPattern, isUrlPattern, type UrlMatcher, type UrlPattern } from '../matching/url-pattern';
import type { CassetteRequest } from '../message/message';
import { isLoopback } from '../message/uri';
import { type Check, expecting, listOf } from '../options/check';
import type { Exchange } from './exchange';
import { type Verdict, WAIT } from './scope';

/** A URL pattern, in which a bare host or origin covers all its paths, or a predicate. */
export type IgnoreRule = UrlPattern | ((request: CassetteRequest) => boolean);

/** One rule, or a list of them. */
export type Ignore = IgnoreRule | readonly IgnoreRule[];

const aRule = expecting('a URL pattern or a function', (value) => isUrlPattern(value) || typeof value === 'function');

/** Checks the `ignore` option. */
export const anIgnore: Check = (value, place) => (Array.isArray(value) ? listOf(aRule) : aRule)(value, place);

const IGNORED: Verdict = { kind: 'pass', why: 'ignored' };

/** Asks a predicate about a request that is not all there. If it reaches for a missing part, the answer must wait. */
function askEarly(predicate: (request: CassetteRequest) => boolean, { request, stage }: Exchange): boolean | undefined {
  const missing = stage === 'line' ? ['headers', 'body'] : stage === 'head' ? ['body'] : [];
  let tooSoon = false;
  const watched =
    missing.length === 0
      ? request
      : new Proxy(request, {
          get(target, key, receiver) {
            tooSoon ||= missing.includes(key as string);
            return Reflect.get(target, key, receiver);
          },
        });
  try {
    const result = Boolean(predicate(watched));
    return tooSoon ? undefined : result;
  } catch (error) {
    if (tooSoon) return undefined;
    throw error;
  }
}

/** The requests that a scope sends live and does not keep. */
export class IgnoreList {
  private readonly patterns: UrlMatcher[];
  private readonly predicates: ((request: CassetteRequest) => boolean)[];
  private readonly localhost: boolean;
  private readonly isEmpty: boolean;

  constructor(ignore: Ignore = [], localhost = false, caseSensitive = false) {
    const rules = [ignore].flat() as IgnoreRule[];
    this.patterns = rules
      .filter(isUrlPattern)
      .map((pattern) => compileUrlPattern(pattern, { coversHosts: true, caseSensitive }));
    this.predicates = rules.filter((rule) => typeof rule === 'function');
    this.localhost = localhost;
    this.isEmpty = rules.length === 0 && !localhost;
  }

  /** Whether a URI is ignored whatever else its request holds. */
  covers(uri: string): boolean {
    return (this.localhost && isLoopback(uri)) || this.patterns.some((pattern) => typeof pattern(uri) !== 'string');
  }

  /** The verdict for an ignored request or one that can't be judged yet, or else `undefined`. */
  verdict(exchange: Exchange): Verdict | undefined {
    if (this.isEmpty) return undefined;
    if (this.covers(exchange.request.uri)) return IGNORED;
    let verdict: Verdict | undefined;
    for (const predicate of this.predicates) {
      const ignored = askEarly(predicate, exchange);
      if (ignored) return IGNORED;
      if (ignored === undefined) verdict = WAIT;
    }
    return verdict;
  }
}
