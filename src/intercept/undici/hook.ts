// fetch and undici send every request through a Pool or a Client, each bound to one origin. The hook sits there:
// below redirects, retries, decompression and mocks, and above connections, TLS and proxies.
import type { Socket } from 'node:net';
import { requestUri } from '../../message/uri';
import { mainGlobal } from '../../platform/realm';
import { listen, onRemoval, patchMethod, symbolOf, type Wrap } from '../patches';
import { reportEscape } from '../route';
import type { CoreRequest, Dispatcher, DispatchOptions, Handler } from './internals';
import { noteSocket } from './live';
import { type Ticket, TICKET, UndiciTransport } from './transport';

const GLOBAL_DISPATCHERS = [Symbol.for('undici.globalDispatcher.1'), Symbol.for('undici.globalDispatcher.2')];
const CLIENT_MODULE = /[/\\]lib[/\\]dispatcher[/\\]client\.js$/;

/** The prototypes of every class of dispatcher seen so far, from any copy of undici. */
const known = new Set<WeakRef<object>>();
const isKnown = new WeakSet<object>();
const urlKeys = new WeakMap<object, symbol | undefined>();
let scannedModules = 0;
let isHooked = false;
/** The ticket of the dispatch that is running, for the request that a Client is about to make of it. */
let current: Ticket | undefined;

function boundUrl(dispatcher: Dispatcher): URL | undefined {
  const prototype = Object.getPrototypeOf(dispatcher);
  if (!urlKeys.has(prototype)) urlKeys.set(prototype, symbolOf(dispatcher, 'url'));
  const key = urlKeys.get(prototype);
  return key && (dispatcher as Record<symbol, URL>)[key];
}

const intercept: Wrap = (dispatch) => function (this: Dispatcher, options: DispatchOptions & { [TICKET]?: Ticket }, handler: Handler) {
  const url = isHooked && boundUrl(this);
  const isSound = typeof options?.path === 'string' && typeof options.method === 'string' && typeof handler === 'object' && handler !== null;
  // A Client of undici 6 follows redirects between its two hooked methods, so the inner one sees each hop.
  if (!url || !isSound || this.closed || this.destroyed || (options.maxRedirections && dispatch.name === 'dispatch')) return dispatch.call(this, options, handler);
  const send = (marked: typeof options, receiver: Handler): boolean => {
    const outer = current;
    current = marked[TICKET];
    try {
      return dispatch.call(this, marked, receiver);
    } catch (error) {
      current?.rejected(error);
      throw error;
    } finally {
      current = outer;
    }
  };
  return options[TICKET] ? send(options, handler) : new UndiciTransport(this, url, options, handler, send).start();
};

function patchClass(prototype: object): void {
  if (Object.hasOwn(prototype, 'dispatch') && Object.hasOwn(prototype, 'destroyed')) patchMethod(prototype, 'dispatch', intercept);
  // `compose` and the proxy agents go around `dispatch`, to the method behind it.
  const inner = Object.hasOwn(prototype, 'pipelining') && symbolOf(prototype, 'dispatch');
  if (inner) patchMethod(prototype, inner, intercept);
}

/** Hooks the copy of undici that a dispatcher comes from. */
export function noticeDispatcher(dispatcher: object): void {
  for (let prototype = Object.getPrototypeOf(dispatcher); prototype && !isKnown.has(prototype); prototype = Object.getPrototypeOf(prototype)) {
    isKnown.add(prototype);
    known.add(new WeakRef(prototype));
    patchClass(prototype);
  }
}

function noticeLoadedCopies(): void {
  for (const key of GLOBAL_DISPATCHERS) {
    for (const realm of [mainGlobal, globalThis]) {
      const dispatcher = (realm as Record<symbol, object | undefined>)[key];
      if (dispatcher) noticeDispatcher(dispatcher);
    }
  }
  const paths = Object.keys(require.cache ?? {});
  if (paths.length === scannedModules) return;
  scannedModules = paths.length;
  for (const path of paths.filter((candidate) => CLIENT_MODULE.test(candidate))) {
    const prototype = require.cache[path]?.exports?.prototype;
    if (prototype) noticeDispatcher(Object.create(prototype));
  }
}

function onCreated({ request }: { request: CoreRequest }): void {
  const ticket = current;
  current = undefined;
  if (ticket) return ticket.created(request);
  const cause = 'it came from an undici dispatcher that was made before, by a bundled copy of undici. Make the dispatcher inside the callback.';
  const error = reportEscape(request.method, requestUri(String(request.origin).replace(/\/$/, ''), request.path), cause);
  if (error) request.error = error;
}

function onHeadSent({ request, socket }: { request: CoreRequest; socket: Socket }): void {
  noteSocket(request, socket);
}

/** Hooks fetch and every copy of undici that can be found. */
export function hookUndici(): void {
  isHooked = true;
  onRemoval(() => (isHooked = false));
  for (const reference of known) {
    const prototype = reference.deref();
    if (prototype) patchClass(prototype);
    else known.delete(reference);
  }
  noticeLoadedCopies();
  listen('undici:request:create', onCreated);
  listen('undici:client:sendHeaders', onHeadSent);
}
