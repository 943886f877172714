// Which keys of an object are data, as in a map from ids to users, and not the names of fields.
import { isObject } from '../options/check';

/** The values that a set of objects have under each key. */
export type Columns = Map<string, unknown[]>;

const LONGEST_NAME = 100;

const DATA_KEYS = [
  // A number, a date, a time, a version or an address.
  /^[-+v]?\d[\d\s.,:/_+TZWQ-]*$/,
  // An email address, a URL, a path, or the marker of a secret.
  /.@.+\.|:\/\/|^\/|<.+>/,
  // A UUID or a hash.
  /^(?=.*\d)[\da-f-]{8,}$/i,
  // A long number, which `sha256` and `iso8601` don't have, or one that is set apart, as in `order-123`.
  /\d{5}|[:#-]\d{3,}$|\d{4}-\d\d/,
  // Letters and digits that take turns.
  /\d[a-z]+\d+[a-z]+\d/i,
  /^(?=.*\d)[A-Z\d]{8,}$/,
  // An id behind a prefix, as in `cus_N3fFrFe8`.
  /^[a-z]{1,8}_(?=.*\d)(?=.*[A-Z])[A-Za-z\d]{6,}$/,
];

/** Whether a key or a segment of a path is data by its looks alone. */
export function looksLikeData(key: string): boolean {
  if (key.length > LONGEST_NAME) return true;
  return /[\d@/<]/.test(key) && DATA_KEYS.some((pattern) => pattern.test(key));
}

/** Currencies or countries. */
function areCodes(keys: string[]): boolean {
  return keys.every((key) => /^[A-Z]{2,3}$/.test(key) && key.length === keys[0]!.length);
}

/** Whether all values are objects with the same fields. */
function holdAlike(before: Columns, after: Columns): boolean {
  const values = [...before.values(), ...after.values()].flat();
  if (!values.every(isObject)) return false;
  const layouts = new Set(values.map((value) => Object.keys(value).sort().join()));
  return layouts.size === 1;
}

/** Whether the keys, taken together, show the objects to be maps. `keys` are those of both sides. */
function areMaps(keys: string[], before: Columns, after: Columns): boolean {
  if (keys.length < 2) return false;
  if (areCodes(keys)) return true;
  const hasGained = keys.length > before.size;
  const hasLost = keys.length > after.size;
  if (keys.every((key) => /\d/.test(key))) {
    return (hasGained && hasLost) || [...before.values()].flat().every(isObject);
  }
  const shareNoKey = keys.length === before.size + after.size;
  return shareNoKey && keys.length > 2 && hasGained && hasLost && holdAlike(before, after);
}

/** The keys of either side that are data. */
export function dataKeysOf(before: Columns, after: Columns): Set<string> {
  const keys = [...new Set([...before.keys(), ...after.keys()])];
  if (areMaps(keys, before, after)) return new Set(keys);
  const data = new Set(keys.filter(looksLikeData));
  if (data.size * 2 < keys.length) return data;
  // A random id may happen to look like a word, but is as long as the others.
  const lengths = new Set([...data].map(({ length }) => length));
  const isIdAmongIds = (key: string): boolean => key.length >= 6 && lengths.has(key.length) && !/^[a-z_]+$/.test(key);
  return new Set([...data, ...keys.filter(isIdAmongIds)]);
}
