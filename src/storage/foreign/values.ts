// The loose values of other tools' files.
import { isObject } from '../../options/check';
import { iconv } from '../../platform/dependencies';
import { Malformed, type Place } from '../unreadable';

/** An object whose values are not checked yet. */
export type Fields = Record<string, unknown>;

/** A value that must be an object. */
export function fields(value: unknown, place: Place): Fields {
  if (isObject(value) && !Buffer.isBuffer(value)) return value;
  throw new Malformed(place, value === undefined ? 'is missing.' : 'must be an object.');
}

/** The objects of a list, each with its place. */
export function items(value: unknown, place: Place): [item: Fields, place: Place][] {
  if (value !== null && !Array.isArray(value)) throw new Malformed(place, 'must be a list.');
  return (value ?? []).map((item: unknown, index: number) => [fields(item, [...place, index]), [...place, index]]);
}

/** The text of a string, a number or bytes. Anything else has none. */
export function textOf(value: unknown): string | undefined {
  if (Buffer.isBuffer(value)) return value.toString();
  return typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean'
    ? String(value)
    : undefined;
}

/** The bytes of a body that is bytes, or text in `charset`, or missing. */
export function bytesOf(value: unknown, place: Place, charset?: unknown): Buffer {
  if (Buffer.isBuffer(value)) return value;
  const text = value === null || value === undefined ? '' : textOf(value);
  if (text === undefined) throw new Malformed(place, 'must be text.');
  // Ruby says ASCII-8BIT or BINARY for raw bytes, which it wrote as text because they were UTF-8.
  if (typeof charset !== 'string' || /^(utf[-_]?8|(us-)?ascii(-8bit)?|binary|)$/i.test(charset))
    return Buffer.from(text);
  if (/^utf[-_]?8[-_]sig$/i.test(charset)) return Buffer.from(`\uFEFF${text}`);
  return iconv().encodingExists(charset) ? iconv().encode(text, charset) : Buffer.from(text);
}

/** Decodes base64 as Ruby and Python do, skipping any character that is not of it. */
export function looseBase64(value: unknown): Buffer {
  return Buffer.from((textOf(value) ?? '').replace(/[^A-Za-z\d+/=]/g, ''), 'base64');
}

/** Whether text is nothing but base64. Node's decoder accepts anything. */
export function isBase64(text: string): boolean {
  return !/[^A-Za-z\d+/\s]/.test(text.trimEnd().replace(/==?$/, '')) && text.replace(/[\s=]/g, '').length % 4 !== 1;
}

/** Whether text is nothing but pairs of hex digits. */
export function isHex(text: unknown): text is string {
  return typeof text === 'string' && text.length % 2 === 0 && !/[^\da-f]/i.test(text);
}

/** A time in any usual spelling. One without a zone is UTC. */
export function dateOf(value: unknown): Date | undefined {
  const text = textOf(value)?.trim() ?? '';
  const date = new Date(/^\d{4}-\d\d-\d\d[T ][\d:.]+$/.test(text) ? `${text}Z` : text);
  return date.getUTCFullYear() >= 1970 && date.getUTCFullYear() <= 9999 ? date : undefined;
}

/** Headers as names with values: from a map, from pairs, from `{ name, value }` items or from raw lines. */
export function headerPairs(value: unknown): [name: unknown, value: unknown][] {
  if (!Array.isArray(value)) return isObject(value) && !Buffer.isBuffer(value) ? Object.entries(value) : [];
  return value.flatMap((item: unknown): [unknown, unknown][] => {
    if (Array.isArray(item))
      return Array.isArray(item[0])
        ? headerPairs(item.filter((pair) => !Array.isArray(pair?.[0])))
        : [[item[0], item[1]]];
    const line = textOf(item);
    if (line === undefined) return isObject(item) ? [[item.name, item.value]] : [];
    return line.includes(':') ? [[line.slice(0, line.indexOf(':')), line.slice(line.indexOf(':') + 1).trim()]] : [];
  });
}

/** Cookies that were joined by commas, apart again. A date has commas too, but no `name=` after them. */
export function splitCookies(value: string): string[] {
  return value.split(/, ?(?=[^\s;,=]+=)/);
}
