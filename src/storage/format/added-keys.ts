// The keys that a person added to an interaction, which a save puts back when it writes the interaction anew.
import { type Fields, isObject } from '../../options/check';
import { INTERACTION_KEYS, type Shape } from './keys';

/** What was added to one object or list, and to those inside it. */
interface Added {
  own: [key: string, value: unknown][];
  inner: [key: string, added: Added][];
}

function addedTo(value: unknown, known: Shape): Added | undefined {
  if (typeof value !== 'object' || value === null) return undefined;
  const isList = Array.isArray(value);
  let added: Added | undefined;
  for (const key in value) {
    const inner = isList ? known : known.get(key);
    if (inner === null) continue;
    const item = (value as Fields)[key];
    const found = inner && addedTo(item, inner);
    if (inner && !found) continue;
    added ??= { own: [], inner: [] };
    if (found) added.inner.push([key, found]);
    else added.own.push([key, item]);
  }
  return added;
}

/** What a stored interaction holds beyond the format, or `undefined` if nothing. */
export function addedKeysOf(stored: Fields): object | undefined {
  return addedTo(stored, INTERACTION_KEYS);
}

function restore(value: unknown, { own, inner }: Added): unknown {
  if (!isObject(value) && !Array.isArray(value)) return value;
  const fields: Fields = { ...Object.fromEntries(own), ...value };
  for (const [key, added] of inner) {
    // An empty body is left out, unless it has to hold a person's keys.
    const part = fields[key] ?? (key === 'body' ? { text: '' } : undefined);
    if (part !== undefined) fields[key] = restore(part, added);
  }
  return Array.isArray(value) ? Object.values(fields) : fields;
}

/** `stored` with what `addedKeysOf` gave. The keys of a part that is gone, such as a stale `original`, go with it. */
export function withAddedKeys(stored: object, added: object | undefined): object {
  return added ? (restore(stored, added as Added) as object) : stored;
}
