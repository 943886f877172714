// Failures between a cassette's words and those of the runtime's `fetch`.
import { messageOf } from '../../errors';
import { CLOSED, errorOf, type Failure, failureOf } from '../../message/failure';
import { OTHER_RUNTIME } from '../../platform/realm';

/** Deno's errors have no code, so they are known by their words. */
const DENO_FAILURES: [words: RegExp, details: Partial<Failure>][] = [
  [/connection refused|actively refused/i, { code: 'ECONNREFUSED', syscall: 'connect' }],
  [/dns error/i, { code: 'ENOTFOUND', syscall: 'getaddrinfo' }],
  [/connection reset/i, { code: 'ECONNRESET', syscall: 'read' }],
  [/connection closed before|error reading a body/i, { code: CLOSED.code }],
];

/** What to record for an error of `fetch`: the failure behind it, which any client can be given. */
export function recordedFailure(error: unknown): Failure {
  const failure = failureOf((error as Error | undefined)?.cause ?? error);
  if (failure.name === 'TypeError') delete failure.name;
  if (failure.code) return failure;
  const known = DENO_FAILURES.find(([words]) => words.test(failure.message));
  return { ...failure, ...known?.[1] };
}

/** The error that `fetch` gives for a failure before the response or, with `isInBody`, after its head. */
export function fetchError(failure: Failure, isInBody: boolean): Error {
  const cause = errorOf(failure);
  if (OTHER_RUNTIME === 'Deno') return new TypeError(isInBody ? cause.message : 'fetch failed', { cause });
  const code = failure.code === CLOSED.code ? 'ECONNRESET' : failure.code;
  return Object.assign(new TypeError(cause.message, { cause }), cause, { code });
}

/** An error of ours as `fetch` gives it. It is the cause of a `TypeError`, as on Node. */
export function refusal(cause: unknown): Error {
  return new TypeError(`fetch failed: ${messageOf(cause)}`, { cause });
}
