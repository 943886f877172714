// Some clients act on a reply only after `setTimeout(..., 0)`. What they do depends on what else comes before that fires.
import { nextTick, nextTurn, startTimer, stopTimer } from '../platform/clock';

/** A reply changes this many times, at most, between ticks and promise jobs on its way through a client. */
const TICK_ROUNDS = 8;

/** Node keeps the timers of one delay in a ring, with the head of their list. */
interface RingedTimer {
  _idleNext?: object;
  _idlePrev?: object;
}

/** Whether a timer of 0 or 1 ms, which are the same to Node, has yet to fire. */
export function isZeroTimerPending(): boolean {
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
