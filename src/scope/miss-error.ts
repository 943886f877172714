import { CassetteError } from '../errors';
import type { Matcher } from '../matching/rules';
import type { Generated } from '../variables/made-up/kinds';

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
