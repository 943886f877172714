import { lazy } from '../../../platform/lazy';
import { fromBytes } from '../../../text/byte-strings';
import { undoEscapes } from '../../../text/escapes';
import { below, itemOf, type Position, TOP } from '../field';
import type { DocumentKind, Group, Leaf } from '../kind';
import { tryParseJson } from '../parsers/json';
import { JsonCursor } from '../parsers/json-cursor';

/** JSON is known by its looks, since clients often send it as `text/plain`. */
const OBJECT_OR_LIST = /^(?:\xef\xbb\xbf)?\s*(?:\{\s*(?:["}]|$)|\[\s*(?:[[\]{"\d<-]|true|false|null|$)|$)/;
const SCALAR = /^(?:\xef\xbb\xbf)?\s*["\-\dtfn]/;
const BYTE_ORDER_MARK = '\xef\xbb\xbf';
const BARE_MARKER = /([:,[]\s*)<[^<>"]{1,200}>(?=\s*[,\]}])/g;

/** A number that is further from 1 than this many digits is shown with an exponent. */
const MAX_PLAIN_DIGITS = 100;

interface Container extends Group {
  isList: boolean;
  depth: number;
  /** The key whose value comes next. */
  key: string;
  /** In a list, the string before this item. */
  previous?: string;
  count: number;
  /** How many values of any kind it has had. */
  size: number;
  position(): Position;
}

/** Most keys need no decoding. */
function decodedKey(raw: string): string {
  return /[\\\x80-\xff]/.test(raw) ? fromBytes(undoEscapes(raw, 'json').text) : raw;
}

/** Counts the value that comes next in a container, and gives a way to its position. */
function nextPosition(container: Container): () => Position {
  const { key, isList, outer } = container;
  const index = container.size++;
  if (!outer) return container.position;
  return () => (isList ? itemOf(container.position(), index) : below(container.position(), key));
}

function opened(outer: Container, isList: boolean): Container {
  const name = outer.isList ? outer.name : outer.key;
  const depth = outer.depth + (isList ? 0 : 1);
  const position = lazy(nextPosition(outer));
  return { name, outer, level: (outer.level ?? 0) + 1, isList, depth, key: '', count: 0, size: 0, position };
}

/** One form for all the ways to write a number, such as `1.50` and `15e-1`. No digit is rounded away. */
function exactNumber(written: string): string {
  const [, sign, whole, fraction = '', exponent = '0'] = /^(-?)(\d+)(?:\.(\d+))?(?:e([+-]?\d+))?$/i.exec(written) ?? [];
  if (whole === undefined) return written;
  const significant = (whole + fraction).replace(/^0+/, '');
  const point = significant.length - fraction.length + Number(exponent);
  const digits = significant.replace(/(?<!0)0+$/, '');
  if (digits === '') return '0';
  if (Math.abs(point) > MAX_PLAIN_DIGITS) return `${sign}0.${digits}e${point}`;
  if (point >= digits.length) return sign + digits.padEnd(point, '0');
  return point > 0
    ? `${sign}${digits.slice(0, point)}.${digits.slice(point)}`
    : `${sign}0.${'0'.repeat(-point)}${digits}`;
}

/** An item of a list may follow a flag, as in a command, or a name, as in a pair of headers. */
function aliasOfItem(group: Container): Leaf['alias'] {
  const { name, previous, count } = group;
  if (previous?.startsWith('--')) return { name: previous.slice(2), group };
  return count === 1 && previous !== undefined && /headers$/i.test(name) ? { name: previous, group } : undefined;
}

/** Every value, and every empty object or list. It reads tokens, so that every other byte stays as it was. */
function* leaves(text: string): Generator<Leaf> {
  const open: Container[] = [{ name: '', isList: true, depth: 0, key: '', count: 0, size: 0, position: () => TOP }];
  const token = new JsonCursor(text);
  if (text.startsWith(BYTE_ORDER_MARK)) token.end = BYTE_ORDER_MARK.length;
  while (token.next()) {
    const { start, end } = token;
    const first = text[start]!;
    if (first === ':' || first === ',') continue;
    const group = open[open.length - 1]!;
    if (token.isKey) group.key = decodedKey(text.slice(start + 1, end - 1));
    else if (first === '{' || first === '[') open.push(opened(group, first === '['));
    else if (first === '}' || first === ']') {
      open.length = Math.max(open.length - 1, 1);
      const { name, position, size, isList } = group;
      if (size === 0) yield { name, position, start, end, isLiteral: true, exact: () => (isList ? '[]' : '{}') };
    } else {
      const { depth, isList } = group;
      const name = isList ? group.name : group.key;
      const position = nextPosition(group);
      if (!token.isString && !/[-\d]/.test(first)) {
        if (first === 't' && !isList) (group.trueKeys ??= []).push(name);
        yield { name, position, start, end, isLiteral: true };
        continue;
      }
      const alias = isList ? aliasOfItem(group) : undefined;
      if (token.isString) {
        yield { name, position, group, depth, alias, start: start + 1, end: token.contentEnd, escape: 'json' };
      } else {
        const exact = (): string => exactNumber(text.slice(start, end));
        yield { name, position, group, depth, alias, start, end, isNumber: true, exact };
      }
      if (isList) group.previous = token.isString ? text.slice(start + 1, token.contentEnd) : undefined;
      group.count++;
    }
  }
}

/** JSON, with or without a byte-order mark. A lone number or string is JSON only where its type says so. */
export const jsonKind: DocumentKind = {
  name: 'JSON',
  knows: (content) =>
    OBJECT_OR_LIST.test(content.start) || (content.mediaType.includes('json') && SCALAR.test(content.start)),
  leaves,
  isWellFormed: ({ text = '' }) => tryParseJson(text) !== undefined,
  // The marker of a secret may stand for a number.
  shape: (text) => tryParseJson(text) ?? tryParseJson(text.replace(BARE_MARKER, '$10')),
};
