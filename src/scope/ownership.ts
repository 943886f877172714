// Who owns a request. docs/api.md states the rules.
import { AsyncLocalStorage } from 'node:async_hooks';
import { isLoopback } from '../message/uri';
import type { Scope } from './scope';

/** One callback's place in the async context. Sockets and timers keep frames alive, so a closed scope is let go. */
export interface Frame {
  readonly outer?: Frame;
  /** The callback's own scope first, then any that it opened without a callback. */
  scopes: Scope[];
  /** Set by `withoutCassette`. */
  readonly live?: boolean;
}

const storage = new AsyncLocalStorage<Frame | undefined>();
/** Every open scope, in the order opened. */
const open = new Map<Scope, { frame?: Frame; hasCallback: boolean }>();
let liveCallbacks = 0;

/** The frame of the code that is running. */
export function currentFrame(): Frame | undefined {
  return storage.getStore();
}

/** Runs `work` in `frame`. Once everything has closed it only runs it, so that context tracking stays off. */
export function runInFrame<T>(frame: Frame | undefined, work: () => T): T {
  return frame === storage.getStore() || open.size + liveCallbacks === 0 ? work() : storage.run(frame, work);
}

/** Before Node 24, tracking context slows every promise in the process. */
function stopTrackingIfIdle(): void {
  if (open.size + liveCallbacks === 0) storage.disable();
}

/** The innermost open scope of a frame, `live` inside `withoutCassette`, or `undefined`. */
function ownScope(frame: Frame | undefined): Scope | 'live' | undefined {
  for (; frame; frame = frame.outer) {
    if (frame.scopes.length > 0) return frame.scopes.at(-1);
    if (frame.live) return 'live';
  }
  return undefined;
}

function latestWithoutCallback(anywhere: boolean): Scope | undefined {
  return [...open].findLast(([, { hasCallback, frame }]) => !hasCallback && (anywhere || !frame))?.[0];
}

/** Opens a scope inside whatever is open here. Gives the frame for its callback to run in, if it has one. */
export function enter(scope: Scope, hasCallback: boolean): Frame | undefined {
  const outer = currentFrame();
  const own = ownScope(outer);
  scope.parent = own === 'live' ? undefined : (own ?? latestWithoutCallback(false));
  scope.isOpen = true;
  const frame = hasCallback ? { outer, scopes: [] } : own ? outer : undefined;
  frame?.scopes.push(scope);
  open.set(scope, { frame, hasCallback });
  return frame;
}

/** Closes a scope, and says whether it was the last one. */
export function leave(scope: Scope): boolean {
  const frame = open.get(scope)?.frame;
  if (frame) frame.scopes = frame.scopes.filter((other) => other !== scope);
  scope.isOpen = false;
  open.delete(scope);
  stopTrackingIfIdle();
  return open.size === 0;
}

/** Runs `fn` so that the requests which it starts go live, whatever cassettes and stubs are open. */
export function withoutCassette<T>(fn: () => T): T {
  const done = (): void => {
    liveCallbacks--;
    stopTrackingIfIdle();
  };
  liveCallbacks++;
  let result: T | undefined;
  try {
    result = runInFrame<T>({ outer: currentFrame(), scopes: [], live: true }, () => {
      const value = fn();
      // A lazy thenable, such as a superagent request, starts when `then` is called, so that must happen in here.
      return typeof (value as PromiseLike<unknown> | undefined)?.then === 'function'
        ? (new Promise((resolve, reject) => (value as PromiseLike<unknown>).then(resolve, reject)) as T)
        : value;
    });
    return result instanceof Promise ? (result.finally(done) as T) : result;
  } finally {
    if (!(result instanceof Promise)) done();
  }
}

/** A scope and the open ones around it, innermost first. */
export function chainOf(innermost: Scope | undefined): Scope[] {
  const chain: Scope[] = [];
  for (let scope = innermost; scope; scope = scope.parent) if (scope.isOpen) chain.push(scope);
  return chain;
}

/** The innermost scope that the running code can call its own. */
export function currentScope(): Scope | undefined {
  const own = ownScope(currentFrame());
  return own === 'live' ? undefined : (own ?? latestWithoutCallback(true));
}

/** The scopes that might own a request to `uri` from the running code: none if it goes live, several if unclear. */
export function ownersOf(uri: string, isLocal = false): Scope[] {
  const own = currentScope();
  if (own) return [own];
  if (ownScope(currentFrame()) === 'live' || isLocal || isLoopback(uri)) return [];
  const outer = new Set([...open.keys()].flatMap((scope) => chainOf(scope.parent)));
  const innermost = [...open.keys()].filter((scope) => !outer.has(scope));
  return innermost.every((scope) => scope.isOff) ? [] : innermost;
}
