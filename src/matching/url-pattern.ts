import { canonicalPath, hostnameOf, pairsOf, percentDecode, splitUri } from '../message/uri';
import { optionError } from '../options/check';
import { types } from '../platform/builtins';

/** Matches any method, or any URL. */
export const ANY: unique symbol = Symbol.for('cassette-deck.ANY');

/** A full URL, `//host/path` or `/path`, with `:name` segments and `*` wildcards; a RegExp; or `ANY`. */
export type UrlPattern = string | RegExp | typeof ANY;

/** The values of a pattern's `:name` segments or named groups. */
export type Params = Record<string, string>;

/** Gives the parameters of a URI that matches, or else the reason why it does not. */
export type UrlMatcher = (uri: string) => Params | string;

export interface PatternOptions {
  caseSensitive?: boolean;
  exactQuery?: boolean;
  /** A bare host or origin covers all its paths, and a host without a port covers all its ports. */
  coversHosts?: boolean;
}

export function isUrlPattern(value: unknown): value is UrlPattern {
  return value === ANY || types.isRegExp(value) || (typeof value === 'string' && value !== '');
}

/** Searches with a RegExp that may be global or sticky, without the state that those keep between calls. */
export function search(pattern: RegExp, text: string): RegExpExecArray | null {
  pattern.lastIndex = 0;
  return pattern.exec(text);
}

function wildcards(text: string): string {
  return text.replace(/[^\w*]/g, '\\$&').replace(/\*+/g, '.*');
}

function hostMatcher(pattern: string, anyPort: boolean): (host: string, scheme: string) => boolean {
  // URL turns a Unicode name into the punycode that clients send.
  const isUnicode = /[\x80-\uffff]/.test(pattern) && URL.canParse(`http://${pattern}`);
  const ascii = isUnicode ? new URL(`http://${pattern}`).host : pattern;
  const expression = new RegExp(`^${wildcards(ascii)}$`);
  return (host, scheme) => {
    if (expression.test(host)) return true;
    const hostname = hostnameOf(host);
    if (hostname === host) return expression.test(`${host}:${scheme === 'https' || scheme === 'wss' ? 443 : 80}`);
    return anyPort && expression.test(hostname);
  };
}

function pathMatcher(pattern: string, caseSensitive: boolean): (path: string) => Params | undefined {
  const names: string[] = [];
  const segments = canonicalPath(pattern)
    .split('/')
    .map((segment) => {
      const [, name, rest = ''] = /^:([a-z_]\w*)(.*)$/i.exec(segment) ?? [];
      if (name === undefined) return wildcards(segment);
      names.push(name);
      return `([^/]+)${wildcards(rest)}`;
    });
  const expression = new RegExp(`^${segments.join('/')}$`, caseSensitive ? '' : 'i');
  return (path) => {
    const match = expression.exec(canonicalPath(path));
    return match ? Object.fromEntries(names.map((name, index) => [name, percentDecode(match[index + 1]!)])) : undefined;
  };
}

function queryMatcher(
  pattern: string,
  { caseSensitive, exactQuery }: PatternOptions,
): (query: string) => string | undefined {
  // The trip through a Buffer mends a lone surrogate, which encodeURIComponent would throw on.
  const encodeWord = (text: string): string =>
    encodeURIComponent(Buffer.from(caseSensitive ? text : text.toLowerCase()).toString());
  const encode = (query: string): string[] => pairsOf(query).map((pair) => pair.map(encodeWord).join('='));
  const wanted = encode(pattern);
  return (query) => {
    if (wanted.length === 0 && !exactQuery) return undefined;
    const rest = encode(query);
    for (const pair of wanted) {
      if (!rest.includes(pair)) return `the query lacks the pattern's ${pair.split('=')[0]}`;
      rest.splice(rest.indexOf(pair), 1);
    }
    return exactQuery && rest.length > 0 ? `the query also has ${rest[0]!.split('=')[0]}` : undefined;
  };
}

/** The pattern, with a bare host written as `//host`. */
function wholePattern(pattern: string, { coversHosts }: PatternOptions): string {
  if (/^(?:[a-z][a-z\d+.-]*:\/)?\//i.test(pattern)) return pattern;
  if (!coversHosts) {
    throw optionError(
      `The URL pattern ${JSON.stringify(pattern)} must be a full URL, //host/path or /path. ` +
        `Did you mean "/${pattern}" or "//${pattern}"?`,
    );
  }
  const isIpv6 = /^[\da-f]*(:[\da-f]*){2,}$/i.test(pattern);
  return isIpv6 ? `//[${pattern}]` : `//${pattern}`;
}

export function compileUrlPattern(pattern: UrlPattern, options: PatternOptions = {}): UrlMatcher {
  if (pattern === ANY || pattern === '*') return () => ({});
  if (typeof pattern !== 'string') {
    return (uri) => {
      const match = search(pattern, uri);
      return match ? { ...match.groups } : 'the URL does not match';
    };
  }
  const { scheme, host, path, query } = splitUri(wholePattern(pattern, options));
  const matchesHost = host === '' ? undefined : hostMatcher(host, Boolean(options.coversHosts) && scheme === '');
  const coversAllPaths = options.coversHosts && host !== '' && path === '/';
  const matchesPath = coversAllPaths ? () => ({}) : pathMatcher(path, Boolean(options.caseSensitive));
  const queryProblem = queryMatcher(query, options);
  return (uri) => {
    const sent = splitUri(uri);
    if (matchesHost && !matchesHost(sent.host, sent.scheme)) return 'the host differs';
    if (scheme !== '' && scheme !== sent.scheme) return 'the scheme differs';
    const params = matchesPath(sent.path);
    return params ? (queryProblem(sent.query) ?? params) : 'the path differs';
  };
}
