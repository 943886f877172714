// The entries of the `generated` option.
import { type Check, expecting, optionError, suggest } from '../../options/check';
import { types } from '../../platform/builtins';

/** What the client makes up on every run: a kind of value, a pattern, or a place in a request. */
export type Generated =
  'uuid' | 'ulid' | 'timestamp' | RegExp | `body:${string}` | `query:${string}` | `header:${string}`;

const ISO_TIME = /\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d{1,9})?(?:Z|[+-]\d\d:?\d\d)?/;
const COMPACT_TIME = /\d{8}T\d{6}Z/;
const HTTP_TIME = /[A-Z][a-z]{2}, \d\d [A-Z][a-z]{2} \d{4} \d\d:\d\d:\d\d GMT/;
/** Seconds, milliseconds, microseconds or nanoseconds since 1970. */
const EPOCH_TIME = /(?<![a-zA-Z\d.])[1-4]\d{9}(?:\d{3}){0,3}(?:\.\d{1,9})?(?![a-zA-Z\d])/;

/** A UUID in lower case. With its first digits written out, the engine skips ahead. */
export const UUID_SOURCE = `${'[\\da-f]'.repeat(8)}(?:-[\\da-f]{4}){3}-[\\da-f]{12}`;
const WHOLE_UUID = new RegExp(`^${UUID_SOURCE}$`, 'i');

export const NAMED_KINDS = {
  uuid: new RegExp(`${UUID_SOURCE}(?![\\da-f])`, 'gi'),
  ulid: /(?<![a-zA-Z\d])(?:[0-7][\dA-HJKMNP-TV-Z]{25}|[0-7][\da-hjkmnp-tv-z]{25})(?![a-zA-Z\d])/g,
  timestamp: new RegExp([ISO_TIME, COMPACT_TIME, HTTP_TIME, EPOCH_TIME].map(({ source }) => source).join('|'), 'g'),
};

export function isUuid(text: string): boolean {
  return WHOLE_UUID.test(text);
}

/** The time that a match of the `timestamp` pattern stands for, in milliseconds. */
export function timeOf(timestamp: string): number {
  if (/^\d{10}/.test(timestamp)) return Number(timestamp.slice(0, 10)) * 1000;
  return Date.parse(timestamp.replace(/^(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)/, '$1-$2-$3T$4:$5:'));
}

/** Whether a match of that pattern tells a part of a second, which two clocks seldom agree on. */
export function hasFraction(timestamp: string): boolean {
  return /\.\d*[1-9]|^\d{10}0*[1-9]/.test(timestamp);
}

/** The start of the word in which a value stands at `start`, or `''` if it begins a word. */
export function leadOf(text: string, start: number): string {
  return /[a-z][a-z\d]*[-_.]?$/i.exec(text.slice(Math.max(start - 20, 0), start))?.[0] ?? '';
}

const JS_TIME = /^[\d-]{10}T[\d:]{8}\.\d{3}Z$/;

/** A time as it was sent, and then as databases and frameworks give it back. The list's order is always the same. */
export function formsOfTime(time: string): string[] {
  if (!JS_TIME.test(time)) return [time];
  const instant = time.slice(0, -1);
  const precisions = [instant, instant.replace(/\.?0{1,3}$/, ''), `${instant}000`];
  return precisions.flatMap((digits) => [`${digits}Z`, `${digits}+00:00`]);
}

/** The form and the unit of a match of that pattern. */
export function unitOf(timestamp: string): string {
  const digits = /^\d{10,}/.exec(timestamp)?.[0].length;
  if (digits) return ['seconds', 'milliseconds', 'microseconds', 'nanoseconds'][(digits - 10) / 3]!;
  if (COMPACT_TIME.test(timestamp)) return 'compact time';
  return HTTP_TIME.test(timestamp) ? 'HTTP time' : 'ISO time';
}

export const aGenerated: Check = (value, place) => {
  if (types.isRegExp(value)) return;
  expecting('a name, a place or a RegExp', () => typeof value === 'string')(value, place);
  if (Object.hasOwn(NAMED_KINDS, value as string) || /^(body|query|header):\S/.test(value as string)) return;
  const choices = [...Object.keys(NAMED_KINDS), 'body:<path>', 'query:<name>', 'header:<name>'];
  throw optionError(`${place} is "${value}", which is no kind or place. ${suggest(value as string, choices)}`);
};
