// The loose values of other tools' files.
import { type Fields, isObject } from '../../options/check';
import { iconv } from '../../platform/dependencies';
import { Malformed, type Place } from '../format/unreadable';

/** Ruby says ASCII-8BIT or BINARY for raw bytes, which it wrote as text because they were UTF-8. */
const WRITTEN_AS_UTF8 = /^(utf[-_]?8|(us-)?ascii(-8bit)?|binary|)$/i;

/** Whether a value is an object with keys, and not the bytes that YAML gives for a binary scalar. */
export function isFields(value: unknown): value is Fields {
  return isObject(value) && !Buffer.isBuffer(value);
}

/** A value that must be an object. */
export function fields(value: unknown, place: Place): Fields {
  if (isFields(value)) return value;
  throw new Malformed(place, value === undefined ? 'is missing.' : 'must be an object.');
}

/** A body that is an object, which must hold its bytes under one of `keys`. Any other would replay empty. */
export function checkBodyShape(body: unknown, keys: string[], place: Place): void {
  const isUnknown = isFields(body) && Object.keys(body).length > 0 && !keys.some((key) => key in body);
  if (isUnknown) throw new Malformed(place, `is in a shape that is not known. It should have the key "${keys[0]}".`);
}

/** The objects of a list, each with its place. */
export function items(value: unknown, place: Place): [item: Fields, place: Place][] {
  if (value === null) return [];
  if (!Array.isArray(value)) throw new Malformed(place, 'must be a list.');
  return value.map((item: unknown, index) => {
    const at = [...place, index];
    return [fields(item, at), at];
  });
}

/** The objects of a document that is a list, or else of the list under its `key`. */
export function itemsOfDocument(document: unknown, key: string): [item: Fields, place: Place][] {
  if (Array.isArray(document)) return items(document, []);
  return items((document as Fields)[key], [key]);
}

/** The text of a string, a number or bytes. Anything else has none. */
export function textOf(value: unknown): string | undefined {
  if (Buffer.isBuffer(value)) return value.toString();
  const isScalar = typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean';
  return isScalar ? String(value) : undefined;
}

/** The bytes of a body that is bytes, or text in `charset`, or missing. */
export function bytesOf(value: unknown, place: Place, charset?: unknown): Buffer {
  if (Buffer.isBuffer(value)) return value;
  const text = value === null || value === undefined ? '' : textOf(value);
  if (text === undefined) throw new Malformed(place, 'must be text.');
  if (typeof charset !== 'string' || WRITTEN_AS_UTF8.test(charset)) return Buffer.from(text);
  if (/^utf[-_]?8[-_]sig$/i.test(charset)) return Buffer.from(`\uFEFF${text}`);
  return iconv().encodingExists(charset) ? iconv().encode(text, charset) : Buffer.from(text);
}

/** Decodes base64 as Ruby and Python do, skipping any character that is not of it. */
export function looseBase64(value: unknown): Buffer {
  const text = textOf(value) ?? '';
  return Buffer.from(text.replace(/[^A-Za-z\d+/=]/g, ''), 'base64');
}

/** Whether text is nothing but base64. Node's decoder accepts anything. */
export function isBase64(text: string): boolean {
  const unpadded = text.trimEnd().replace(/==?$/, '');
  if (/[^A-Za-z\d+/\s]/.test(unpadded)) return false;
  const digits = unpadded.replace(/\s/g, '');
  return digits.length % 4 !== 1;
}

/** Whether text is nothing but pairs of hex digits. */
export function isHex(text: unknown): text is string {
  return typeof text === 'string' && text.length % 2 === 0 && !/[^\da-f]/i.test(text);
}

/** A time in any usual format. One without a zone is UTC. */
export function dateOf(value: unknown): Date | undefined {
  const text = textOf(value)?.trim() ?? '';
  const lacksZone = /^\d{4}-\d\d-\d\d[T ][\d:.]+$/.test(text);
  const date = new Date(lacksZone ? `${text}Z` : text);
  const year = date.getUTCFullYear();
  return year >= 1970 && year <= 9999 ? date : undefined;
}

/** The headers in one item of a list: a pair, a list of pairs, a `{ name, value }` or a raw line. */
function pairsInItem(item: unknown): [name: unknown, value: unknown][] {
  if (Array.isArray(item)) {
    if (!Array.isArray(item[0])) return [[item[0], item[1]]];
    const notNestedFurther = item.filter((pair) => !Array.isArray(pair?.[0]));
    return notNestedFurther.flatMap(pairsInItem);
  }
  const line = textOf(item);
  if (line === undefined) return isObject(item) ? [[item.name, item.value]] : [];
  const colon = line.indexOf(':');
  if (colon === -1) return [];
  return [[line.slice(0, colon), line.slice(colon + 1).trim()]];
}

/** Headers as names with values: from a map, from pairs, from `{ name, value }` items or from raw lines. */
export function headerPairs(value: unknown): [name: unknown, value: unknown][] {
  if (Array.isArray(value)) return value.flatMap(pairsInItem);
  return isFields(value) ? Object.entries(value) : [];
}

/** Cookies that were joined by commas, apart again. A date has commas too, but no `name=` after them. */
export function splitCookies(value: string): string[] {
  return value.split(/, ?(?=[^\s;,=]+=)/);
}
