// Opening and closing a scope, the same for cassettes and stubs.
import { installHooks, removeHooks } from './hooks';
import { afterTurn, now, startTimer, stopTimer } from '../platform/clock';
import { enter, leave, runInFrame } from '../scope/ownership';
import type { Scope } from '../scope/scope';

/** Closing waits for requests in flight until they have been quiet this long, and no longer than the second limit. */
const QUIET_LIMIT = 1500;
const TOTAL_LIMIT = 3000;

/** Resolves when any of the scope's requests lands, or after `delay`. */
function nextLanding(scope: Scope, delay: number): Promise<void> {
  return new Promise((resolve) => {
    const timer = startTimer(resolve, delay);
    for (const flight of scope.flights) flight.onLanded = () => (stopTimer(timer), resolve());
  });
}

async function settleFlights(scope: Scope): Promise<void> {
  const start = now();
  for (;;) {
    // A fetch that was started and not awaited takes a few ticks to reach its dispatcher, as does a redirect's next hop.
    await afterTurn();
    if (scope.flights.size === 0) return;
    let activeAt = start;
    for (const flight of [...scope.flights]) {
      flight.hurry();
      activeAt = Math.max(activeAt, flight.activeAt ?? start);
    }
    const patience = Math.min(activeAt + QUIET_LIMIT, start + TOTAL_LIMIT) - now();
    if (patience <= 0) break;
    if (scope.flights.size > 0) await nextLanding(scope, patience);
  }
  for (const flight of [...scope.flights]) flight.cut();
}

function isCausedBy(thrown: unknown, error: Error): boolean {
  for (let depth = 0; thrown && depth < 10; depth++) {
    const { message, cause, detail } = thrown as Error & { detail?: unknown };
    if (thrown === error || (typeof message === 'string' && message.includes(error.message))) return true;
    thrown = cause ?? detail;
  }
  return false;
}

/** The scope's own failure outranks `thrown`, which is usually an effect of it. */
async function close(scope: Scope, thrown?: { error: unknown }): Promise<void> {
  await settleFlights(scope);
  if (leave(scope)) removeHooks();
  const leftOver = scope.finalizers
    .splice(0)
    .map((finalize) => finalize())
    .find(Boolean);
  const unwrapped =
    thrown && scope.allowedMiss && isCausedBy(thrown.error, scope.allowedMiss) ? scope.allowedMiss : undefined;
  const own = scope.failure ?? unwrapped ?? (thrown ? undefined : leftOver);
  const failure = own ? { error: own } : thrown;
  await scope.finish(failure);
  if (failure) throw failure.error;
}

const closings = new WeakMap<Scope, Promise<void>>();

/** Closes a scope, and throws what it fails with. A second call only waits for the first. */
export function closeScope(scope: Scope, thrown?: { error: unknown }): Promise<void> {
  const earlier = closings.get(scope);
  if (earlier) return earlier.catch(() => {});
  const closing = close(scope, thrown);
  closings.set(scope, closing);
  return closing;
}

/** Opens a scope that stays in until `closeScope`. */
export function openScope(scope: Scope): void {
  installHooks();
  enter(scope, false);
}

/** Runs `fn` inside a scope, closes the scope, and resolves to the result. */
export async function runInScope<T>(scope: Scope, fn: () => T): Promise<Awaited<T>> {
  installHooks();
  let result: Awaited<T>;
  try {
    // The inner await calls a lazy thenable's `then`, which starts its request, inside the scope.
    result = await runInFrame(enter(scope, true), async (): Promise<Awaited<T>> => await fn());
  } catch (error) {
    await closeScope(scope, { error });
    throw error;
  }
  await closeScope(scope);
  return result;
}
