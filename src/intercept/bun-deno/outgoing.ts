// What a call of `fetch` asks to send.
import { type HeaderList, headersFrom } from '../../message/headers';
import { querystring } from '../../platform/builtins';
import { acceptedCodings } from './response';

/** The options of a call, with those of Bun that bear on a recording. Any others are only handed on. */
export type FetchInit = RequestInit & { unix?: string; decompress?: boolean };

/** One request of a call. A redirect leads to another. */
export interface Outgoing {
  url: URL;
  method: string;
  headers: Headers;
  /** A body that can be sent again, one that can be read only once, or none. */
  body: Promise<Uint8Array | string> | ReadableStream<Uint8Array> | null;
  signal: AbortSignal;
  init: FetchInit;
  /** The caller's own `Request`, which may hold options that can't be read from it. */
  source?: Request;
}

/** The URL that a call is for, without its fragment, or `undefined` if it is not one of HTTP. */
export function httpUrl(input: unknown, base?: string): URL | undefined {
  const text = input instanceof Request ? input.url : String(input);
  if (!URL.canParse(text, base)) return undefined;
  const url = new URL(text, base);
  url.hash = '';
  return /^https?:$/.test(url.protocol) ? url : undefined;
}

/** A URL as it stands in a cassette. */
export function uriOf(url: URL): string {
  return url.origin + url.pathname + url.search;
}

function bodyOf(request: Request, given: unknown): Outgoing['body'] {
  if (typeof given === 'string') return given === '' ? null : Promise.resolve(given);
  if (!request.body) return null;
  if (Symbol.asyncIterator in Object(given) || typeof given === 'function') return request.body;
  return request.arrayBuffer().then((bytes) => new Uint8Array(bytes));
}

/** The first request of a call. `request` is made of the call's arguments, and its body is taken. */
export function firstOutgoing(url: URL, request: Request, input: unknown, init: FetchInit): Outgoing {
  return {
    url,
    method: request.method,
    // Bun names a form's boundary only if the headers are read before the body.
    headers: new Headers(request.headers),
    body: bodyOf(request, init.body),
    signal: request.signal,
    init,
    source: input instanceof Request ? input : undefined,
  };
}

/** The headers for scopes to see: the caller's, and those that the runtime adds and a replay depends on. */
export function headersOf({ url, headers, body, init }: Outgoing): HeaderList {
  const list = headersFrom(headers);
  const addDefault = (name: string, value: string): void => {
    if (!list.has(name)) list.append(name, value);
  };
  if (body && typeof init.body === 'string') addDefault('content-type', 'text/plain;charset=UTF-8');
  if (url.username || url.password) {
    const credentials = Buffer.from(querystring.unescape(`${url.username}:${url.password}`));
    addDefault('authorization', `Basic ${credentials.toString('base64')}`);
  }
  addDefault('accept-encoding', acceptedCodings(list, init));
  return list;
}
