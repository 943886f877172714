// fetch and undici send every request through a Pool or a Client, each bound to one origin. The hook sits there:
// below redirects, retries, decompression and mocks, and above connections, TLS and proxies.
import { requestUri } from '../../message/uri';
import { areHooksIn, listen, type Method, patchMethod, symbolOf, type Wrap } from '../../platform/patches';
import { mainGlobal } from '../../platform/realm';
import { tellIfUntested } from '../../project/versions';
import { currentFrame, type Frame, runInFrame } from '../../scope/ownership';
import { KnownClasses, loadedModules } from '../hooks/loaded';
import { reportEscape, tripWire } from '../hooks/tripwires';
import { closeAfterHeld, destroyHeld } from './closing';
import { PublishedRequest } from './diagnostics';
import type { CoreRequest, Dispatcher, DispatchOptions, Handler } from './internals';
import { noteSocket } from './live';
import { type DispatchWatcher, UndiciTransport, WATCHER } from './transport';

// What the hook reads from a dispatcher's private fields.

const privateKeys = new WeakMap<object, { url?: symbol; factory?: symbol }>();

/** The private keys are the same for all dispatchers of one class. */
function keyOf(dispatcher: Dispatcher, name: 'url' | 'factory'): symbol | undefined {
  const prototype = Object.getPrototypeOf(dispatcher);
  if (!privateKeys.has(prototype)) {
    privateKeys.set(prototype, { url: symbolOf(dispatcher, 'url'), factory: symbolOf(dispatcher, 'factory') });
  }
  return privateKeys.get(prototype)![name];
}

/** The one origin that a Pool or a Client serves. Other dispatchers have none. */
function boundUrl(dispatcher: Dispatcher): URL | undefined {
  const key = keyOf(dispatcher, 'url');
  return key && (dispatcher as Record<symbol, URL>)[key];
}

/** A Pool's own factory may make Clients that retry or follow redirects, and each of their hops is a request. */
function hasOwnClients(dispatcher: Dispatcher): boolean {
  const key = keyOf(dispatcher, 'factory');
  if (!key) return false;
  const factory = (dispatcher as Record<symbol, Method>)[key]!;
  return !factory.name.startsWith('defaultFactory');
}

const GLOBAL_DISPATCHERS = [Symbol.for('undici.globalDispatcher.1'), Symbol.for('undici.globalDispatcher.2')];
/** On the options of a dispatch that is left to a Pool's Clients: the frame that it came from. */
const FRAME = Symbol('cassette-deck.frame');

const dispatcherClasses = new KnownClasses(patchClass);
/** The watcher of the dispatch that is running, for the request that a Client is about to make of it. */
let runningWatcher: DispatchWatcher | undefined;

/** The options of a dispatch, with the marks that the hook leaves on them. */
type MarkedOptions = DispatchOptions & { [WATCHER]?: DispatchWatcher; [FRAME]?: Frame };

/** undici refuses any other dispatch in its own words. */
function isWellFormed(options: DispatchOptions | undefined, handler: unknown): boolean {
  const hasLine = typeof options?.path === 'string' && typeof options.method === 'string';
  return hasLine && typeof handler === 'object' && handler !== null;
}

/** A Client's inner method, which has a symbol for its name, makes a request at once. Any other may put that off. */
function makesRequest(dispatch: Method): boolean {
  return dispatch.name === '[dispatch]';
}

const intercept: Wrap = (dispatch) =>
  function (this: Dispatcher, options: MarkedOptions, handler: Handler) {
    const url = areHooksIn() ? boundUrl(this) : undefined;
    const isOpen = url && !this.closed && !this.destroyed;
    if (!isOpen || !isWellFormed(options, handler)) return dispatch.call(this, options, handler);
    // A Client of undici 6 follows redirects between its two hooked methods, so the inner one sees each hop.
    if (options.maxRedirections && dispatch.name === 'dispatch') return dispatch.call(this, options, handler);
    // A Client that was made before any scope opened shows its class only now.
    noticeDispatcher(this);
    if (hasOwnClients(this)) return dispatch.call(this, { ...options, [FRAME]: currentFrame() }, handler);
    const send = (marked: MarkedOptions, receiver: Handler): boolean => {
      const outer = runningWatcher;
      runningWatcher = marked[WATCHER];
      try {
        const result = dispatch.call(this, marked, receiver);
        if (runningWatcher && makesRequest(dispatch)) tripWire('undici', 'it has made a request, and told nobody.');
        return result;
      } catch (error) {
        runningWatcher?.rejected(error);
        throw error;
      } finally {
        runningWatcher = outer;
      }
    };
    if (options[WATCHER]) return send(options, handler);
    const frame = FRAME in options ? options[FRAME] : currentFrame();
    return runInFrame(frame, () => new UndiciTransport(this, url, options, handler, send).start());
  };

const loadedUndicis = loadedModules(/[/\\]undici[/\\]index\.js$/);

function isUndiciLoaded(): boolean {
  return loadedUndicis().length > 0;
}

function patchClass(prototype: object): void {
  if (Object.hasOwn(prototype, 'dispatch') && Object.hasOwn(prototype, 'destroyed')) {
    patchMethod(prototype, 'dispatch', intercept);
    patchMethod(prototype, 'close', closeAfterHeld);
    patchMethod(prototype, 'destroy', destroyHeld);
  }
  // `compose` and the proxy agents go around `dispatch`, to the method behind it.
  const inner = Object.hasOwn(prototype, 'pipelining') && symbolOf(prototype, 'dispatch');
  if (inner) patchMethod(prototype, inner, intercept);
  if (inner && isUndiciLoaded()) tellIfUntested('undici');
}

/** Hooks the copy of undici that a dispatcher comes from. */
export function noticeDispatcher(dispatcher: object): void {
  let prototype: object | null = Object.getPrototypeOf(dispatcher);
  while (prototype && !dispatcherClasses.has(prototype)) {
    dispatcherClasses.add(prototype);
    prototype = Object.getPrototypeOf(prototype);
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
  if (request instanceof PublishedRequest) return;
  const watcher = runningWatcher;
  runningWatcher = undefined;
  if (watcher) {
    listen('undici:client:sendHeaders', noteSocket);
    return watcher.created(request);
  }
  const cause =
    'it came from an undici dispatcher that was made before, by a bundled copy of undici. ' +
    'Make the dispatcher inside the callback. If it was, the hook on undici does not work with this version.';
  const origin = String(request.origin).replace(/\/$/, '');
  const error = reportEscape(request.method, requestUri(origin, request.path), cause);
  if (error) request.error = error;
}

/** Hooks fetch and every copy of undici that can be found. */
export function hookUndici(): void {
  dispatcherClasses.hookAll();
  noticeGlobalDispatchers();
  listen('undici:request:create', onCreated);
}
