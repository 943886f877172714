import { MAX_JSON_DEPTH } from '../../../limits';
import { JsonCursor } from './json-cursor';

/** Whether `value` nests deeper than code that recurses may follow. */
export function tooDeep(value: unknown, room = MAX_JSON_DEPTH): boolean {
  if (typeof value !== 'object' || value === null) return false;
  if (room === 0) return true;
  if (Array.isArray(value)) {
    for (let index = 0; index < value.length; index++) if (tooDeep(value[index], room - 1)) return true;
    return false;
  }
  for (const key in value) if (tooDeep((value as Record<string, unknown>)[key], room - 1)) return true;
  return false;
}

/** Parses JSON. Gives `undefined` for anything else, and for JSON that is too deep. */
export function tryParseJson(text: string): { value: unknown } | undefined {
  if (!/^\s*[[{"\-\dtfn]/.test(text)) return undefined;
  try {
    const value: unknown = JSON.parse(text);
    return tooDeep(value) ? undefined : { value };
  } catch {
    return undefined;
  }
}

/** Marks a string that stands for an integer too large for a double. It is a noncharacter, so no text holds it. */
const BIG = '\uFDD0';

/** Rewrites integers that a double would round as marked strings, which `restoreIntegers` turns back. */
export function protectIntegers(text: string): string {
  // Spelled out, the first pattern lets the engine skip ahead, and rules out most text many times faster.
  if (!/\d\d\d\d\d\d\d\d\d{8}/.test(text) || !/[:,[]\s*-?\d{16}|^\s*-?\d{16}/.test(text)) return text;
  let result = '';
  let copied = 0;
  const token = new JsonCursor(text);
  while (token.next()) {
    if (token.isString) continue;
    const { start, end, value } = token;
    if (!/^-?[1-9]\d{15,}$/.test(value) || String(Number(value)) === value) continue;
    result += `${text.slice(copied, start)}"${BIG}${value}"`;
    copied = end;
  }
  return result + text.slice(copied);
}

/** Undoes `protectIntegers` in JSON text that was written from the parsed value. */
export function restoreIntegers(text: string): string {
  return text.includes(BIG) ? text.replace(/"\uFDD0(-?\d+)"/g, '$1') : text;
}

/** Whether a parsed string would be mistaken for a protected integer. */
export function mimicsInteger(text: string): boolean {
  return text.includes(BIG);
}

/** Parses JSON with its large integers kept exact. */
export function exactJson(text: string): { value: unknown } | undefined {
  const parsed = tryParseJson(text);
  const exact = parsed ? protectIntegers(text) : text;
  return exact === text ? parsed : { value: JSON.parse(exact) };
}

/** Whether the text of a value starts as a JSON object or list does. */
function mayHoldJson(text: string): boolean {
  return /^\s*(?:\{\s*["}]|\[\s*(?:[[\]{"\d-]|true|false|null))/.test(text);
}

/** The object or the list that a value holds as JSON text, if it holds one. */
export function jsonInside(text: string): { value: unknown } | undefined {
  return mayHoldJson(text) && /[\]}]/.test(text.trimEnd().at(-1)!) ? exactJson(text) : undefined;
}
