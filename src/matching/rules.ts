import { type Field, namedField, TOP } from '../message/body/field';
import { bodyFields } from '../message/body/fields';
import type { CassetteRequest } from '../message/message';
import { asksForWebSocket } from '../message/socket-message';
import { canonicalPath, pairsOf, splitUri } from '../message/uri';
import { countsByDefault, headerFields, isAmongAllHeaders } from './headers';
import { namedIn, type RequestPart, type Volatile } from './left-out';

/** The matchers that take no argument. */
export const MATCHER_NAMES = ['method', 'uri', 'host', 'path', 'query', 'headers', 'body'] as const;

/** Decides whether a recording answers a live request. Both come with their secrets redacted. */
export type CustomMatcher = (live: CassetteRequest, recorded: CassetteRequest) => boolean;

export type Matcher = (typeof MATCHER_NAMES)[number] | `header:${string}` | CustomMatcher;

/** What a difference in a field does to a recording: it does not `match`, it is `stale`, or `none`. */
export type Weight = 'match' | 'stale' | 'none';

/**
 * The nonces and clocks of OAuth 1 and of signed URLs, a session's token, which a dummy key lacks, and the id that
 * Microsoft's clients make up. The signatures themselves are redacted.
 */
const SIGNING_FIELDS = new Set<unknown>([
  'oauth_nonce',
  'oauth_timestamp',
  'X-Amz-Date',
  'X-Goog-Date',
  'X-Amz-Security-Token',
  'x-amz-security-token',
  'client-request-id',
]);

/** The times of signed URLs under common names, each with the names that show such a URL: Azure's, and Amazon's older. */
const SIGNED_TIMES = [
  { signs: ['sig', 'sv'], times: ['st', 'se', 'skt', 'ske'] },
  { signs: ['Signature', 'AWSAccessKeyId'], times: ['Expires'] },
];

function withoutSignedTimes(pairs: [string, string][]): [string, string][] {
  const signed = SIGNED_TIMES.find(({ signs }) => signs.every((sign) => pairs.some(([name]) => name === sign)));
  return signed ? pairs.filter(([name]) => !signed.times.includes(name)) : pairs;
}

/** The parts of a request line. */
export const LINE_PARTS = ['method', 'scheme', 'host', 'path', 'query'] as const;

/** Hides the values that the client makes up, so that they are left out of keys and differences. */
export interface Mask {
  field(part: RequestPart, field: Field): Field;
}

export function headersNamedIn(matchOn: readonly Matcher[]): string[] {
  const named = matchOn.filter((matcher) => typeof matcher === 'string' && matcher.startsWith('header:')) as string[];
  return named.map((matcher) => matcher.slice('header:'.length).trim().toLowerCase());
}

function plainField(value: string): Field[] {
  return [{ steps: TOP.steps, name: '', path: '', value, isBare: true }];
}

/** `matchOn`, `volatile` and `generated`: which fields a request has, and what a difference in each does. */
export class MatchRules {
  /** The parts that must agree. */
  readonly parts: RequestPart[];
  readonly custom: CustomMatcher[];
  private readonly allHeaders: boolean;
  private readonly namedHeaders: string[];
  private readonly isVolatile: (part: RequestPart, field: Field) => boolean;

  constructor(
    matchOn: readonly Matcher[] = ['method', 'uri'],
    volatile: Volatile = {},
    readonly mask?: Mask,
  ) {
    const has = (name: string): boolean => matchOn.includes(name as Matcher);
    this.custom = matchOn.filter((matcher) => typeof matcher === 'function');
    this.allHeaders = has('headers');
    this.namedHeaders = headersNamedIn(matchOn);
    this.parts = LINE_PARTS.filter((part) => has(part) || (part !== 'method' && has('uri')));
    if (this.allHeaders || this.namedHeaders.length > 0) this.parts.push('headers');
    if (has('body')) this.parts.push('body');
    const isNamed = namedIn(volatile);
    this.isVolatile = (part, field) =>
      (part !== 'headers' && SIGNING_FIELDS.has(field.steps[0])) || isNamed(part, field);
  }

  /** Whether recordings that match can't differ in their method, their path or their query. */
  get needsWholeLine(): boolean {
    return this.parts.includes('method') && this.parts.includes('path') && this.parts.includes('query');
  }

  /** Whether the method and the URI are all that must agree. */
  get needsOnlyLine(): boolean {
    return !this.parts.includes('headers') && !this.parts.includes('body') && this.custom.length === 0;
  }

  /** One part of a request, field by field, without what is volatile. With `withNoise`, that is every header. */
  fieldsOf(part: RequestPart, request: CassetteRequest, withNoise = false): Field[] {
    const fields = this.allFields(part, request, withNoise);
    const mayBeVolatile = part === 'query' || part === 'headers' || part === 'body';
    return mayBeVolatile ? fields.filter((field) => !this.isVolatile(part, field)) : fields;
  }

  /** Whether any field of a part has that weight, or more. */
  counts(part: RequestPart, weight: Exclude<Weight, 'none'>): boolean {
    return this.parts.includes(part) || (weight === 'stale' && part !== 'scheme' && part !== 'host');
  }

  /** What a difference in a field does to a recording. */
  weightOf(part: RequestPart, name: string): Weight {
    if (part === 'headers') {
      if (this.namedHeaders.includes(name) || (this.allHeaders && isAmongAllHeaders(name))) return 'match';
      return countsByDefault(name) ? 'stale' : 'none';
    }
    if (this.parts.includes(part)) return 'match';
    // Whoever leaves the host out has servers that move, and no other option could quiet that.
    return part === 'scheme' || part === 'host' ? 'none' : 'stale';
  }

  isVolatileHeader(name: string): boolean {
    return this.isVolatile('headers', namedField(name, ''));
  }

  private allFields(part: RequestPart, request: CassetteRequest, withNoise: boolean): Field[] {
    const { method, uri, socket } = request;
    if (part === 'body') return bodyFields(request);
    if (part === 'headers') return headerFields(request, (name) => withNoise || this.weightOf(part, name) !== 'none');
    if (part === 'method') return plainField(asksForWebSocket(request) ? 'WebSocket' : method.toUpperCase());
    const { scheme, host, path, query } = splitUri(uri);
    if (part === 'query') return withoutSignedTimes(pairsOf(query)).map(([name, value]) => namedField(name, value));
    if (part === 'host') return plainField(socket === undefined ? host : `${host} (socket ${socket})`);
    return plainField(part === 'path' ? canonicalPath(path) : scheme);
  }
}
