// Some clients of Bun and Deno can't be intercepted. These guards fail the cassette that such a request slips past.
import type { ClientHttp2Stream } from 'node:http2';
import type { WebSocket } from 'ws';
import { requestUri } from '../../message/uri';
import { listen, onRemoval, patchMethod, type Wrap } from '../../platform/patches';
import { nodeRequire, OTHER_RUNTIME, OWN_FILE } from '../../platform/realm';
import { currentFrame } from '../../scope/ownership';
import { reportEscape } from '../hooks/tripwires';

/** Reports a request of the runtime's own `fetch` that did not come through the global. */
function reportNativeFetch(method: string, uri: string): void {
  const cause =
    `under ${OTHER_RUNTIME} only the global fetch is intercepted, and this came from a fetch that was kept from ` +
    'before, or from another native client. Make the client inside the callback, or give it ' +
    'fetch: (...args) => fetch(...args).';
  reportEscape(method, uri, cause);
}

/** Reports the use of a client that can't be recorded here. Gives the error, if a scope has failed with one. */
function reportClient(name: string, uri: string, method = 'GET'): Error | undefined {
  const cause = `${name} can't be recorded or replayed under ${OTHER_RUNTIME}. Run this test on Node.`;
  return reportEscape(method, uri.replace(/^ws/, 'http'), cause);
}

/** The globals whose instances connect as they are made. */
const CLIENTS = ['WebSocket', 'WebSocketStream', 'EventSource'];

const refusing: Wrap = (Client) =>
  new Proxy(Client, {
    construct(target, args, newTarget) {
      const url = String(args[0]);
      const error = URL.canParse(url) ? reportClient(target.name, new URL(url).href) : undefined;
      if (error) throw error;
      return Reflect.construct(target, args, newTarget);
    },
  });

/** Makes those globals throw inside a scope, before they connect. */
function guardConstructors(): void {
  for (const name of CLIENTS) {
    if (name in globalThis) patchMethod(globalThis, name, refusing);
  }
}

interface PublishedRequest {
  method: string;
  origin: string;
  path: string;
}

interface PublishedStream {
  stream: ClientHttp2Stream;
  headers: Record<string, string>;
}

/** Bun publishes its native requests on undici's channel. Those of undici itself have a handler's methods. */
function checkRequest({ request }: { request: PublishedRequest }): void {
  if ('onBodySent' in request) return;
  reportNativeFetch(request.method, requestUri(request.origin, request.path));
}

function checkStream({ stream, headers }: PublishedStream): void {
  const uri = requestUri(`${headers[':scheme']}://${headers[':authority']}`, headers[':path'] ?? '/');
  const error = reportClient('node:http2', uri, headers[':method']);
  if (error) stream.destroy(error);
}

/** Bun has a `ws` of its own, which publishes nothing. A socket is first seen when it is given a listener. */
const checkingSocket: Wrap = (listenTo) =>
  function (this: WebSocket, ...args: unknown[]) {
    const isConnecting = this.readyState === this.CONNECTING && typeof this.url === 'string';
    if (isConnecting) reportClient('ws', this.url);
    return listenTo.apply(this, args);
  };

/** Watches Bun's native requests, its node:http2 and its `ws`. */
function guardBun(): void {
  listen('undici:request:create', checkRequest);
  listen('http2.client.stream.created', checkStream);
  const { prototype } = nodeRequire(OWN_FILE ?? process.execPath)('ws') as typeof WebSocket;
  for (const name of ['on', 'addListener']) patchMethod(prototype, name, checkingSocket);
}

// Deno tells its inspector of each native request, through an object that it looks up every time.

interface NetworkInspector {
  isEnabled(): boolean;
  requestWillBeSent(event: { type?: string; request: { method: string; url: string } }): void;
  webSocketCreated(event: { url: string }): void;
}

interface Internals {
  __inspectorNetwork?: NetworkInspector;
}

function internals(): Internals | undefined {
  const { Deno } = globalThis as unknown as { Deno: { internal: symbol } & Record<symbol, Internals> };
  return Deno[Deno.internal];
}

/** An inspector that hears of requests as they start. Deno copies the bodies of those, so live ones are left out. */
function watching(real: NetworkInspector): NetworkInspector {
  return {
    ...real,
    isEnabled: () => real.isEnabled() || !currentFrame()?.live,
    requestWillBeSent(event) {
      const { method, url } = event.request;
      if (event.type === 'Fetch' && /^https?:/.test(url)) reportNativeFetch(method, url);
      if (real.isEnabled()) real.requestWillBeSent(event);
    },
    webSocketCreated(event) {
      reportClient('WebSocket', event.url);
      if (real.isEnabled()) real.webSocketCreated(event);
    },
  };
}

/** Watches Deno's native requests, in a version that has such an inspector. */
function guardDeno(): void {
  const holder = internals();
  const real = holder?.__inspectorNetwork;
  if (!real) return;
  holder.__inspectorNetwork = watching(real);
  onRemoval(() => {
    holder.__inspectorNetwork = real;
  });
}

/** Puts this runtime's guards in place, until the hooks are removed. */
export function guardNativeClients(): void {
  guardConstructors();
  if (OTHER_RUNTIME === 'Bun') guardBun();
  else guardDeno();
}
