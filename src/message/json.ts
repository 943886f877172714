import { MAX_JSON_DEPTH } from '../limits';

/** One token of JSON text. */
export class JsonToken {
  readonly start: number;
  readonly end: number;
  readonly isString: boolean;
  private readonly text: string;

  constructor(text: string, start: number, end: number) {
    this.text = text;
    this.start = start;
    this.end = end;
    this.isString = text[start] === '"';
  }

  /** Where a string's content ends: at its closing quote, if it has one. */
  get contentEnd(): number {
    return this.end - this.start > 1 && this.text[this.end - 1] === '"' ? this.end - 1 : this.end;
  }

  /** A string's content with its escapes undone, or any other token's text. */
  get value(): string {
    if (!this.isString) return this.text.slice(this.start, this.end);
    const content = this.text.slice(this.start + 1, this.contentEnd);
    return content.includes('\\') ? ((tryParseJson(`"${content}"`)?.value as string) ?? content) : content;
  }
}

/** Where the string that opens at `start` ends. One that is never closed ends with its line. */
function endOfString(text: string, start: number): number {
  for (let at = start + 1; at < text.length; at++) {
    const char = text[at];
    if (char === '"') return at + 1;
    if (char === '\n') return at;
    if (char === '\\') at++;
  }
  return text.length;
}

/** The tokens of JSON text, white space apart. It reads past errors, so it also serves NDJSON and event streams. */
export function* jsonTokens(text: string): Generator<JsonToken> {
  const next = /["[\]{}:,]|[^\s"[\]{}:,]+/g;
  for (let match = next.exec(text); match; match = next.exec(text)) {
    if (match[0] === '"') next.lastIndex = endOfString(text, match.index);
    yield new JsonToken(text, match.index, next.lastIndex);
  }
}

/** Whether `value` nests deeper than code that recurses may follow. */
export function tooDeep(value: unknown, room = MAX_JSON_DEPTH): boolean {
  if (typeof value !== 'object' || value === null) return false;
  if (room === 0) return true;
  if (Array.isArray(value)) return value.some((item) => tooDeep(item, room - 1));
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
  for (const token of jsonTokens(text)) {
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
