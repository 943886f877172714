// Which format a file needs: the lowest whose readers replay it byte for byte.

/** The format of the first release. */
export const FIRST_FORMAT = 1;

/** The newest format that this release reads and writes. */
export const NEWEST_FORMAT = 2;

interface StoredMessage {
  body?: { json?: unknown; spelling?: unknown };
}

/** As much of a stored interaction as its format depends on. */
interface Stored {
  request?: StoredMessage;
  response?: StoredMessage;
}

function hasSpelledJson({ request, response }: Stored): boolean {
  return [request?.body, response?.body].some((body) => body?.json !== undefined && body.spelling !== undefined);
}

/** What a reader of an earlier format would ignore, and then replay wrongly. */
const REASONS: { format: number; appliesTo(stored: Stored): boolean }[] = [{ format: 2, appliesTo: hasSpelledJson }];

/** The lowest format that holds an interaction, given as it stands in the document. */
export function formatFor(stored: object): number {
  const reasons = REASONS.filter((reason) => reason.appliesTo(stored));
  return Math.max(FIRST_FORMAT, ...reasons.map(({ format }) => format));
}
