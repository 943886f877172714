/** A URI in parts. The path and query stay as they were sent, where `URL` would resolve `..` and re-encode. */
export interface UriParts {
  /** In lower case, without the colon. */
  scheme: string;
  /** In lower case, with the port unless it is the scheme's default. */
  host: string;
  path: string;
  /** Without the question mark. */
  query: string;
}

const URI = /^(?:([a-z][a-z\d+.-]*):)?(?:\/\/(?:[^/?#]*@)?([^/?#]*))?([^?#]*)(?:\?([^#]*))?/i;

/** One request's URI is asked about many times in a row. */
let latest: { uri: string; parts: UriParts } | undefined;

/** Splits any text as a URI. A missing part is empty. */
export function splitUri(uri: string): Readonly<UriParts> {
  if (latest?.uri === uri) return latest.parts;
  const [, rawScheme = '', rawHost = '', path, query = ''] = URI.exec(uri)!;
  const scheme = rawScheme.toLowerCase();
  const defaultPort = scheme === 'https' || scheme === 'wss' ? ':443' : ':80';
  const host = scheme && rawHost.endsWith(defaultPort) ? rawHost.slice(0, -defaultPort.length) : rawHost;
  latest = { uri, parts: { scheme, host: host.toLowerCase(), path: path || '/', query } };
  return latest.parts;
}

/** Whether text is a URL with its origin, or starts with a placeholder, such as `<API>`, that may stand for one. */
export function isWholeUri(uri: string): boolean {
  return /^[a-zA-Z][a-zA-Z\d+.-]*:\/\/|^[<{[%$_A-Z]/.test(uri);
}

export function originOf(protocol: string, hostname: string, port: number | string | undefined): string {
  const host = hostname.includes(':') && !hostname.startsWith('[') ? `[${hostname}]` : hostname;
  return !port || Number(port) === (protocol === 'https:' ? 443 : 80)
    ? `${protocol}//${host}`
    : `${protocol}//${host}:${port}`;
}

/** The URI of a request. A request to a forward proxy names its own origin in its target. */
export function requestUri(origin: string, target: string): string {
  if (target.startsWith('/')) return origin + target;
  return /^https?:\/\//i.test(target) ? target : `${origin}/${target}`;
}

export function hostnameOf(host: string): string {
  return host.replace(/:\d*$/, '');
}

const LOOPBACK_HOSTS = [
  /^(?:.*\.)?localhost\.?$/,
  /^(?:127(?:\.\d+){3}|0\.0\.0\.0)$/,
  /^\[[0:]*:0*1?\]$/,
  /^\[::ffff:(?:127(?:\.\d+){3}|7f\w\w:\w+)\]$/,
];

export function isLoopback(uri: string): boolean {
  const hostname = hostnameOf(splitUri(uri).host);
  return LOOPBACK_HOSTS.some((pattern) => pattern.test(hostname));
}

/** Undoes percent-encoding. Bytes that are not UTF-8 stay encoded, in upper case, so that they remain distinct. */
export function percentDecode(text: string): string {
  if (!text.includes('%')) return text;
  return text.replace(/(?:%[\da-f]{2})+/gi, (run) => {
    try {
      return decodeURIComponent(run);
    } catch {
      return run.toUpperCase();
    }
  });
}

export function formDecode(text: string): string {
  return percentDecode(text.replaceAll('+', ' '));
}

/** The decoded pairs of a query or a form, in order. */
export function pairsOf(query: string): [name: string, value: string][] {
  return query
    .split('&')
    .filter(Boolean)
    .map((pair) => {
      const at = pair.indexOf('=');
      return at === -1 ? [formDecode(pair), ''] : [formDecode(pair.slice(0, at)), formDecode(pair.slice(at + 1))];
    });
}

/** One form for paths that differ only in percent-encoding. An encoded slash is not a slash. */
export function canonicalPath(path: string): string {
  if (!path.includes('%')) return path;
  return path
    .split('/')
    .map((segment) => percentDecode(segment).replaceAll('%', '%25').replaceAll('/', '%2F'))
    .join('/');
}
