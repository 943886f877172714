import type { Content } from '../content';
import { type ContainerKind, eventPlace } from '../kind';

const LINE_TYPES = /^application\/(x-)?(ndjson|jsonl|jsonlines|json-seq|stream\+json)$/;
/** No one JSON value has a line that closes an object, and then a line that opens one. */
const TWO_VALUES = /[}\]][ \t\r]*\n\s*[[{]/;
const OPENS_INDENTED = /^\s*[[{]\s*\n/;
// eslint-disable-next-line no-control-regex -- RFC 7464 starts each value with a record separator
const LINE = /[^\s\x1e][^\n]*/g;

export function isJsonLinesType(type: string): boolean {
  return LINE_TYPES.test(type);
}

function startsWithTwoValues(content: Content): boolean {
  const firstBreak = content.indexOf('\n');
  return firstBreak !== -1 && TWO_VALUES.test(content.slice(Math.max(firstBreak - 8, 0), firstBreak + 8).byteString);
}

/** NDJSON and its kin, known by its type or its looks. */
export const jsonLinesKind: ContainerKind = {
  name: 'NDJSON',
  isStream: true,
  knows(content) {
    if (isJsonLinesType(content.mediaType)) return !OPENS_INDENTED.test(content.start);
    return /^(?:\xef\xbb\xbf)?[[{]/.test(content.start) && startsWithTwoValues(content);
  },
  pieces: ({ byteString, length }) =>
    Array.from(byteString.matchAll(LINE), ({ 0: line, index: start }, index) => ({
      ...eventPlace(index),
      start,
      end: start + line.length - (line.endsWith('\r') ? 1 : 0),
      type: 'application/json',
      isCut: start + line.length === length,
    })),
};
