import { essenceOf } from '../../../message/headers';
import { type JsonToken, jsonTokens } from '../../../message/json';
import { fromBytes } from '../../../text/byte-strings';
import { shifted } from '../../../text/edits';
import { undoEscapes } from '../../../text/escapes';
import { type BodyKind, type Finder, type Slot, textWorthReading } from '../slot';

const KEY_END = /\s*:/y;

function isKey(text: string, token: JsonToken): boolean {
  KEY_END.lastIndex = token.end;
  return token.isString && KEY_END.test(text);
}

function contentOf(text: string, { start, end, isString, value }: JsonToken): string {
  if (!isString) return value;
  const isClosed = text[end - 1] === '"';
  return undoEscapes(text.slice(start + 1, isClosed ? end - 1 : end), 'json').text;
}

function depthChange({ isString, value }: JsonToken): number {
  if (isString || !/^[[\]{}]/.test(value)) return 0;
  return '[{'.includes(value) ? 1 : -1;
}

function slotOf(text: string, token: JsonToken, name: string): Slot {
  const isNumber = !token.isString;
  const spell = (replacement: string): string =>
    isNumber && /^\d+$/.test(replacement) ? replacement : `"${replacement}"`;
  return { kind: 'field', name, start: token.start, end: token.end, value: contentOf(text, token), isNumber, spell };
}

/** Every string and number under a secret key. It reads tokens, so that every other byte stays as it was. */
export function jsonSlots(text: string, finder: Finder): Slot[] {
  const slots: Slot[] = [];
  let secret: { name: string; depth: number } | undefined;
  let depth = 0;
  for (const token of jsonTokens(text)) {
    const { start, end, isString, value } = token;
    if (isKey(text, token)) {
      const name = fromBytes(contentOf(text, token));
      if (!secret && finder.names.field(name)) secret = { name, depth };
      continue;
    }
    if (!isString && value === ':') continue;
    depth += depthChange(token);
    if (secret) {
      if (isString || /^-?\d/.test(value)) slots.push(slotOf(text, token, secret.name));
      if (depth <= secret.depth) secret = undefined;
    } else if (isString) {
      for (const slot of finder.inValue(text.slice(start + 1, end - 1), 'json')) slots.push(shifted(slot, start + 1));
    }
  }
  return slots;
}

/** JSON, NDJSON and server-sent events. JSON is known by its looks, since clients often send it as `text/plain`. */
export const jsonBody: BodyKind = {
  slots(content, start, finder) {
    const isJson = /^(\xef\xbb\xbf)?\s*[[{]/.test(start) || essenceOf(content.type) === 'text/event-stream';
    return isJson ? jsonSlots(textWorthReading(content, finder.names), finder) : undefined;
  },
};
