// `clock: 'fast'`: when a scope's code waits only for its timers, its time leaps.
import { nextTick, startTimer, stopTimer } from '../../platform/clock';
import type { Activity } from '../../scope/activity/activity';
import { activityOf } from '../../scope/activity/activity';
import { type Timer, type TimerOwner, Timers } from '../../scope/activity/timers';
import type { Scope } from '../../scope/scope';

/** How often it looks whether the code has gone idle, in milliseconds. A timer that is as near is left alone. */
const LOOK_EVERY = 3;

/** What the leaps need of their clock. */
export interface Leaping {
  /** How many milliseconds are left until the recording sent its next request. */
  timeToNextRequest(): number;
  leap(by: number): void;
}

/** Skips the waits of one scope, until it is stopped. */
export class SkippedWaits {
  private readonly activity: Activity;
  private readonly timers = new Timers();
  /** The real-time timers that were started since the latest request, such as the pause of `expect.poll`. */
  private runnersTimers?: Timers;
  private nextLook?: NodeJS.Timeout;
  private isLooking = false;
  private isStopped = false;
  private idleLooks = 0;

  constructor(
    private readonly scope: Scope,
    private readonly clock: Leaping,
  ) {
    this.activity = activityOf(scope)!;
    this.activity.onTimer = (timer, owner) => this.addTimer(timer, owner);
  }

  noteRequest(): void {
    this.runnersTimers = new Timers();
  }

  /** Timers keep real time from now on. */
  stop(): void {
    this.isStopped = true;
    if (this.nextLook) stopTimer(this.nextLook);
  }

  private addTimer(timer: Timer, owner: TimerOwner): void {
    if (owner === 'vitest') this.runnersTimers?.add(timer);
    if (owner === 'vitest' || owner === 'other') return;
    this.timers.add(timer);
    if (!this.isLooking) nextTick(() => this.lookLater());
    this.isLooking = true;
  }

  private lookLater(): void {
    if (!this.isStopped) this.nextLook = startTimer(() => this.look(), LOOK_EVERY).unref();
  }

  private look(): void {
    const due = this.timers.earliest();
    this.isLooking = due !== Infinity;
    if (!this.isLooking) return;
    this.lookLater();
    const present = (this.nextLook as Timer)._idleStart;
    const gap = this.clock.timeToNextRequest();
    const leap = Math.floor(Math.min(due - present, gap));
    const isIdle = leap > LOOK_EVERY && this.scope.pending.size === 0 && !this.activity.work!.isUnderWay;
    this.idleLooks = isIdle ? this.idleLooks + 1 : 0;
    // Work may show nowhere for a turn of the event loop, as when a child has exited and its pipes are still closing.
    if (this.idleLooks < 2) return;
    this.idleLooks = 0;
    if (this.runnersTimers?.holdsBefore(present + gap)) return;
    this.timers.advance(leap, present);
    this.clock.leap(leap);
  }
}
