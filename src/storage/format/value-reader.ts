// The plain values of a document. Each reader throws `Malformed` for a value of another kind.
import { type Fields, isObject } from '../../options/check';
import { Malformed, type Place } from './unreadable';

const ISO_TIME = /^\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(Z|[+-]\d\d:?\d\d)?)?$/;

/** The error for a value that is missing, or is not what is `expected`, such as "a list". */
export function wrongValue(value: unknown, place: Place, expected: string): Malformed {
  return new Malformed(place, value === undefined ? 'is missing.' : `must be ${expected}.`);
}

export function readFields(value: unknown, place: Place): Fields {
  if (!isObject(value)) throw wrongValue(value, place, 'an object');
  return value;
}

export function readList<T>(value: unknown, place: Place, readItem: (item: unknown, place: Place) => T): T[] {
  if (!Array.isArray(value)) throw wrongValue(value, place, 'a list');
  return value.map((item, index) => readItem(item, [...place, index]));
}

/** Gives `target` each value that `stored` has under the keys of `readers`, as that key's reader gives it. */
export function withKeys<T extends object>(
  target: T,
  stored: Fields,
  place: Place,
  readers: { [Key in keyof T]?: (value: unknown, place: Place) => T[Key] },
): T {
  for (const key in readers) {
    const value = stored[key] === undefined ? undefined : readers[key]!(stored[key], [...place, key]);
    if (value !== undefined) target[key] = value;
  }
  return target;
}

export function readText(value: unknown, place: Place): string {
  if (typeof value !== 'string') throw wrongValue(value, place, 'a string');
  return value;
}

/** A flag. One that is false is the same as one that is missing. */
export function readTrue(value: unknown, place: Place): true | undefined {
  if (value !== undefined && typeof value !== 'boolean') throw new Malformed(place, 'must be true or false.');
  return value || undefined;
}

/** A number of milliseconds that a timer can wait. */
export function readDelay(value: unknown, place: Place): number {
  const isDelay = typeof value === 'number' && value >= 0 && value < 2 ** 31;
  if (!isDelay) throw new Malformed(place, 'must be a number of milliseconds.');
  return value;
}

/** A day or a time in ISO 8601. One without a zone is UTC. */
export function readDate(value: unknown, place: Place): Date {
  const raw = readText(value, place);
  const match = ISO_TIME.exec(raw);
  if (match) {
    const hasTime = raw.length > 'YYYY-MM-DD'.length;
    const zone = match[1];
    // JavaScript would read a time without a zone as local time.
    const date = new Date(hasTime && !zone ? `${raw}Z` : raw);
    if (!Number.isNaN(date.getTime())) return date;
  }
  throw new Malformed(place, 'must be a time such as "2026-01-31T09:00:00Z".');
}

export function readMap<T>(
  value: unknown,
  place: Place,
  readValue: (item: unknown, place: Place) => T,
): Record<string, T> {
  const entries = Object.entries(readFields(value, place));
  return Object.fromEntries(entries.map(([key, item]) => [key, readValue(item, [...place, key])]));
}

export function readNamedLists(value: unknown, place: Place): Record<string, string[]> {
  return readMap(value, place, (list, at) => readList(list, at, readText));
}

export function readTextMap(value: unknown, place: Place): Record<string, string> {
  return readMap(value, place, readText);
}
