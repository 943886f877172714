// What the arguments of `session.request` ask for.
import type { ClientHttp2Session } from 'node:http2';
import { requestUri, splitUri } from '../../message/uri';
import { privateField } from '../../platform/patches';
import { tripWire } from '../hooks/tripwires';

/** Where a request goes, and with what method. */
export interface RequestLine {
  method: string;
  origin: string;
  uri: string;
}

/** A pseudo-header, from an object or from names and values in turn. */
function pseudoHeader(headers: unknown, name: string): string | undefined {
  if (!Array.isArray(headers)) return (headers as Record<string, string> | undefined)?.[name];
  for (let at = 0; at < headers.length; at += 2) {
    if (headers[at] === name) return headers[at + 1];
  }
  return undefined;
}

/** Reads a request's pseudo-headers, with Node's defaults for those that are left out. */
export function requestLineOf(session: ClientHttp2Session, headers: unknown): RequestLine {
  const scheme = pseudoHeader(headers, ':scheme') ?? privateField<string>(session, 'protocol')?.slice(0, -1);
  const authority = pseudoHeader(headers, ':authority') ?? privateField<string>(session, 'authority');
  if (!scheme || !authority) throw tripWire('node:http2', 'a session does not say where it leads.');
  const { host } = splitUri(`${scheme}://${authority}`);
  const origin = `${scheme}://${host}`;
  const method = pseudoHeader(headers, ':method') ?? 'GET';
  const path = pseudoHeader(headers, ':path') ?? '/';
  return { method, origin, uri: requestUri(origin, path) };
}
