// What a scope's code is waiting for, apart from its requests: its timers and its other work.
import type { HookCallbacks } from 'node:async_hooks';
import { createHook, crypto, Socket, subscribe, unsubscribe } from '../../platform/builtins';
import { isOwnTimer } from '../../platform/clock';
import { lazy } from '../../platform/lazy';
import { patchMethod, type Wrap } from '../../platform/patches';
import { chainOf, currentFrame, currentScope } from '../ownership';
import type { Scope } from '../scope';
import { timekeeper } from '../shifted-time';
import { OtherWork } from './other-work';
import { isConnectionTimer, isRunning, ownerOfTimer, type Timer, type TimerOwner } from './timers';

/** A reply is raced against a timer that was started lately, so only this many are kept. */
const MAX_USERS_TIMERS = 16;
/** A timer that is this much older than another of the same delay is left over from an earlier race. */
const LEFT_OVER_MS = 250;

const byScope = new Map<Scope, Activity>();

/** Calls `note` for each scope around the running code that follows it, as far as the one that keeps its time. */
function forEachActivity(note: (activity: Activity) => void): void {
  if (byScope.size === 0) return;
  const keeper = timekeeper();
  for (const scope of chainOf(currentScope())) {
    const activity = byScope.get(scope);
    if (activity && !(activity.options.needsContext && !currentFrame())) note(activity);
    if (scope === keeper) return;
  }
}

let followersOfWork = 0;

function init(id: number, type: string, _trigger: number, resource: object): void {
  if (type === 'Timeout' && !isOwnTimer()) forEachActivity((each) => each.addTimer(resource as Timer, init));
  if (followersOfWork === 0 || type === 'Timeout' || type === 'PROMISE' || type === 'TickObject') return;
  forEachActivity(({ work }) => work?.add(id, type, resource));
}

function before(id: number): void {
  if (followersOfWork > 0) for (const { work } of byScope.values()) work?.noteCallback(id);
}

const hook = lazy(() => createHook({ init, before, trackPromises: false } as HookCallbacks));

function onWorker(message: unknown): void {
  forEachActivity(({ work }) => work?.addWorker((message as { worker: NodeJS.EventEmitter }).worker));
}

const notingWrite: Wrap = (write) =>
  function (this: Socket, ...args: unknown[]) {
    forEachActivity(({ work }) => work?.noteWrite(this));
    return write.apply(this, args);
  };

/** Newer Nodes show an async hook nothing of the jobs of Web Crypto. */
const SLOW_CRYPTO = ['decrypt', 'deriveBits', 'deriveKey', 'digest', 'encrypt', 'generateKey', 'sign', 'verify'];

const notingPromise: Wrap = (start) =>
  function (this: unknown, ...args: unknown[]) {
    const job = start.apply(this, args) as Promise<unknown>;
    forEachActivity(({ work }) => work?.addPromise(job));
    // A rejection that the caller does not handle must still be an unhandled one.
    return job.then();
  };

export interface ActivityOptions {
  /** Files, sockets, children and the like, as well as timers. */
  followsWork: boolean;
  /** Under a set-up, code that has no async context is mostly the runner's own. */
  needsContext?: boolean;
}

/** Follows one scope's code, until it is stopped. */
export class Activity {
  readonly work?: OtherWork;
  onTimer?: (timer: Timer, owner: TimerOwner) => void;
  private usersTimers: Timer[] = [];

  constructor(
    private readonly scope: Scope,
    readonly options: ActivityOptions,
  ) {
    byScope.set(scope, this);
    hook().enable();
    if (!options.followsWork) return;
    this.work = new OtherWork();
    if (followersOfWork++ === 0) subscribe('worker_threads', onWorker);
    patchMethod(Socket.prototype, 'write', notingWrite);
    for (const name of SLOW_CRYPTO) patchMethod(Object.getPrototypeOf(crypto().subtle), name, notingPromise);
  }

  /** The latest timers that the user's own code has started, and that have not fired. */
  runningTimers(): Timer[] {
    const running = this.usersTimers.filter(isRunning);
    const replaces = (later: Timer, earlier: Timer): boolean =>
      later._idleTimeout === earlier._idleTimeout && later._idleStart - earlier._idleStart > LEFT_OVER_MS;
    return running.filter((timer) => !running.some((other) => replaces(other, timer)));
  }

  /** Whether the code has other work under way, or a timer of up to `delay` milliseconds. */
  isBusyWithin(delay: number): boolean {
    return this.runningTimers().some((timer) => timer._idleTimeout <= delay) || Boolean(this.work?.isUnderWay);
  }

  /** `caller` is the running call of the hook that was told of it. */
  addTimer(timer: Timer, caller: (...args: never[]) => unknown): void {
    // Finding an owner takes a stack. Node and undici start a timer for each request, as part of its connection.
    if (!this.onTimer && isConnectionTimer(timer)) return;
    const owner = ownerOfTimer(caller);
    this.onTimer?.(timer, owner);
    if (owner !== 'user') return;
    this.usersTimers = [...this.usersTimers.filter(isRunning).slice(1 - MAX_USERS_TIMERS), timer];
  }

  stop(): void {
    if (byScope.get(this.scope) !== this) return;
    byScope.delete(this.scope);
    if (this.work && --followersOfWork === 0) unsubscribe('worker_threads', onWorker);
    if (byScope.size === 0) hook().disable();
  }
}

/** What a scope's code is waiting for, where that is followed. */
export function activityOf(scope: Scope): Activity | undefined {
  return byScope.get(scope);
}
