import type { CassetteRequest } from '../message/message';
import { notify } from '../platform/notices';
import { CassetteMissError, gists } from './miss-error';
import type { Explanation, Scope } from './scope';
import { pointAtSender } from './sender';

export interface Miss {
  scope: Scope;
  explain(): Explanation;
}

/** A client that retries may take minutes to fail, so the user is told now, unless its test is being ended. */
function tellIfSentAgain(scope: Scope, { method, uri, body }: CassetteRequest, error: Error): void {
  // A retry may have a new boundary, id or time, and so other bytes.
  const key = `${method} ${uri.replace(/\d{10,}/g, '')} ${body.length}`;
  const count = (scope.missCounts.get(key) ?? 0) + 1;
  scope.missCounts.set(key, count);
  if (count === 2 && scope.failureListeners.size === 0) {
    notify(`A request has missed again, so the client may be retrying it. ${error.message}`);
  }
}

export function missError({ text, cure, gist }: Explanation): Error {
  const error = new CassetteMissError(text, cure);
  if (gist) gists.set(error, gist);
  pointAtSender(error);
  return error;
}

/** The error for a request that scopes missed, the innermost first. It fails that one, unless it allows misses. */
export function reportMisses(misses: Miss[], request: CassetteRequest): Error {
  const explanations = misses.map(({ explain }) => explain());
  const paragraphs = misses.flatMap(({ scope }, index) => [
    explanations[index]!.text,
    ...scope.missNotes.flatMap((note) => note(request)),
  ]);
  const error = missError({ ...explanations.at(-1), text: paragraphs.join('\n\n') });
  const innermost = misses[0]!.scope;
  if (innermost.allowMisses) innermost.allowedMiss ??= error;
  else tellIfSentAgain(innermost, request, innermost.fail(error));
  return error;
}
