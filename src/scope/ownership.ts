// Who owns a request. docs/api.md states the rules.
import { isLoopback } from '../message/uri';
import { AsyncLocalStorage } from '../platform/builtins';
import type { Scope } from './scope';

/** One callback's place in the async context. Sockets and timers keep frames alive, so a closed scope is let go. */
export interface Frame {
  readonly outer?: Frame;
  /** The callback's own scope first, then any that it opened without a callback. */
  scopes: Scope[];
  /** Its requests go live: by `withoutCassette`, or since they only relay one that has been routed. */
  readonly live?: 'asked' | 'relayed';
  /** The cassette that a runner's set-up has opened for this code. It is asked after any that the code opens itself. */
  automatic?: Automatic;
  /** Answers for the code of a callback whose scope has closed, where a request would otherwise go live. */
  successor?: Scope;
  /** It only tells one call of a test's or a hook's from the next. What is opened in it is opened in the outer frame. */
  readonly isCall?: boolean;
}

/** The scope of one test, or of hooks that run once. */
export interface Automatic {
  scope: Scope;
  isForTest: boolean;
}

/** How a scope was opened. One with no frame is the whole process's. */
interface Opening {
  frame?: Frame;
  hasCallback: boolean;
}

/** Before Node 24 the store is a property of every promise and timer, which a runner may print. This shows nothing. */
class AsyncContext {
  readonly #frame: Frame | undefined;

  constructor(frame: Frame | undefined) {
    this.#frame = frame;
  }

  get frame(): Frame | undefined {
    return this.#frame;
  }
}

const storage = new AsyncLocalStorage<AsyncContext>();
const open = new Map<Scope, Opening>();
/** How many callbacks of `withoutCassette` are under way. */
let liveCallbacks = 0;

/** The automatic scopes that are open, with their frames. */
const automatics = new Map<Scope, Frame>();
/** Who is asked about a request that is nobody's, if it is not simply to go live. */
let lastResort: Scope | undefined;
let holds = 0;

/** How many frames with a successor may still run code. */
let lateFrames = 0;

export function isInUse(): boolean {
  return open.size > 0 || automatics.size > 0 || holds > 0;
}

export function isUnused(): boolean {
  return !isInUse() && lateFrames === 0;
}

/** Code may run in a frame for as long as a timer, a socket or a promise refers to it. */
const lateFrameWatch = new FinalizationRegistry<() => void>((onGone) => {
  lateFrames--;
  stopTrackingIfIdle();
  onGone();
});

/** Has a scope's successor answer for its callback from now on. Calls `onGone` once nothing of that callback is left. */
export function appointSuccessor(scope: Scope, onGone: () => void): void {
  const { frame, hasCallback } = open.get(scope) ?? {};
  const successor = hasCallback ? scope.successor?.() : undefined;
  if (!successor) return;
  frame!.successor = successor;
  lateFrames++;
  lateFrameWatch.register(frame!, onGone);
}

function currentSuccessor(): Scope | undefined {
  for (let frame = currentFrame(); frame && !frame.live; frame = frame.outer) {
    if (frame.successor) return frame.successor;
  }
  return undefined;
}

function isIdle(): boolean {
  return isUnused() && liveCallbacks === 0;
}

/** Counts as a use, though no scope is open, until the function that this gives is called. */
export function holdOwnership(): () => void {
  holds++;
  return () => {
    holds--;
    stopTrackingIfIdle();
  };
}

/** Sets who is asked about a request that is nobody's, and is not for this machine or is one that it claims. */
export function setLastResort(scope: Scope | undefined): void {
  lastResort = scope;
}

/** Who would be asked about a request of the running code's that is nobody's. */
export function currentLastResort(): Scope | undefined {
  return ownScope(currentFrame()) === 'live' ? undefined : (currentSuccessor() ?? lastResort);
}

export function currentFrame(): Frame | undefined {
  return storage.getStore()?.frame;
}

/** Runs `work` in `frame`. Once everything has closed it only runs it, so that context tracking stays off. */
export function runInFrame<T>(frame: Frame | undefined, work: () => T): T {
  if (frame === currentFrame() || isIdle()) return work();
  return storage.run(new AsyncContext(frame), work);
}

/** Before Node 24, tracking context slows every promise in the process. */
function stopTrackingIfIdle(): void {
  if (isIdle()) storage.disable();
}

/** The innermost open scope of a frame, `live` inside `withoutCassette`, or `undefined`. */
function ownScope(innermost: Frame | undefined): Scope | 'live' | undefined {
  for (let frame = innermost; frame; frame = frame.outer) {
    if (frame.scopes.length > 0) return frame.scopes.at(-1);
    if (frame.live) return 'live';
  }
  return undefined;
}

/** The latest open scope that was opened in such a way. */
function latestScope(matches: (opening: Opening) => boolean): Scope | undefined {
  const entry = [...open].findLast(([, opening]) => matches(opening));
  return entry?.[0];
}

function hasNoCallback({ hasCallback }: Opening): boolean {
  return !hasCallback;
}

function isProcessWide({ hasCallback, frame }: Opening): boolean {
  return !hasCallback && !frame;
}

/** The automatic scope of the code that is running. */
export function currentAutomatic(): Automatic | undefined {
  for (let frame = currentFrame(); frame && !frame.live; frame = frame.outer) {
    if (frame.automatic) return frame.automatic;
  }
  return undefined;
}

/** The automatic scopes that might own a request which has lost its context: those of tests, or else those of hooks. */
function likelyAutomatics(): Scope[] {
  const all = [...automatics.values()].map(({ automatic }) => automatic!);
  const tests = all.filter(({ isForTest }) => isForTest);
  return (tests.length > 0 ? tests : all).map(({ scope }) => scope);
}

/** Opens the automatic scope of a test or a hook, and gives the frame for its code to run in. */
export function enterAutomatic(automatic: Automatic): Frame {
  const frame: Frame = { scopes: [], automatic };
  automatic.scope.isOpen = true;
  automatics.set(automatic.scope, frame);
  return frame;
}

/** Opens a scope inside whatever is open here. Gives the frame for its callback to run in, if it has one. */
export function enter(scope: Scope, hasCallback: boolean): Frame | undefined {
  const outer = currentFrame();
  const own = ownScope(outer);
  if (own === 'live') scope.parent = undefined;
  else scope.parent = own ?? latestScope(isProcessWide);
  scope.isOpen = true;
  let frame: Frame | undefined;
  if (hasCallback) frame = { outer, scopes: [] };
  else if (own || currentAutomatic()?.isForTest) frame = outer?.isCall ? outer.outer : outer;
  frame?.scopes.push(scope);
  open.set(scope, { frame, hasCallback });
  return frame;
}

export function leave(scope: Scope): void {
  const frame = open.get(scope)?.frame ?? automatics.get(scope);
  if (frame) frame.scopes = frame.scopes.filter((other) => other !== scope);
  if (frame?.automatic?.scope === scope) frame.automatic = undefined;
  scope.isOpen = false;
  open.delete(scope);
  automatics.delete(scope);
  stopTrackingIfIdle();
}

/** A lazy thenable, such as a superagent request, starts when `then` is called. This calls it now. */
function startIfThenable<T>(value: T): T {
  const thenable = value as PromiseLike<unknown> | undefined;
  if (typeof thenable?.then !== 'function') return value;
  return new Promise((resolve, reject) => thenable.then(resolve, reject)) as T;
}

/** A frame whose requests go live, whatever is open. */
export function liveFrame(live: Frame['live'] = 'relayed'): Frame {
  return { outer: currentFrame(), scopes: [], live };
}

/** Whether the running code is inside `withoutCassette`. */
export function isWithoutCassette(): boolean {
  let frame = currentFrame();
  while (frame && !frame.live) frame = frame.outer;
  return frame?.live === 'asked';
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
    result = runInFrame<T>(liveFrame('asked'), () => startIfThenable(fn()));
    return result instanceof Promise ? (result.finally(done) as T) : result;
  } finally {
    if (!(result instanceof Promise)) done();
  }
}

function withParents(innermost: Scope | undefined): Scope[] {
  const chain: Scope[] = [];
  for (let scope = innermost; scope; scope = scope.parent) {
    if (scope.isOpen) chain.push(scope);
  }
  return chain;
}

/** A scope and the open ones around it, innermost first. Where none is a cassette, the automatic one comes last. */
export function chainOf(innermost: Scope | undefined): Scope[] {
  const chain = withParents(innermost);
  const automatic = chain.some(({ isCassette }) => isCassette) ? undefined : currentAutomatic();
  return automatic && !chain.includes(automatic.scope) ? [...chain, automatic.scope] : chain;
}

export function currentScope(): Scope | undefined {
  const own = ownScope(currentFrame());
  if (own) return own === 'live' ? undefined : own;
  const automatic = currentAutomatic();
  if (automatic) return latestScope(isProcessWide) ?? automatic.scope;
  const likely = automatics.size > 0 ? likelyAutomatics() : [];
  return latestScope(hasNoCallback) ?? (likely.length === 1 && open.size === 0 ? likely[0] : undefined);
}

/** The scopes that might own a request to `uri` from the running code: none if it goes live, several if unclear. */
export function ownersOf(uri: string, isLocal = false): Scope[] {
  const own = currentScope();
  if (own) return [own];
  if (ownScope(currentFrame()) === 'live') return [];
  const staysHere = isLocal || isLoopback(uri);
  if (lastResort?.claims?.(uri, staysHere)) return [lastResort];
  const scopes = open.size > 0 ? [...open.keys()] : likelyAutomatics();
  const successor = staysHere || scopes.length === 0 ? currentSuccessor() : undefined;
  if (successor) return [successor];
  if (staysHere) return [];
  if (scopes.length === 0) return lastResort ? [lastResort] : [];
  const enclosing = new Set(scopes.flatMap((scope) => withParents(scope.parent)));
  const innermost = scopes.filter((scope) => !enclosing.has(scope));
  return innermost.every((scope) => scope.isOff) ? [] : innermost;
}
