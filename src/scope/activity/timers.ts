// The timers that one scope's code has started, and a way to bring them all nearer.
import type { FiredTimer } from '../../message/interaction';
import { synchronousFilesAbove } from '../../platform/stack';
import { isUsersFile } from '../../project/caller';

/** Node's timer. Were these fields gone, no timer would count as running, and each would take its real time. */
export interface Timer extends NodeJS.Timeout {
  _idleStart: number;
  _idleTimeout: number;
  _destroyed: boolean;
  _repeat: number | null;
  _timerArgs?: { deref?: unknown }[];
}

/** A runner's limit on a test, and the one clock that undici keeps for all its connections, go by real time. */
const KEEPS_REAL_TIME =
  /^node:internal\/(?:test_runner|deps\/undici)|node_modules[/\\](?:@vitest|vitest|mocha|jest-circus|ava|playwright|undici(?!.*retry))[/\\]/;
const TIMER_CODE = /^node:(?:internal\/)?(?:timers|async_hooks)/;
const DEPTH = 14;

/** The `user` has started it, or called the helper that did. Vitest's may be a pause of the test's, as in `expect.poll`. */
export type TimerOwner = 'user' | 'library' | 'vitest' | 'other';

/** Whose timer an async hook's `init` is being told of. */
export function ownerOfTimer(init: (...args: never[]) => unknown): TimerOwner {
  const files = synchronousFilesAbove(init, DEPTH).filter((file) => file !== '' && !TIMER_CODE.test(file));
  const [starter = ''] = files;
  if (!KEEPS_REAL_TIME.test(starter)) return files.some(isUsersFile) ? 'user' : 'library';
  return /node_modules[/\\]@?vitest[/\\]/.test(starter) ? 'vitest' : 'other';
}

/** Whether it is a socket's timeout, whose callback is Node's bound method, or one that undici gives a parser. */
export function isConnectionTimer({ _onTimeout, _timerArgs }: Timer): boolean {
  return _onTimeout?.name === 'bound _onTimeout' || typeof _timerArgs?.[0]?.deref === 'function';
}

/** Whether a timer has neither fired nor been cleared. An interval runs until it is cleared. */
export function isRunning(timer: Timer): boolean {
  return timer._destroyed === false && timer._idleTimeout > 0;
}

/** Node gives a cleared timer a delay of -1. */
function hasFired(timer: Timer): boolean {
  return timer._destroyed && timer._idleTimeout > 0;
}

/** Of the timers that were running at a request, the last of each delay to have fired. Replay may start them further apart. */
export function firedAmong(timers: Timer[]): FiredTimer[] {
  // Steps tell of the timers of no delay.
  const fired = timers.filter((timer) => hasFired(timer) && timer._idleTimeout > 1);
  return [...new Map(fired.map((timer) => [timer._idleTimeout, timer]))].map(([delay, last]) => {
    const later = timers.slice(timers.indexOf(last) + 1);
    const skip = later.filter((timer) => isRunning(timer) && timer._idleTimeout === delay).length;
    return { delay: Math.round(delay), ...(skip > 0 && { skip }) };
  });
}

/** The timer that stands for a recorded one. Its delay need only be near, since code may work that out from a deadline. */
export function timerLike({ delay, skip = 0 }: FiredTimer, timers: Timer[]): Timer | undefined {
  const distance = ({ _idleTimeout }: Timer): number => Math.abs(Math.log2(_idleTimeout / delay));
  const near = timers.filter((each) => !each._repeat && distance(each) < 1);
  const least = Math.min(...near.map(distance));
  return near.filter((each) => distance(each) === least).at(-1 - skip);
}

/** A set of timers. Times are those of the event loop, in milliseconds. */
export class Timers {
  /** For one that has been brought nearer, when that was and what was left of it. */
  private readonly all = new Map<Timer, { start: number; delay: number } | undefined>();

  add(timer: Timer): void {
    this.all.set(timer, undefined);
  }

  /** When the earliest is due. It is `Infinity` if none is running. */
  earliest(): number {
    let earliest = Infinity;
    for (const timer of this.all.keys()) {
      if (isRunning(timer)) earliest = Math.min(earliest, this.dueOf(timer));
      else this.all.delete(timer);
    }
    return earliest;
  }

  /** Whether one that keeps the process alive is due before `time`. */
  holdsBefore(time: number): boolean {
    return this.earliest() < time && [...this.all.keys()].some((timer) => timer.hasRef() && this.dueOf(timer) < time);
  }

  /** Makes each due `leap` sooner. They keep their order, and an interval keeps its period. */
  advance(leap: number, present: number): void {
    const inOrder = [...this.all.keys()]
      .map((timer) => ({ timer, due: this.dueOf(timer) }))
      .sort((a, b) => a.due - b.due);
    for (const { timer, due } of inOrder) {
      const period = timer._idleTimeout;
      const delay = Math.max(Math.ceil(due - leap - present), 1);
      timer._idleTimeout = delay;
      timer.refresh();
      timer._idleTimeout = period;
      this.all.set(timer, { start: timer._idleStart, delay });
    }
  }

  private dueOf(timer: Timer): number {
    const moved = this.all.get(timer);
    return timer._idleStart + (moved?.start === timer._idleStart ? moved.delay : timer._idleTimeout);
  }
}
