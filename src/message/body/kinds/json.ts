import { fromBytes } from '../../../text/byte-strings';
import { type Escape, undoEscapes } from '../../../text/escapes';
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

/** An object or a list that is being read. The outermost is a list around the document. */
class Container implements Group {
  readonly name: string;
  readonly level: number;
  readonly depth: number;
  trueKeys?: string[];
  /** The key whose value comes next. */
  key = '';
  /** In a list, the string before this item. */
  previous?: string;
  /** How many values it has had. */
  size = 0;
  private readonly index: number;
  private known?: Position;

  constructor(
    readonly isList: boolean,
    readonly outer?: Container,
  ) {
    this.name = outer?.nextName ?? '';
    this.level = outer ? outer.level + 1 : 0;
    this.depth = (outer?.depth ?? 0) + Number(!isList);
    this.index = outer ? outer.size++ : 0;
  }

  /** The name of the value that comes next. An item has that of its list. */
  get nextName(): string {
    return this.isList ? this.name : this.key;
  }

  positionOf(name: string, index: number): Position {
    if (!this.outer) return TOP;
    this.known ??= this.outer.positionOf(this.name, this.index);
    return this.isList ? itemOf(this.known, index) : below(this.known, name);
  }
}

class JsonLeaf implements Leaf {
  readonly name: string;
  readonly depth: number;
  readonly escape?: Escape;
  readonly isNumber: boolean;
  readonly isLiteral: boolean;
  alias?: Leaf['alias'];

  /** `literal` is the text of any value but a string. */
  constructor(
    readonly group: Container,
    private readonly index: number,
    readonly start: number,
    readonly end: number,
    private readonly literal?: string,
  ) {
    this.name = group.nextName;
    this.depth = group.depth;
    this.escape = literal === undefined ? 'json' : undefined;
    this.isNumber = literal !== undefined && /^[-\d]/.test(literal);
    this.isLiteral = literal !== undefined && !this.isNumber;
  }

  position(): Position {
    return this.group.positionOf(this.name, this.index);
  }

  exact(): string | undefined {
    return this.isNumber ? exactNumber(this.literal!) : this.literal;
  }
}

/** Most keys need no decoding. */
function decodedKey(raw: string): string {
  return /[\\\x80-\xff]/.test(raw) ? fromBytes(undoEscapes(raw, 'json').text) : raw;
}

/** One form for all the ways to write a number, such as `1.50` and `15e-1`. No digit is rounded away. */
function exactNumber(written: string): string {
  if (/^[1-9]\d{0,20}$/.test(written)) return written;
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
  const { name, previous, size } = group;
  if (previous?.startsWith('--')) return { name: previous.slice(2), group };
  return size === 1 && previous !== undefined && /headers$/i.test(name) ? { name: previous, group } : undefined;
}

/** Every value, and every empty object or list. It reads tokens, so that every other byte stays as it was. */
function* leaves(text: string): Generator<Leaf> {
  let group = new Container(true);
  const token = new JsonCursor(text);
  if (text.startsWith(BYTE_ORDER_MARK)) token.end = BYTE_ORDER_MARK.length;
  while (token.next()) {
    const { start, end, isString } = token;
    const first = text[start]!;
    if (first === ':' || first === ',') continue;
    if (token.isKey) group.key = decodedKey(text.slice(start + 1, end - 1));
    else if (first === '{' || first === '[') group = new Container(first === '[', group);
    else if (first === '}' || first === ']') {
      const { outer, size, isList } = group;
      if (outer && size === 0) yield new JsonLeaf(outer, outer.size - 1, start, end, isList ? '[]' : '{}');
      group = outer ?? group;
    } else {
      const leaf = isString
        ? new JsonLeaf(group, group.size, start + 1, token.contentEnd)
        : new JsonLeaf(group, group.size, start, end, token.value);
      if (group.isList) {
        leaf.alias = aliasOfItem(group);
        group.previous = isString ? text.slice(leaf.start, leaf.end) : undefined;
      } else if (first === 't') (group.trueKeys ??= []).push(leaf.name);
      group.size++;
      yield leaf;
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
