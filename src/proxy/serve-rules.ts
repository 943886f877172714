import type { IncomingMessage } from 'node:http';
import { isLoopback } from '../message/uri';
import type { Route } from './forwarder';
import type { Header } from './headers';
import type { Rules } from './listener';
import { type Origin, parseOrigin, parseUrl, formatOrigin } from './origin';
import type { Refusal } from './refusal';

const FOREIGN_HOST: Refusal = {
  status: 403,
  message: 'This server answers only to localhost and 127.0.0.1. Use the address that it printed.',
};
const NOT_A_PROXY: Refusal = {
  status: 400,
  message: 'This server stands in for one origin, and is not a proxy. Ask it for a path, or use cassette-deck run.',
};

/** An origin that starts a URL, and is not in the query of another. */
const ORIGIN_IN_TEXT =
  /(?<=^|[\s<"',;]|(?:^|[\s,;])[\w-]{1,40}=)((?:https?|wss?):)?\/\/([^\s/?#>"',;@]*@)?([^\s/?#>"',;]+)/gi;

/** A URL at `from`, moved to `to`. Any other text stays as it is. */
function moved(url: string, from: Origin, to: Origin): string {
  const parsed = parseUrl(url);
  if (!parsed || formatOrigin(parsed.origin) !== formatOrigin(from)) return url;
  return url.replace(/^[^/]*\/\/[^/?#]*/, formatOrigin(to));
}

/** The target sees a request that was made to itself. */
function forTarget([name, value]: Header, own: Origin, target: Origin): Header {
  if (/^host$/i.test(name)) return [name, target.host];
  if (/^(?:origin|referer)$/i.test(name)) return [name, moved(value, own, target)];
  return [name, value];
}

/** No header must lead the client to the live server, and a browser drops a cookie for another domain. */
function forClient([name, value]: Header, own: Origin, target: Origin): Header {
  if (/^set-cookie$/i.test(name)) return [name, value.replace(/;\s*domain=[^;]*/gi, '')];
  if (/^alt-svc$/i.test(name)) return [name, 'clear'];
  const targetsScheme = target.isSecure ? 'https:' : 'http:';
  const toOwn = (origin: string, scheme = '', login = '', host = ''): string => {
    const url = `${scheme.replace(/^ws/i, 'http') || targetsScheme}//${host}`;
    if (moved(url, target, own) === url) return origin;
    return `${/^ws/i.test(scheme) ? 'ws:' : 'http:'}//${login}${own.host}`;
  };
  return [name, value.replace(ORIGIN_IN_TEXT, toOwn)];
}

/** The rules of a server that stands in for `target`. `onFailure` is told of each request that it can't answer. */
export function serveRules(target: Origin, onFailure: (message: string) => void): Rules {
  const refuse = (refusal: Refusal): Refusal => {
    onFailure(`Refused a request. ${refusal.message}`);
    return refusal;
  };
  return {
    route({ headers, url: path = '' }: IncomingMessage): Route | Refusal {
      const own = parseOrigin(false, headers.host ?? '');
      // A page can reach this port under a name of its own, by DNS rebinding.
      if (!own || !isLoopback(formatOrigin(own))) return refuse(FOREIGN_HOST);
      if (!path.startsWith('/')) return refuse(NOT_A_PROXY);
      return {
        origin: target,
        path,
        editRequestHeader: (header) => forTarget(header, own, target),
        editReplyHeader: (header) => forClient(header, own, target),
      };
    },
    connect: () => refuse(NOT_A_PROXY),
    // What a page sends, even under a name of its own, is always valid.
    isTrusted: (_, bytes) => /^[A-Z]+ \//.test(bytes.toString('latin1', 0, 20)),
    onFailure,
  };
}
