// The words of a request that change on every run, and how a cassette notes them.
import type { RequestPart } from '../matching/left-out';
import type { Varies } from '../message/message';

/** Letters, digits, `_` and `-`, joined over `:` and `.` between digits, as in a time. */
const WORD = /[\w-]+(?:(?<=\d)[:.](?=\d)[\w-]+)*/g;
/** The same, but a value in base64 is one word. */
const WORD_OR_BASE64 = new RegExp(`(?<![\\w+/-])[a-zA-Z\\d+/]{12,}(?![\\w+/:.-])|${WORD.source}`, 'g');
const WHOLE_WORD = new RegExp(`^(?:${WORD.source})$`);
const TIME = /^(?:\d{4}-\d\d-\d\d|\d\d:\d\d|\d{8}T|[1-4]\d{9}(?:\d{3}){0,3}(?:\.\d+)?$)/;
const NOTED = /^([^{]*)\{(.+)\}$/;

/** A word below this length, such as a counter, may appear in unrelated text by chance. */
export const SHORTEST_UNIQUE = 8;

export interface Varying {
  /** As it was recorded. */
  word: string;
  /** Its start, which does not vary. */
  label: string;
}

export type WordPair = [was: string, is: string];

/** The key in `varies` for a field. */
export function placeOf(part: RequestPart, path: string): string {
  return `${part} ${path}`.trimEnd();
}

/** A word as `varies` has it, such as `test-{k3j9}`. */
function noted({ word, label }: Varying): string {
  return `${label}{${word.slice(label.length)}}`;
}

/** The words that vary in a field. One that is written by hand may lack its braces. */
export function varyingIn(varies: Varies | undefined, place: string): Varying[] {
  return (varies && Object.hasOwn(varies, place) ? varies[place]! : []).map((text) => {
    const [, label = '', rest = text] = NOTED.exec(text) ?? [];
    return { word: label + rest, label };
  });
}

export function withVarying(varies: Varies | undefined, place: string, added: Varying): Varies {
  const others = varyingIn(varies, place).filter(({ word }) => word !== added.word);
  return { ...varies, [place]: [...others, added].map(noted) };
}

/** The name at the start of both words, as `bucket-` or the `blob` of `blob1767225600`. */
export function labelOf([was, is]: WordPair): string {
  const candidates = /^(?:[a-z]{2,}[-_])+|^[a-z]{4,}(?=\d)/i.exec(was)?.[0].split(/(?<=[-_])/) ?? [];
  let label = '';
  for (const piece of candidates) {
    if (!is.startsWith(label + piece) || /^[a-f]+-?$/i.test(piece)) break;
    label += piece;
  }
  return label.length < Math.min(was.length, is.length) ? label : '';
}

/** Whether a word stands for one thing wherever it is. A short one, or a time, is equal to another by chance. */
export function isUnique(word: string): boolean {
  return word.length >= SHORTEST_UNIQUE && !TIME.test(word);
}

/** Whether a text may stand in a word's place. */
export function mayStandFor({ word, label }: Varying, text: string): boolean {
  const isBase64 = text.length === word.length && /^[a-zA-Z\d+/]{12,}$/.test(text) && /[A-Z]/.test(word);
  const isWord = WHOLE_WORD.test(text) || isBase64;
  return isWord && text.length > label.length && text.startsWith(label) && !/undefined|null|NaN/.test(text);
}

/** Where a word stands in a text, and is no part of a longer one. */
export function startsOfWord(text: string, word: string): number[] {
  const starts: number[] = [];
  for (let at = text.indexOf(word); at !== -1; at = text.indexOf(word, at + word.length)) {
    const [before, after] = [
      text.slice(Math.max(at - 2, 0), at + 1),
      text.slice(at + word.length - 1, at + word.length + 2),
    ];
    const joinsBefore = at > 0 && /(?:[\w-].|\d[:.]\d)$/.test(before);
    if (!joinsBefore && !/^(?:.[\w-]|\d[:.]\d)/.test(after)) starts.push(at);
  }
  return starts;
}

function pairsBy(pattern: RegExp, was: string, is: string): WordPair[] | undefined {
  if (was.replace(pattern, '\0') !== is.replace(pattern, '\0')) return undefined;
  const words = is.match(pattern) ?? [];
  return (was.match(pattern) ?? []).map((word, at): WordPair => [word, words[at]!]).filter(([a, b]) => a !== b);
}

/** The words in which two texts differ, or `undefined` if they differ in more than whole words. */
export function differingWords(was: string, is: string, part: RequestPart): WordPair[] | undefined {
  const inBase64 = part === 'path' ? undefined : pairsBy(WORD_OR_BASE64, was, is);
  // A path has slashes too, but little of it changes.
  const isNoPath = ([a, b]: WordPair): boolean =>
    !/[+/]/.test(a + b) ||
    (a.length === b.length && /[A-Z]/.test(a) && /[A-Z]/.test(b) && !/^\/|\/[a-z]{4,}\//.test(a.slice(1)));
  return inBase64?.every(isNoPath) ? inBase64 : pairsBy(WORD, was, is);
}
