// What a scope fails with when it closes.
import { CassetteMissError } from './miss-error';
import type { Scope } from './scope';
import { borrowLines } from './sender';

/** How far a chain of causes is followed. It may be a loop. */
const MAX_CAUSES = 10;

/** Something that was thrown. It is boxed, since even `undefined` can be. */
export interface Thrown {
  error: unknown;
}

/** Whether `thrown` is `error`, quotes it, or has it among its causes. */
function isCausedBy(thrown: unknown, error: Error): boolean {
  let current = thrown;
  for (let depth = 0; current && depth < MAX_CAUSES; depth++) {
    const { message, cause, detail } = current as Error & { detail?: unknown };
    if (current === error) return true;
    if (typeof message === 'string' && message.includes(error.message)) return true;
    current = cause ?? detail;
  }
  return false;
}

/** Runs all of a scope's finalizers, once, and gives the first error that one returned. */
export function runFinalizers(scope: Scope): Error | undefined {
  const finalizers = scope.finalizers.splice(0);
  const errors = finalizers.map((finalize) => finalize());
  return errors.find(Boolean) ?? undefined;
}

/** What a scope fails with, if anything. Its own failure outranks `thrown`, which is usually an effect of it. */
export function chooseFailure(
  { failure, allowedMiss }: Scope,
  thrown: Thrown | undefined,
  finalizerError: Error | undefined,
): Thrown | undefined {
  if (failure instanceof CassetteMissError) borrowLines(failure, thrown?.error);
  if (failure) return { error: failure };
  if (thrown && allowedMiss && isCausedBy(thrown.error, allowedMiss)) return { error: allowedMiss };
  if (thrown) return thrown;
  return finalizerError ? { error: finalizerError } : undefined;
}
