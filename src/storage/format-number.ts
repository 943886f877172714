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
  messages?: unknown;
  waits?: { before: number }[];
}

function hasSpelledJson({ request, response }: Stored): boolean {
  return [request?.body, response?.body].some((body) => body?.json !== undefined && body.spelling !== undefined);
}

/** A reply that waits only at its start has mostly overlapped other requests by chance, and can do without that. */
function isConversation({ messages, waits = [] }: Stored): boolean {
  return messages !== undefined || waits.some(({ before }) => before > 0);
}

/** What a reader of an earlier format would ignore, and then replay wrongly. */
const REASONS: { format: number; appliesTo(stored: Stored): boolean }[] = [
  { format: 2, appliesTo: hasSpelledJson },
  { format: 2, appliesTo: isConversation },
];

/** The end of a marker whose value is spelled in a way that the first format does not have. */
const LATER_ENCODINGS = [':xml>', ':xml:', ':hex>', ':base64url>', ':base64url:'];

/** The lowest format that holds an interaction, given as it stands in the document, and as its text. */
export function formatFor(stored: object, text: Buffer): number {
  if (LATER_ENCODINGS.some((ending) => text.includes(ending))) return 2;
  const reasons = REASONS.filter((reason) => reason.appliesTo(stored));
  return Math.max(FIRST_FORMAT, ...reasons.map(({ format }) => format));
}
