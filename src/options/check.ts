import type { StringValue } from 'ms';
import { CassetteError } from '../errors';
import { inspect, types } from '../platform/builtins';
import { ms } from '../platform/dependencies';

/** Throws unless `value` suits the option at `place`. */
export type Check = (value: unknown, place: string) => void;

export function optionError(message: string): CassetteError {
  return new CassetteError('ERR_CASSETTE_OPTION', message);
}

/** A check from a test and the words for what it accepts. Text is not echoed back, since it may be a secret. */
export function expecting(wanted: string, accepts: (value: unknown) => boolean): Check {
  return (value, place) => {
    if (!accepts(value)) throw optionError(`${place} must be ${wanted}, but is ${kindOf(value)}.`);
  };
}

function kindOf(value: unknown): string {
  if (Array.isArray(value)) return 'a list';
  if (typeof value === 'string') return value ? 'a string' : 'an empty string';
  if (typeof value === 'function') return 'a function';
  return isObject(value) ? 'an object' : inspect(value);
}

/** An object whose values are not checked yet. */
export type Fields = Record<string, unknown>;

export function isObject(value: unknown): value is Fields {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Whether `value` is an Error, of this realm or another. */
export function isError(value: unknown): value is Error {
  return value instanceof Error || types.isNativeError(value);
}

export const aBoolean = expecting('true or false', (value) => typeof value === 'boolean');
export const aName = expecting('a string that is not empty', (value) => typeof value === 'string' && value !== '');
export const aFunction = expecting('a function', (value) => typeof value === 'function');
export const anObject = expecting('an object', isObject);
export const aStatus = expecting(
  'a number from 200 to 999',
  (value) => Number.isInteger(value) && (value as number) >= 200 && (value as number) <= 999,
);

export function oneOf(words: readonly string[]): Check {
  return (value, place) => {
    aName(value, place);
    if (!words.includes(value as string)) {
      throw optionError(`${place} is ${JSON.stringify(value)}. ${suggest(value as string, words)}`);
    }
  };
}

export function listOf(item: Check): Check {
  return (value, place) => {
    expecting('a list', Array.isArray)(value, place);
    (value as unknown[]).forEach((entry, index) => item(entry, `${place}[${index}]`));
  };
}

/**
 * Accepts an object with no keys but those of `checks`. A value of `undefined` counts as left out.
 * `otherNames` maps what other tools call a key to our name for it, to suggest.
 */
export function shapeOf(checks: Record<string, Check>, otherNames: Record<string, string> = {}): Check {
  return (value, place) => {
    anObject(value, place);
    for (const [key, entry] of Object.entries(value as object)) {
      if (!Object.hasOwn(checks, key)) {
        const meant = Object.hasOwn(otherNames, key) ? otherNames[key]! : key;
        throw optionError(`Unknown name "${key}" in ${place}. ${suggest(meant, Object.keys(checks))}`);
      }
      if (entry !== undefined) checks[key]!(entry, `${place}.${key}`);
    }
  };
}

/** Suggests the name nearest to a wrong one, and lists them all. */
export function suggest(wrong: string, names: readonly string[]): string {
  const given = wrong.toLowerCase().slice(0, 100);
  const cost = (name: string): number =>
    editDistance(given, name) / (name.includes(given) || given.includes(name) ? 4 : 1);
  const nearest = names.reduce((best, name) => (cost(name.toLowerCase()) < cost(best.toLowerCase()) ? name : best));
  return `Did you mean "${nearest}"? The choices are ${names.join(', ')}.`;
}

function editDistance(from: string, to: string): number {
  let row = Array.from({ length: to.length + 1 }, (_, column) => column);
  for (let line = 0; line < from.length; line++) {
    const next = [line + 1];
    for (let column = 0; column < to.length; column++) {
      const inserted = next[column]! + 1;
      const deleted = row[column + 1]! + 1;
      const replaced = row[column]! + (from[line] === to[column] ? 0 : 1);
      next.push(Math.min(inserted, deleted, replaced));
    }
    row = next;
  }
  return row[to.length]!;
}

/** Milliseconds from a number or from text such as `30d`. `place` names the option in the error. */
export function parseDuration(value: unknown, place: string): number {
  const duration = typeof value === 'string' && value !== '' ? ms()(value as StringValue) : value;
  if (typeof duration === 'number' && duration >= 0) return duration;
  throw optionError(
    `${place} must be a number of milliseconds or text such as '30d' or '12h', but is ${JSON.stringify(value)}.`,
  );
}
