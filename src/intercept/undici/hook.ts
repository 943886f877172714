// fetch and undici send every request through a Pool or a Client, each bound to one origin. The hook sits there:
// below redirects, retries, decompression and mocks, and above connections, TLS and proxies.
import { requestUri } from '../../message/uri';
import { mainGlobal } from '../../platform/realm';
import { currentFrame, type Frame, runInFrame } from '../../scope/ownership';
import { listen, type Method, onRemoval, patchMethod, symbolOf, type Wrap } from '../patches';
import { reportEscape } from '../route';
import { closeAfterHeld, destroyHeld } from './closing';
import type { CoreRequest, Dispatcher, DispatchOptions, Handler } from './internals';
import { noteSocket } from './live';
import { type Ticket, TICKET, UndiciTransport } from './transport';

const GLOBAL_DISPATCHERS = [Symbol.for('undici.globalDispatcher.1'), Symbol.for('undici.globalDispatcher.2')];
/** On the options of a dispatch that is left to a Pool's Clients: the frame that it came from. */
const FRAME = Symbol('cassette-deck.frame');

/** The prototypes of every class of dispatcher seen so far, from any copy of undici. */
const known = new Set<WeakRef<object>>();
const isKnown = new WeakSet<object>();
const privateKeys = new WeakMap<object, { url?: symbol; factory?: symbol }>();
let isHooked = false;
/** The ticket of the dispatch that is running, for the request that a Client is about to make of it. */
let current: Ticket | undefined;

/** The private keys are the same for all dispatchers of one class. */
function keyOf(dispatcher: Dispatcher, name: 'url' | 'factory'): symbol | undefined {
  const prototype = Object.getPrototypeOf(dispatcher);
  if (!privateKeys.has(prototype))
    privateKeys.set(prototype, { url: symbolOf(dispatcher, 'url'), factory: symbolOf(dispatcher, 'factory') });
  return privateKeys.get(prototype)![name];
}

function boundUrl(dispatcher: Dispatcher): URL | undefined {
  const key = keyOf(dispatcher, 'url');
  return key && (dispatcher as Record<symbol, URL>)[key];
}

/** A Pool's own factory may make Clients that retry or follow redirects, and each of their hops is a request. */
function hasOwnClients(dispatcher: Dispatcher): boolean {
  const key = keyOf(dispatcher, 'factory');
  return key !== undefined && !(dispatcher as Record<symbol, Method>)[key]!.name.startsWith('defaultFactory');
}

const intercept: Wrap = (dispatch) =>
  function (this: Dispatcher, options: DispatchOptions & { [TICKET]?: Ticket; [FRAME]?: Frame }, handler: Handler) {
    const url = isHooked && boundUrl(this);
    const isSound =
      typeof options?.path === 'string' &&
      typeof options.method === 'string' &&
      typeof handler === 'object' &&
      handler !== null;
    // A Client of undici 6 follows redirects between its two hooked methods, so the inner one sees each hop.
    if (!url || !isSound || this.closed || this.destroyed || (options.maxRedirections && dispatch.name === 'dispatch'))
      return dispatch.call(this, options, handler);
    // A Client that was made before any scope opened shows its class only now.
    noticeDispatcher(this);
    if (hasOwnClients(this)) return dispatch.call(this, { ...options, [FRAME]: currentFrame() }, handler);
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
    if (options[TICKET]) return send(options, handler);
    return runInFrame(FRAME in options ? options[FRAME] : currentFrame(), () =>
      new UndiciTransport(this, url, options, handler, send).start(),
    );
  };

function patchClass(prototype: object): void {
  if (Object.hasOwn(prototype, 'dispatch') && Object.hasOwn(prototype, 'destroyed')) {
    patchMethod(prototype, 'dispatch', intercept);
    patchMethod(prototype, 'close', closeAfterHeld);
    patchMethod(prototype, 'destroy', destroyHeld);
  }
  // `compose` and the proxy agents go around `dispatch`, to the method behind it.
  const inner = Object.hasOwn(prototype, 'pipelining') && symbolOf(prototype, 'dispatch');
  if (inner) patchMethod(prototype, inner, intercept);
}

/** Hooks the copy of undici that a dispatcher comes from. */
export function noticeDispatcher(dispatcher: object): void {
  for (
    let prototype = Object.getPrototypeOf(dispatcher);
    prototype && !isKnown.has(prototype);
    prototype = Object.getPrototypeOf(prototype)
  ) {
    isKnown.add(prototype);
    known.add(new WeakRef(prototype));
    patchClass(prototype);
  }
}

function noticeGlobalDispatchers(): void {
  for (const key of GLOBAL_DISPATCHERS) {
    for (const realm of [mainGlobal, globalThis]) {
      const dispatcher = (realm as Record<symbol, object | undefined>)[key];
      if (dispatcher) noticeDispatcher(dispatcher);
    }
  }
}

function onCreated({ request }: { request: CoreRequest }): void {
  const ticket = current;
  current = undefined;
  if (ticket) return ticket.created(request);
  const cause =
    'it came from an undici dispatcher that was made before, by a bundled copy of undici. Make the dispatcher inside the callback.';
  const error = reportEscape(
    request.method,
    requestUri(String(request.origin).replace(/\/$/, ''), request.path),
    cause,
  );
  if (error) request.error = error;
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
  noticeGlobalDispatchers();
  listen('undici:request:create', onCreated);
  listen('undici:client:sendHeaders', noteSocket);
}
