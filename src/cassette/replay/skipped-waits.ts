// `clock: 'fast'`: when a scope's code waits only for its timers, its time leaps.
import { createHook, crypto, Socket, subscribe, unsubscribe } from '../../platform/builtins';
import { isOwnTimer, nextTick, startTimer, stopTimer } from '../../platform/clock';
import { patchMethod, type Wrap } from '../../platform/patches';
import { OtherWork, type Resource } from '../../scope/activity/other-work';
import { ownerOfTimer, type Timer, Timers } from '../../scope/activity/timers';
import { currentFrame } from '../../scope/ownership';
import type { Scope } from '../../scope/scope';
import { timekeeper } from '../../scope/shifted-time';

/** How often it looks whether the code has gone idle, in milliseconds. A timer that is as near is left alone. */
const LOOK_EVERY = 3;

/** What the leaps need of their clock. */
export interface Leaping {
  /** How many milliseconds are left until the recording sent its next request. */
  timeToNextRequest(): number;
  leap(by: number): void;
}

const byScope = new Map<Scope, SkippedWaits>();

function current(): SkippedWaits | undefined {
  const scope = timekeeper();
  const waits = scope && byScope.get(scope);
  // What has no context under a set-up is mostly the runner's own.
  return waits?.needsContext && !currentFrame() ? undefined : waits;
}

const hook = createHook({
  init: function init(id, type, _trigger, resource) {
    if (type === 'PROMISE' || type === 'TickObject') return;
    const waits = current();
    if (type !== 'Timeout') return waits?.work.add(id, type, resource as Resource);
    if (!waits || isOwnTimer()) return;
    const owner = ownerOfTimer(init);
    if (owner === 'code') waits.addTimer(resource as Timer);
    else if (owner === 'vitest') waits.runnersTimers?.add(resource as Timer);
  },
  before(id) {
    for (const { work } of byScope.values()) work.noteCallback(id);
  },
});

function onWorker(message: unknown): void {
  current()?.work.addWorker((message as { worker: NodeJS.EventEmitter }).worker);
}

const notingWrite: Wrap = (write) =>
  function (this: Socket, ...args: unknown[]) {
    if (byScope.size > 0) current()?.work.noteWrite(this);
    return write.apply(this, args);
  };

/** Newer Nodes show an async hook nothing of the jobs of Web Crypto. */
const SLOW_CRYPTO = ['decrypt', 'deriveBits', 'deriveKey', 'digest', 'encrypt', 'generateKey', 'sign', 'verify'];

const notingPromise: Wrap = (start) =>
  function (this: unknown, ...args: unknown[]) {
    const work = start.apply(this, args) as Promise<unknown>;
    const waits = byScope.size > 0 ? current() : undefined;
    if (!waits) return work;
    waits.work.addPromise(work);
    // A rejection that the caller does not handle must still be an unhandled one.
    return work.then();
  };

/** Skips the waits of one scope, until it is stopped. */
export class SkippedWaits {
  readonly work = new OtherWork();
  readonly needsContext: boolean;
  /** The real-time timers that were started since the latest request, such as the pause of `expect.poll`. */
  runnersTimers?: Timers;
  private readonly scope: Scope;
  private readonly clock: Leaping;
  private readonly timers = new Timers();
  private nextLook?: NodeJS.Timeout;
  private isLooking = false;
  private idleLooks = 0;

  constructor(scope: Scope, clock: Leaping, needsContext: boolean) {
    this.scope = scope;
    this.clock = clock;
    this.needsContext = needsContext;
    if (byScope.size === 0) subscribe('worker_threads', onWorker);
    byScope.set(scope, this);
    hook.enable();
    patchMethod(Socket.prototype, 'write', notingWrite);
    for (const name of SLOW_CRYPTO) patchMethod(Object.getPrototypeOf(crypto().subtle), name, notingPromise);
  }

  /** Notes a timer of the scope's code. */
  addTimer(timer: Timer): void {
    this.timers.add(timer);
    if (!this.isLooking) nextTick(() => this.lookLater());
    this.isLooking = true;
  }

  /** A request is being replayed. */
  noteRequest(): void {
    this.runnersTimers = new Timers();
  }

  /** Timers keep real time from now on. */
  stop(): void {
    if (this.nextLook) stopTimer(this.nextLook);
    if (byScope.get(this.scope) === this) byScope.delete(this.scope);
    if (byScope.size > 0) return;
    hook.disable();
    unsubscribe('worker_threads', onWorker);
  }

  private lookLater(): void {
    if (byScope.get(this.scope) === this) this.nextLook = startTimer(() => this.look(), LOOK_EVERY).unref();
  }

  private look(): void {
    const due = this.timers.earliest();
    this.isLooking = due !== Infinity;
    if (!this.isLooking) return;
    this.lookLater();
    const present = (this.nextLook as Timer)._idleStart;
    const gap = this.clock.timeToNextRequest();
    const leap = Math.floor(Math.min(due - present, gap));
    const isIdle = leap > LOOK_EVERY && this.scope.pending.size === 0 && !this.work.isUnderWay;
    this.idleLooks = isIdle ? this.idleLooks + 1 : 0;
    // Work may show nowhere for a turn of the event loop, as when a child has exited and its pipes are still closing.
    if (this.idleLooks < 2) return;
    this.idleLooks = 0;
    if (this.runnersTimers?.holdsBefore(present + gap)) return;
    this.timers.advance(leap, present);
    this.clock.leap(leap);
  }
}
