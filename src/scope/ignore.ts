import { compileUrlPattern, isUrlPattern, type UrlMatcher, type UrlPattern } from '../matching/url-pattern';
import { HeaderList } from '../message/headers';
import { type CassetteRequest, CassetteResponse } from '../message/message';
import { asksForWebSocket } from '../message/socket-message';
import { isLoopback } from '../message/uri';
import { type Check, expecting, listOf } from '../options/check';
import type { Exchange, Stage } from '../exchange/exchange';
import { isOwnServer } from './own-servers';
import { type Verdict, WAIT } from './scope';

/** A URL pattern, in which a bare host or origin covers all its paths, or a predicate. */
export type IgnoreRule = UrlPattern | ((request: CassetteRequest) => boolean);

export type Ignore = IgnoreRule | readonly IgnoreRule[];

const aRule = expecting('a URL pattern or a function', (value) => isUrlPattern(value) || typeof value === 'function');

export const anIgnore: Check = (value, place) => {
  const check = Array.isArray(value) ? listOf(aRule) : aRule;
  return check(value, place);
};

const IGNORED: Verdict = { kind: 'pass', why: 'ignored' };

const WHOLE_HOST = /^(?:(?:\w+:)?\/\/)?[^/?]+(?:\/\*?)?$/;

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

export interface IgnoreOptions {
  ignore?: Ignore;
  silence?: Ignore;
  ignoreLocalhost?: boolean;
  ignoreOwnServers?: boolean;
  caseSensitive?: boolean;
}

class RuleList {
  private readonly patterns: UrlMatcher[];
  /** Those that name a host, and no path or query. */
  private readonly hosts: UrlMatcher[];
  readonly predicates: Predicate[];

  constructor(given: Ignore, caseSensitive?: boolean) {
    const rules = [given].flat() as IgnoreRule[];
    const compile = (pattern: UrlPattern): UrlMatcher =>
      compileUrlPattern(pattern, { coversHosts: true, caseSensitive });
    this.patterns = rules.filter(isUrlPattern).map(compile);
    this.hosts = rules.filter((rule): rule is string => typeof rule === 'string' && WHOLE_HOST.test(rule)).map(compile);
    this.predicates = rules.filter((rule) => typeof rule === 'function');
  }

  /** A pattern that does not match gives the reason. */
  covers(uri: string): boolean {
    return this.patterns.some((pattern) => typeof pattern(uri) !== 'string');
  }

  coversAllOf(origin: string): boolean {
    return this.hosts.some((pattern) => typeof pattern(`${origin}/`) !== 'string');
  }

  /** Gives `undefined` for a request that can't be judged yet. */
  names(exchange: Exchange): boolean | undefined {
    const { request, sentUri } = exchange;
    if (this.patterns.length > 0) {
      if (this.covers(request.uri) || (sentUri !== undefined && this.covers(sentUri))) return true;
      if (asksForWebSocket(request) && this.covers(request.uri.replace(/^http/, 'ws'))) return true;
    }
    let isKnown = true;
    for (const predicate of this.predicates) {
      const isNamed = askEarly(predicate, exchange);
      if (isNamed) return true;
      isKnown &&= isNamed !== undefined;
    }
    return isKnown ? false : undefined;
  }
}

function silenced(): Verdict {
  return {
    kind: 'reply',
    reply: { response: new CassetteResponse(204, 'No Content', new HeaderList()) },
    why: 'silenced',
  };
}

/** The requests that a scope does not keep: it sends those that are ignored live, and swallows those that are silenced. */
export class IgnoreList {
  private readonly ignored: RuleList;
  private readonly silenced?: RuleList;
  private readonly localhost: boolean;
  private readonly ownServers: boolean;
  private readonly starter?: object;

  /** Unless `ignoreOwnServers` is given, the servers that the code of `scope` starts are ignored. */
  constructor(
    { ignore = [], silence, ignoreLocalhost = false, ignoreOwnServers, caseSensitive }: IgnoreOptions,
    scope?: object,
  ) {
    this.ignored = new RuleList(ignore, caseSensitive);
    if (silence !== undefined) this.silenced = new RuleList(silence, caseSensitive);
    this.localhost = ignoreLocalhost;
    this.ownServers = ignoreOwnServers ?? scope !== undefined;
    this.starter = ignoreOwnServers ? undefined : scope;
  }

  /** Whether a URI is ignored whatever else its request holds. */
  covers(uri: string): boolean {
    return !this.silenced?.covers(uri) && (this.isLocal(uri) || this.ignored.covers(uri));
  }

  coversAllOf(origin: string): boolean {
    return !this.silenced?.covers(`${origin}/`) && (this.isLocal(`${origin}/`) || this.ignored.coversAllOf(origin));
  }

  /** Whether a request to `uri` is silenced or, with `orMayBe`, may be. */
  silences(uri: string, orMayBe: boolean): boolean {
    return Boolean(this.silenced?.covers(uri) || (orMayBe && this.silenced?.predicates.length));
  }

  /** The verdict for a request that is ignored or silenced, or can't be judged yet, or else `undefined`. */
  verdict(exchange: Exchange): Verdict | undefined {
    const isSilenced = this.silenced ? this.silenced.names(exchange) : false;
    if (isSilenced !== false) return isSilenced ? silenced() : WAIT;
    const { request, socketPath, sentUri } = exchange;
    if (this.isLocal(request.uri, socketPath) || (sentUri !== undefined && this.isLocal(sentUri))) return IGNORED;
    const isIgnored = this.ignored.names(exchange);
    if (isIgnored === undefined) return WAIT;
    return isIgnored ? IGNORED : undefined;
  }

  private isLocal(uri: string, socketPath?: string): boolean {
    return (this.ownServers && isOwnServer(uri, socketPath, this.starter)) || (this.localhost && isLoopback(uri));
  }
}
