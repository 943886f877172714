import { boundaryOf } from '../message/multipart';
import type { CassetteRequest } from '../message/message';
import { canonicalPath, pairsOf, splitUri, type UriParts } from '../message/uri';
import { bodyFields, bodyKey, type Fields, quoted, sortFields, stepsOf } from './body';

/** The matchers that take no argument. */
export const MATCHER_NAMES = ['method', 'uri', 'host', 'path', 'query', 'headers', 'body'] as const;

/** Decides whether a recording answers a live request. Both come with their secrets redacted. */
export type CustomMatcher = (live: CassetteRequest, recorded: CassetteRequest) => boolean;

/** One entry of `matchOn`. */
export type Matcher = (typeof MATCHER_NAMES)[number] | `header:${string}` | CustomMatcher;

/** What changes on every run, and is left out of matching. */
export interface Volatile {
  /** Query parameters. */
  query?: readonly string[];
  /** Header names. */
  headers?: readonly string[];
  /** JSON or form paths, such as `items.*.id`. */
  body?: readonly string[];
}

/** A part of a request that can be compared. */
export type Part = 'method' | 'scheme' | 'host' | 'path' | 'query' | 'headers' | 'body';

/** The nonces and clocks of OAuth 1 and of signed URLs. The signatures themselves are redacted. */
const SIGNING_FIELDS = ['oauth_nonce', 'oauth_timestamp', 'X-Amz-Date', 'X-Goog-Date'];

/** Headers that describe the connection or repeat the URI and the body, and so differ between clients and proxies. */
const TRANSPORT_HEADERS = /^(host|connection|keep-alive|content-length|transfer-encoding|proxy-.*|x-amz-date)$/;

const LINE_PARTS = ['method', 'scheme', 'host', 'path', 'query'] as const;

/** What follows each part in a key. With these, the key of a URI that needs no normalising is the request line. */
const AFTER: Record<string, string> = { method: ' ', scheme: '://', host: '', path: '', query: '' };
const CANONICAL_URI = /^https?:\/\/[a-z\d.-]+(?::(?!80\/|443\/)\d+)?\/[^%?#]*$/;

function withoutBoundary(name: string, value: string): string {
  return name === 'content-type' && boundaryOf(value) ? value.replace(/;\s*boundary=[^;]*/i, '') : value;
}

/** `matchOn` and `volatile`, as keys for an index and as fields for an explanation. */
export class MatchRules {
  /** The parts that must agree. */
  readonly parts: Part[];
  readonly custom: CustomMatcher[];
  /** Whether any header can decide a match. */
  readonly readsHeaders: boolean;
  private readonly lineParts: Part[];
  private readonly isWholeLine: boolean;
  private readonly allHeaders: boolean;
  private readonly namedHeaders: Set<string>;
  private readonly volatile: { query: Set<string>; headers: Set<string>; body: string[][] };

  constructor(matchOn: readonly Matcher[], { query = [], headers = [], body = [] }: Volatile = {}) {
    const names = matchOn.filter((matcher) => typeof matcher === 'string');
    this.custom = matchOn.filter((matcher) => typeof matcher === 'function');
    this.allHeaders = names.includes('headers');
    this.namedHeaders = new Set(
      names
        .filter((name) => name.startsWith('header:'))
        .map((name) => name.slice('header:'.length).trim().toLowerCase()),
    );
    this.lineParts = LINE_PARTS.filter(
      (part) => (names as string[]).includes(part) || (part !== 'method' && names.includes('uri')),
    );
    this.parts = [...this.lineParts];
    if (this.allHeaders || this.namedHeaders.size > 0) this.parts.push('headers');
    if (names.includes('body')) this.parts.push('body');
    this.readsHeaders = this.parts.includes('headers') || this.custom.length > 0;
    this.isWholeLine = this.lineParts.length === LINE_PARTS.length;
    this.volatile = {
      query: new Set([...SIGNING_FIELDS, ...query]),
      headers: new Set(headers.map((name) => name.toLowerCase())),
      body: [...SIGNING_FIELDS, ...body].map(stepsOf),
    };
  }

  /** Whether the method and the URI are all that must agree. */
  get needsOnlyLine(): boolean {
    return this.parts.length === this.lineParts.length && this.custom.length === 0;
  }

  /** The same for requests whose method and URI agree as far as the rules ask. */
  lineKey({ method, uri }: CassetteRequest): string {
    if (this.isWholeLine && CANONICAL_URI.test(uri)) return `${method.toUpperCase()} ${uri}`;
    const parts = splitUri(uri);
    let key = '';
    for (const part of this.lineParts) key += this.lineValue(part, method, parts) + AFTER[part];
    return key;
  }

  /** The same for requests whose headers agree as far as the rules ask. */
  headersKey(request: CassetteRequest): string {
    return this.parts.includes('headers') ? JSON.stringify(this.headerFields(request)) : '';
  }

  /** The same for requests with equal bodies, whether or not the rules ask for that. */
  bodyKey(request: CassetteRequest): string {
    return bodyKey(request, this.volatile.body);
  }

  /** One part of a request, field by field, as a message shows it. */
  fields(part: Part, request: CassetteRequest): Fields {
    if (part === 'body') return bodyFields(request, this.volatile.body);
    if (part === 'headers') return quoted(this.headerFields(request));
    const parts = splitUri(request.uri);
    return part === 'query'
      ? quoted(this.queryFields(parts.query))
      : [['', this.lineValue(part, request.method, parts)]];
  }

  /** Whether a change in this header can make a request miss. */
  matchesHeader(name: string): boolean {
    return (
      !this.volatile.headers.has(name) &&
      (this.namedHeaders.has(name) || (this.allHeaders && !TRANSPORT_HEADERS.test(name)))
    );
  }

  /** Whether the user called this header volatile. */
  isVolatileHeader(name: string): boolean {
    return this.volatile.headers.has(name);
  }

  private lineValue(part: Part, method: string, uri: UriParts): string {
    switch (part) {
      case 'method':
        return method.toUpperCase();
      case 'scheme':
        return uri.scheme;
      case 'host':
        return uri.host;
      case 'path':
        return canonicalPath(uri.path);
      default: {
        const fields = this.queryFields(uri.query);
        return fields.length === 0 ? '' : `?${JSON.stringify(fields)}`;
      }
    }
  }

  private queryFields(query: string): Fields {
    return sortFields(pairsOf(query).filter(([name]) => !this.volatile.query.has(name)));
  }

  private headerFields({ headers }: CassetteRequest): Fields {
    const names = new Set([...headers].map(([name]) => name.toLowerCase()));
    const matched = [...names].filter((name) => this.matchesHeader(name));
    return sortFields(matched.map((name) => [name, withoutBoundary(name, headers.get(name)!)]));
  }
}
