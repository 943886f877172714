// Real time and real timers, whatever fake ones a test installs.
import { mainGlobal } from './realm';

/** @sinonjs/fake-timers, if installed before this module loads, keeps each original on its clock. */
function real<Name extends keyof typeof globalThis>(name: Name): (typeof globalThis)[Name] {
  const current = mainGlobal[name];
  return current.clock?.[`_${name}`] ?? current;
}

/** The real `setTimeout`. */
export const startTimer = real('setTimeout');
/** The real `clearTimeout`. */
export const stopTimer = real('clearTimeout');
/** The real `setImmediate`. */
export const nextTurn = real('setImmediate');
/** The real `process.nextTick`. Jest fakes only its sandbox's copy of `process`. */
export const nextTick: (callback: () => void) => void = (mainGlobal.process.nextTick as { clock?: { _nextTick: typeof nextTick } }).clock?._nextTick ?? mainGlobal.process.nextTick;
/** The real `Date.now`. */
export const now: () => number = real('Date').now;

/** Resolves after `delay` real milliseconds. */
export function sleep(delay: number): Promise<void> {
  return new Promise((resolve) => startTimer(resolve, delay));
}

/** Resolves once the event loop has turned. */
export function afterTurn(): Promise<void> {
  return new Promise((resolve) => nextTurn(resolve));
}
