// A short value, such as a counter, is known in a body only by the name of its field.
import { Content } from '../../message/body/content';
import { type PlacedValue, valuesInContent } from '../../message/body/values';
import type { Message } from '../../message/message';
import { fromBytes } from '../../text/byte-strings';

/** The names of objects that wrap a message. Any other object is a thing, which may have an id of its own. */
const ENVELOPE = /^(?:|data|payload|params|result|request|response|body|meta|header|echo|args|json)$/i;

/** A field that may hold a short value. */
export interface ShortField extends PlacedValue {
  /** How far inside it stands. At one depth, the message's own field comes before that of an object such as `user`. */
  rank: number;
}

/** The name by which a path knows a value's field. */
function fieldNameOf({ name, isAttribute }: PlacedValue): string {
  return isAttribute ? `@${name}` : name;
}

function rankOf({ depth, group }: PlacedValue): number {
  return 2 * depth + Number(!ENVELOPE.test(group?.name ?? ''));
}

/**
 * The values of a body whose field has one of `names`. Of each name only the outermost count: in a JSON-RPC reply, the
 * `id` at the top is the request's, and one inside the result is not.
 */
export function outermostValues(message: Message, names: ReadonlySet<string>): ShortField[] {
  if (names.size === 0) return [];
  const named: ShortField[] = [];
  const ranks = new Map<string, number>();
  for (const value of valuesInContent(Content.of(message))) {
    const name = fieldNameOf(value);
    if (!names.has(name) || value.group?.isList) continue;
    const field = { ...value, name, value: fromBytes(value.value), rank: rankOf(value) };
    named.push(field);
    ranks.set(name, Math.min(field.rank, ranks.get(name) ?? Infinity));
  }
  return named.filter((field) => field.rank === ranks.get(field.name));
}
