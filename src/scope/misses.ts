import { CassetteError } from '../errors';
import type { Generated } from '../variables/made-up/kinds';
import type { Matcher } from '../matching/rules';
import type { CassetteRequest } from '../message/message';
import { notify } from '../platform/notices';
import type { Explanation, Scope } from './scope';
import { pointAtSender } from './sender';

/** The options that can absorb what changes on every run. Each is as in `CassetteOptions`. */
export type Cure = {
  /** For today's date, or a token that has expired. */
  clock?: boolean;
  /** For a UUID, a ULID or a time that the client makes up. */
  generated?: readonly Generated[];
  /** For a server on this machine whose address changes. */
  matchOn?: readonly Matcher[];
};

/** A miss in a few words, which are the same for misses of one cause. */
export interface Gist {
  /** Such as "in the body's model". */
  what: string;
  /** The options to add, or else the cause, as a sentence. */
  advice?: string;
  /** The modes that would end it, the one that records first. */
  modes: string[];
  /** Where the cassette is missing, the files that may be it under another name. */
  holders?: string[];
}

export const gists: WeakMap<Error, Gist> = new WeakMap();

/** A request that no recording or stub answers, and that may not go live. */
export class CassetteMissError extends CassetteError {
  override name = 'CassetteMissError';

  /** Options that were tried and make the request replay, to merge into the cassette's own. A real change has none. */
  declare readonly cure?: Cure;

  constructor(message: string, cure?: Cure) {
    super('ERR_CASSETTE_MISS', message);
    // The message says it already, and a runner prints whatever else an error has.
    if (cure) Object.defineProperty(this, 'cure', { value: cure });
  }
}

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
  if (count === 2 && scope.failureListeners.size === 0) notify(`The client is retrying a miss. ${error.message}`);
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
