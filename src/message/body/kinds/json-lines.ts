import type { Content } from '../content';
import { type ContainerKind, eventPlace } from '../kind';

const LINE_TYPES = /^application\/(x-)?(ndjson|jsonl|jsonlines|json-seq|stream\+json)$/;
/** No one JSON value has a line that closes an object, and then a line that opens one. */
const TWO_VALUES = /[}\]][ \t\r]*\n\s*[[{]/;
const OPENS_INDENTED = /^\s*[[{]\s*\n/;
// eslint-disable-next-line no-control-regex -- RFC 7464 starts each value with a record separator
const LINE = /[^\s\x1e][^\n]*/g;
const LINE_FEED = 0x0a;

export function isJsonLinesType(type: string): boolean {
  return LINE_TYPES.test(type);
}

function startsWithTwoValues({ bytes }: Content): boolean {
  const firstBreak = bytes.indexOf(LINE_FEED);
  const around = (): string => bytes.toString('latin1', Math.max(firstBreak - 8, 0), firstBreak + 8);
  return firstBreak !== -1 && TWO_VALUES.test(around());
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
