// The `fetch` of Bun and of Deno is native code with no dispatcher behind it, so the global itself is wrapped.
import { areHooksIn, patchMethod, type Wrap } from '../../platform/patches';
import { ownersOf, withoutCassette } from '../../scope/ownership';
import { guardNativeClients } from './guards';
import { type FetchInit, firstOutgoing, httpUrl, type Outgoing, uriOf } from './outgoing';
import { withFields } from './response';
import { FetchTransport } from './transport';

// Redirects are followed here, so that each hop is an interaction of its own, as it is on Node.
// https://fetch.spec.whatwg.org/#http-redirect-fetch

const MAX_REDIRECTS = 20;
const REDIRECTS = new Set([301, 302, 303, 307, 308]);
const BODY_HEADERS = ['content-encoding', 'content-language', 'content-length', 'content-location', 'content-type'];
const ORIGIN_HEADERS = ['authorization', 'cookie', 'host', 'proxy-authorization'];

function becomesGet(method: string, status: number): boolean {
  if (status === 303) return method !== 'GET' && method !== 'HEAD';
  return status < 303 && method === 'POST';
}

function nextHop(previous: Outgoing, status: number, location: string): Outgoing {
  // A header has one character a byte, and servers write this one in UTF-8.
  const url = httpUrl(Buffer.from(location, 'latin1').toString(), previous.url.href);
  if (!url) throw new TypeError('fetch failed: a redirect leads to no HTTP URL.');
  if (status !== 303 && previous.body instanceof ReadableStream) {
    throw new TypeError('fetch failed: a redirect asks again for a body that was streamed.');
  }
  const headers = new Headers(previous.headers);
  const next = { ...previous, url, headers, source: undefined };
  if (url.origin !== previous.url.origin) {
    for (const name of ORIGIN_HEADERS) headers.delete(name);
  }
  if (!becomesGet(previous.method, status)) return next;
  for (const name of BODY_HEADERS) headers.delete(name);
  return { ...next, method: 'GET', body: null };
}

/** Sends a request, and those that its redirects lead to as `mode` allows. Gives the last response. */
export async function followRedirects(
  first: Outgoing,
  mode: Request['redirect'],
  send: (outgoing: Outgoing) => Promise<Response>,
): Promise<Response> {
  let outgoing = first;
  for (let count = 0; count <= MAX_REDIRECTS; count++) {
    outgoing.signal.throwIfAborted();
    const response = await send(outgoing);
    const location = response.headers.get('location');
    const isLast = mode === 'manual' || location === null || !REDIRECTS.has(response.status);
    if (isLast) return count === 0 ? response : withFields(response, { redirected: true });
    // Cancelling the body would record it as unfinished.
    response.arrayBuffer().catch(() => {});
    if (mode === 'error') throw new TypeError("fetch failed: the response is a redirect, and redirect is 'error'.");
    outgoing = nextHop(outgoing, response.status, location);
  }
  throw new TypeError(`fetch failed: there were more than ${MAX_REDIRECTS} redirects.`);
}

async function routedFetch(nativeFetch: typeof fetch, url: URL, input: Request, init: FetchInit): Promise<Response> {
  const request = new Request(input, init);
  const first = firstOutgoing(url, request, input, init);
  return followRedirects(first, request.redirect, (outgoing) => new FetchTransport(nativeFetch, outgoing).start());
}

/** A proxy keeps what else the function has, such as Bun's `preconnect`. */
const intercept: Wrap = (nativeFetch) =>
  new Proxy(nativeFetch, {
    apply(target, receiver, args: [Request, FetchInit?]) {
      const [input, init] = args;
      const sendAsItIs = (): unknown => Reflect.apply(target, receiver, args);
      const url = areHooksIn() ? httpUrl(input) : undefined;
      if (!url) return sendAsItIs();
      const owners = ownersOf(uriOf(url), init?.unix !== undefined);
      return owners.length > 0 ? routedFetch(target, url, input, init ?? {}) : withoutCassette(sendAsItIs);
    },
  });

/** Hooks the global `fetch` of Bun or Deno, and guards the clients there that no hook reaches. */
export function hookNativeFetch(): void {
  patchMethod(globalThis, 'fetch', intercept);
  guardNativeClients();
}
