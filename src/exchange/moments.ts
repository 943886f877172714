import { perfHooks } from '../platform/builtins';
import { nextTick, nextTurn, now, startTimer, stopTimer } from '../platform/clock';

let turn = 0;
let isWatchingLoop = false;

/** A number that orders what is sent and what arrives, across all requests of the process. */
export function takeTurn(): number {
  turn++;
  return turn;
}

export interface Moment {
  turn: number;
  time: number;
  /** How often the event loop had turned, where the runtime tells. */
  loopCount?: number;
  /** Whether a timer of no delay had yet to fire. */
  hasZeroTimer?: boolean;
}

/**
 * Has moments tell of the event loop, for the rest of the process. That is needed once recorded requests overlap, or a
 * run that may record has replayed one. A plain replay and a sequential recording don't pay for it.
 */
export function watchEventLoop(): void {
  isWatchingLoop = true;
}

export function thisMoment(): Moment {
  if (!isWatchingLoop) return { turn: takeTurn(), time: now() };
  const loopCount = perfHooks().performance.nodeTiming?.uvMetricsInfo?.loopCount;
  return { turn: takeTurn(), time: now(), loopCount, hasZeroTimer: isZeroTimerPending() };
}

// Some clients act on a reply only after `setTimeout(..., 0)`. What they do depends on what else comes before that fires.

/** A reply changes this many times, at most, between ticks and promise jobs on its way through a client. */
const TICK_ROUNDS = 8;

/** Node keeps the timers of one delay in a ring, with the head of their list. */
interface RingedTimer {
  _idleNext?: object;
  _idlePrev?: object;
}

/** Whether a timer of 0 or 1 ms, which are the same to Node, has yet to fire. */
function isZeroTimerPending(): boolean {
  const probe = startTimer(() => {}, 0);
  const { _idleNext, _idlePrev } = probe as RingedTimer;
  stopTimer(probe);
  return _idleNext !== _idlePrev;
}

function afterTicks(rounds: number, callback: () => void): void {
  if (rounds === 0) return callback();
  void Promise.resolve().then(() => nextTick(() => afterTicks(rounds - 1, callback)));
}

/** As `nextTurn`, but if a turn could fire such a timer, calls back before it, once ticks and promise jobs have run. */
export function aheadOfZeroTimers(callback: () => void): void {
  afterTicks(TICK_ROUNDS, () => (isZeroTimerPending() ? callback() : nextTurn(callback)));
}
