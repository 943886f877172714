// Real time and real timers, whatever fake ones a test installs.
import { Socket, timerPromises } from './builtins';
import { mainGlobal } from './realm';

/** @sinonjs/fake-timers, if installed before this module loads, keeps each original on its clock. */
function unwrap<T>(current: T, name: string): T {
  return (current as { clock?: Record<string, T> }).clock?.[`_${name}`] ?? current;
}

/** node:test's mock timers keep no original within reach. They are known by their names. */
function realOr<Name extends 'setTimeout' | 'setImmediate'>(name: Name, fallback: unknown): (typeof globalThis)[Name] {
  const candidate = unwrap(mainGlobal[name], name);
  return candidate.name.startsWith('bound ') ? (fallback as typeof candidate) : candidate;
}

/** A socket's timeout is a real timer that nothing fakes. */
function socketTimer(callback: () => void, delay: number): NodeJS.Timeout {
  const socket = new Socket().setTimeout(Math.max(delay, 1)).on('timeout', callback);
  const key = Object.getOwnPropertySymbols(socket).find(({ description }) => description === 'timeout')!;
  return (socket as unknown as Record<symbol, NodeJS.Timeout>)[key]!.ref();
}

/** The scheduler's turn is a real one too. */
function yieldThen(callback: () => void): void {
  void timerPromises().scheduler.yield().then(callback);
}

const realTimeout: (callback: () => void, delay: number) => NodeJS.Timeout = realOr('setTimeout', socketTimer);
let isStartingTimer = false;

export function startTimer(callback: () => void, delay: number): NodeJS.Timeout {
  isStartingTimer = true;
  const timer = realTimeout(callback, delay);
  isStartingTimer = false;
  return timer;
}

/** For an async hook: whether the timer that is being made is this package's. */
export function isOwnTimer(): boolean {
  return isStartingTimer;
}

export const nextTurn: (callback: () => void) => unknown = realOr('setImmediate', yieldThen);
/** The real `process.nextTick`. Jest fakes only its sandbox's copy of `process`. */
export const nextTick: (callback: () => void) => void = unwrap(mainGlobal.process.nextTick, 'nextTick');
export const now: () => number = Object.hasOwn(mainGlobal.Date, 'isMock')
  ? () => Math.round(performance.timeOrigin + performance.now())
  : unwrap(mainGlobal.Date, 'Date').now;

export function stopTimer(timer: NodeJS.Timeout): void {
  timer.close();
}

/** Resolves after `delay` real milliseconds. */
export function sleep(delay: number): Promise<void> {
  return new Promise((resolve) => startTimer(resolve, delay));
}

/** Resolves once the event loop has turned. */
export function afterTurn(): Promise<void> {
  return new Promise((resolve) => nextTurn(resolve));
}
