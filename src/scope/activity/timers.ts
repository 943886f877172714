// The timers that one scope's code has started, and a way to bring them all nearer.
import { sitesAbove } from '../../platform/stack';

/** Node's timer. Were these fields gone, no timer would count as running, and each would take its real time. */
export interface Timer extends NodeJS.Timeout {
  _idleStart: number;
  _idleTimeout: number;
  _destroyed: boolean;
}

/** A runner's limit on a test, and the one clock that undici keeps for all its connections, go by real time. */
const KEEPS_REAL_TIME =
  /^node:internal\/(?:test_runner|deps\/undici)|node_modules[/\\](?:@vitest|vitest|mocha|jest-circus|ava|playwright|undici(?!.*retry))[/\\]/;
const TIMER_CODE = /^node:(?:internal\/)?(?:timers|async_hooks)/;
const DEPTH = 10;

/** Whose timer an async hook's `init` is being told of. Vitest's may be a pause of the test's, as in `expect.poll`. */
export function ownerOfTimer(init: (...args: never[]) => unknown): 'code' | 'vitest' | 'other' {
  const starter = sitesAbove(init, DEPTH).find(({ file }) => file !== '' && !TIMER_CODE.test(file));
  if (!starter || !KEEPS_REAL_TIME.test(starter.file)) return 'code';
  return /node_modules[/\\]@?vitest[/\\]/.test(starter.file) ? 'vitest' : 'other';
}

/** A set of timers. Times are those of the event loop, in milliseconds. */
export class Timers {
  /** For one that has been brought nearer, when that was and what was left of it. */
  private readonly all = new Map<Timer, { start: number; delay: number } | undefined>();

  /** Adds one. */
  add(timer: Timer): void {
    this.all.set(timer, undefined);
  }

  /** When the earliest is due. It is `Infinity` if none is running. */
  earliest(): number {
    let earliest = Infinity;
    for (const timer of this.all.keys()) {
      if (timer._destroyed === false && timer._idleTimeout > 0) earliest = Math.min(earliest, this.dueOf(timer));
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
