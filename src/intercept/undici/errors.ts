// Failures between a cassette's words and undici's.
import { ABANDONED, CLOSED, errorOf, type Failure, failureOf } from '../../message/failure';

/** undici's errors for a client that gives up. */
export const GIVING_UP = {
  headers: { name: 'HeadersTimeoutError', code: 'UND_ERR_HEADERS_TIMEOUT', message: 'Headers Timeout Error' },
  body: { name: 'BodyTimeoutError', code: 'UND_ERR_BODY_TIMEOUT', message: 'Body Timeout Error' },
  destroyed: { name: 'ClientDestroyedError', code: 'UND_ERR_DESTROYED', message: 'The client is destroyed' },
  aborted: { name: 'AbortError', code: 'UND_ERR_ABORTED', message: 'Request aborted' },
} satisfies Record<string, Failure>;

const GAVE_UP = new Set([GIVING_UP.destroyed.code, GIVING_UP.headers.code, GIVING_UP.body.code]);
const OTHER_SIDE_CLOSED = { name: 'SocketError', code: 'UND_ERR_SOCKET', message: 'other side closed' };

/** The error that undici gives for a failure. Its classes know their instances by these symbols, across copies. */
export function undiciError(failure: Failure): Error {
  const own = failure.code === CLOSED.code ? OTHER_SIDE_CLOSED : failure;
  const error = errorOf(own);
  if (!own.code?.startsWith('UND_ERR')) return error;
  for (const code of ['UND_ERR', own.code]) {
    Object.defineProperty(error, Symbol.for(`undici.error.${code}`), { value: true });
  }
  return error;
}

/**
 * What to record for an error that the client did not ask for. An AbortError is then a failure: a proxy's refusal is
 * one.
 */
export function recordedFailure(error: unknown): Failure {
  const failure = failureOf(error);
  if (GAVE_UP.has(failure.code!)) return ABANDONED;
  const wasClosed = failure.code === OTHER_SIDE_CLOSED.code && failure.message === OTHER_SIDE_CLOSED.message;
  return wasClosed ? CLOSED : failure;
}
