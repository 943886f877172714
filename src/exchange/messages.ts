// The words for what becomes of an exchange. Each `request` is a method and a URI, without secrets.
import { CassetteError } from '../errors';
import { inMiB, MAX_BODY_BYTES } from '../limits';
import type { CassetteRequest } from '../message/message';
import { splitUri } from '../message/uri';
import { debug } from '../platform/notices';
import { CassetteMissError } from '../scope/miss-error';
import type { Answer } from '../scope/scope';
import type { Exchange } from './exchange';

export function stillOpenError(request: string, scopeLabel = 'its scope'): Error {
  return new CassetteError(
    'ERR_CASSETTE_EJECTED',
    `${request} was still open when ${scopeLabel} closed. Await or cancel it before the end of the test.`,
  );
}

/** The error for a request of another process's, when nobody is left to own it. */
export function outlivedError(request: string): Error {
  return new CassetteError(
    'ERR_CASSETTE_EJECTED',
    `${request} was sent by a process whose cassette has closed. Wait for the process before the end of the test, ` +
      'or start it inside withoutCassette. Under a set-up, one that a beforeAll hook starts serves the later tests.',
  );
}

/** Whether an error says that a scope has closed, so that the client may no longer be listening. */
export function isEjectedError(error: Error): boolean {
  return (error as NodeJS.ErrnoException).code === 'ERR_CASSETTE_EJECTED';
}

export function tooLargeError(request: string): Error {
  return new CassetteError(
    'ERR_CASSETTE_LIMIT',
    `${request} has a body past the limit of ${inMiB(MAX_BODY_BYTES)}, so it can't be recorded. ` +
      'Add its URL to the ignore option, or use a smaller file.',
  );
}

/** The error for a gRPC call whose client waits for a reply, while the scopes wait for the end of its request. */
export function silentClientError(request: string): Error {
  return new CassetteMissError(
    `No recording answers ${request} before its client has sent its last message, and the client has gone silent.\n\n` +
      'To record it again, run with CASSETTE_MODE=all.',
  );
}

function describeAnswer(answer: Answer): string {
  if (answer.kind === 'record') return 'recorded';
  if (answer.kind === 'refuse') return `refused (${(answer.error as CassetteError).code ?? answer.error.name})`;
  return answer.why;
}

export function logAnswer(answer: Answer, request: string, scopeLabel = 'no scope'): void {
  debug(`${scopeLabel}: ${request} ${describeAnswer(answer)}`);
}

/** Whether a request asks to turn its connection into something other than HTTP. */
export function isUpgrade({ method, headers }: CassetteRequest): boolean {
  return method === 'CONNECT' || headers.has('upgrade');
}

/** The error for such a request in a cassette. */
export function upgradeError(exchange: Exchange): CassetteError {
  const { host } = splitUri(exchange.request.uri);
  return new CassetteError(
    'ERR_CASSETTE_UPGRADE',
    `${exchange.describe()} asks for an Upgrade or a tunnel, and of those a cassette holds only a whole WebSocket. ` +
      `To let it go live, add ignore: ['${host}'], or open it inside withoutCassette.`,
  );
}
