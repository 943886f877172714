import { CassetteMissError } from '../errors';
import type { CassetteRequest } from '../message/message';
import type { Scope } from './scope';

/** A scope that had no answer for a request. */
export interface Miss {
  scope: Scope;
  explain(): string;
}

/** The error for a request that scopes missed, the innermost first. It fails that one, unless it allows misses. */
export function reportMisses(misses: Miss[], request: CassetteRequest): Error {
  const paragraphs = misses.flatMap(({ scope, explain }) => {
    const explanation = explain();
    const notes = scope.missNotes.flatMap((note) => note(request));
    return [explanation, ...notes];
  });
  const error = new CassetteMissError(paragraphs.join('\n\n'));
  const innermost = misses[0]!.scope;
  if (innermost.allowMisses) innermost.allowedMiss ??= error;
  else innermost.fail(error);
  return error;
}
