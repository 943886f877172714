// Opening and closing a scope, the same for cassettes and stubs.
import { codeOf } from '../errors';
import { undoPatches } from '../platform/patches';
import { mainGlobal } from '../platform/realm';
import { chooseFailure, runFinalizers, type Thrown } from '../scope/failures';
import {
  appointSuccessor,
  type Automatic,
  enter,
  enterAutomatic,
  type Frame,
  holdOwnership,
  isInUse,
  isUnused,
  leave,
  runInFrame,
} from '../scope/ownership';
import { settlePending } from '../scope/pending';
import type { Scope } from '../scope/scope';
import { installHooks } from './hooks/install';

/** Where hooks that stay only for late requests leave their removal. Jest loads this package anew for each file. */
const LATE_HOOKS = Symbol.for('cassette-deck.remove-late-hooks');
const shared = mainGlobal as { [LATE_HOOKS]?: () => void };

function removeHooks(): void {
  if (shared[LATE_HOOKS] === removeHooks) delete shared[LATE_HOOKS];
  undoPatches();
}

function removeHooksIfUnused(): void {
  if (isUnused()) removeHooks();
  else if (!isInUse()) shared[LATE_HOOKS] ??= removeHooks;
}

function putHooksIn(): void {
  if (shared[LATE_HOOKS] !== removeHooks) shared[LATE_HOOKS]?.();
  delete shared[LATE_HOOKS];
  installHooks();
}

async function close(scope: Scope, thrown?: Thrown): Promise<void> {
  // The rest of a reply that is known to be wrong would fail some other test.
  if (codeOf(scope.failure) === 'ERR_CASSETTE_AMBIGUOUS') for (const request of [...scope.pending]) request.cut();
  await settlePending(scope.pending);
  abandonScope(scope);
  const finalizerError = runFinalizers(scope);
  const failure = chooseFailure(scope, thrown, finalizerError);
  await scope.finish(failure);
  if (failure) throw failure.error;
}

const closings = new WeakMap<Scope, Promise<void>>();

/** Closes a scope, and throws what it fails with. A second call only waits for the first. */
export function closeScope(scope: Scope, thrown?: Thrown): Promise<void> {
  const earlier = closings.get(scope);
  if (earlier) return earlier.catch(() => {});
  const closing = close(scope, thrown);
  closings.set(scope, closing);
  return closing;
}

/** Closes a scope at once, without waiting for its requests or hearing of its failure. */
export function abandonScope(scope: Scope): void {
  appointSuccessor(scope, removeHooksIfUnused);
  leave(scope);
  removeHooksIfUnused();
}

/** Opens a scope that stays in until `closeScope`. */
export function openScope(scope: Scope): void {
  putHooksIn();
  enter(scope, false);
}

/** Runs `fn` inside a scope, closes the scope, and resolves to the result. */
export async function runInScope<T>(scope: Scope, fn: () => T): Promise<Awaited<T>> {
  putHooksIn();
  let result: Awaited<T>;
  try {
    const frame = enter(scope, true);
    // The inner await calls a lazy thenable's `then`, which starts its request, inside the scope.
    result = await runInFrame(frame, async (): Promise<Awaited<T>> => await fn());
  } catch (error) {
    await closeScope(scope, { error });
    throw error;
  }
  await closeScope(scope);
  return result;
}

/** Opens the automatic scope of a test or a hook, and gives the frame for its code to run in. */
export function openAutomatic(automatic: Automatic): Frame {
  putHooksIn();
  return enterAutomatic(automatic);
}

/** Keeps the hooks in while no scope is open, until the function that this gives is called. */
export function holdHooks(): () => void {
  putHooksIn();
  const release = holdOwnership();
  return () => {
    release();
    removeHooksIfUnused();
  };
}
