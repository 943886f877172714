// From a value and its spelling to JSON text.
import { restoreIntegers } from '../../../message/body/parsers/json';
import { groupBy } from '../../../platform/groups';
import { COMPACT, keySet, type Punctuation, type Spelling, unicodeEscape, usualNumber } from './spelling';

/** Gives the spellings of each thing in turn. The last one serves for all that follow. */
class SpellingQueue<T> {
  private readonly waiting: Map<string, T[]>;

  constructor(spellings: T[], keyOf: (spelling: T) => string) {
    this.waiting = groupBy(spellings.toReversed(), keyOf);
  }

  next(key: string): T | undefined {
    const left = this.waiting.get(key);
    return left && left.length > 1 ? left.pop() : left?.[0];
  }
}

function mapOf<T, U>(byField: Record<string, T> | undefined, make: (item: T) => U): Map<string, U> {
  return new Map(Object.entries(byField ?? {}).map(([field, item]) => [field, make(item)]));
}

class Writer {
  text = '';
  private readonly spelling: Spelling & Required<Pick<Spelling, keyof typeof COMPACT>>;
  private readonly escapes: Map<string, string>;
  private readonly unescaped: Map<string, Set<number>>;
  private readonly escapableSeen = new Map<string, number>();
  private readonly numbers: Map<string, SpellingQueue<string>>;
  private readonly keyOrders?: SpellingQueue<string[]>;

  constructor(
    spelling: Spelling,
    private readonly limit: number,
  ) {
    this.spelling = { ...COMPACT, ...spelling };
    this.escapes = new Map(spelling.escapes?.map((escape) => [JSON.parse(`"${escape}"`), escape]));
    this.unescaped = mapOf(spelling.unescaped, (turns) => new Set(turns));
    this.numbers = mapOf(spelling.numbers, (spellings) => new SpellingQueue(spellings, usualNumber));
    this.keyOrders = spelling.keyOrders && new SpellingQueue(spelling.keyOrders, keySet);
  }

  /** `field` is the nearest key above the value, and `margin` what starts its lines. */
  write(value: unknown, field: string, margin: string): void {
    if (Array.isArray(value)) this.writeArray(value, field, margin);
    else if (typeof value === 'object' && value !== null) this.writeObject(value, field, margin);
    else this.text += this.scalar(value, field);
  }

  private writeArray(items: unknown[], field: string, margin: string): void {
    const { array, emptyArray } = this.spelling;
    this.writeItems(items, array, emptyArray, margin, (item, inner) => this.write(item, field, inner));
  }

  private writeObject(fields: object, field: string, margin: string): void {
    const { object, emptyObject, colon } = this.spelling;
    const usualOrder = Object.keys(fields);
    const keys = this.keyOrders?.next(keySet(usualOrder)) ?? usualOrder;
    this.writeItems(keys, object, emptyObject, margin, (key, inner) => {
      this.text += this.string(key, field) + colon;
      this.write((fields as Record<string, unknown>)[key], key, inner);
    });
  }

  private writeItems<T>(
    items: T[],
    [open, comma, close]: Punctuation,
    empty: string,
    margin: string,
    writeItem: (item: T, margin: string) => void,
  ): void {
    if (items.length === 0) {
      this.text += withMargin(empty, margin);
      return;
    }
    const inner = open.includes('\n') ? margin + this.spelling.margin : margin;
    const between = withMargin(comma, inner);
    for (const [index, item] of items.entries()) {
      if (this.text.length > this.limit) return;
      this.text += index === 0 ? withMargin(open, inner) : between;
      writeItem(item, inner);
    }
    this.text += withMargin(close, margin);
  }

  private scalar(value: unknown, field: string): string {
    const usual = JSON.stringify(value);
    if (typeof value === 'number') return this.numbers.get(field)?.next(usual) ?? usual;
    if (typeof value !== 'string') return usual;
    const integer = restoreIntegers(usual);
    return integer === usual ? this.string(value, field) : integer;
  }

  private string(text: string, field: string): string {
    const usual = JSON.stringify(text);
    if (this.escapes.size === 0 && !this.spelling.nonAscii) return usual;
    const inside = usual.slice(1, -1).replace(/\\u.{4}|\\.|[^]/g, (written) => this.unit(written, field));
    return `"${inside}"`;
  }

  /** One UTF-16 unit of a string, which JSON.stringify has `written`. */
  private unit(written: string, field: string): string {
    const { nonAscii } = this.spelling;
    const unit: string = written.length === 1 ? written : JSON.parse(`"${written}"`);
    const escape = nonAscii && unit > '\x7f' ? unicodeEscape(unit, nonAscii) : this.escapes.get(unit);
    if (escape === undefined) return written;
    const turn = this.escapableSeen.get(field) ?? 0;
    this.escapableSeen.set(field, turn + 1);
    // An edit may shift the turns, and half of a surrogate pair can't stand unescaped.
    const isExcepted = this.unescaped.get(field)?.has(turn) && !/[\ud800-\udfff]/.test(unit);
    return isExcepted ? written : escape;
  }
}

function withMargin(punctuation: string, margin: string): string {
  const lineStart = punctuation.lastIndexOf('\n') + 1;
  return lineStart === 0 ? punctuation : punctuation.slice(0, lineStart) + margin + punctuation.slice(lineStart);
}

/** `value` as JSON text in `spelling`. It is cut short soon after `limit` characters. */
export function serialiseJson(value: unknown, spelling: Spelling, limit = Infinity): string {
  const writer = new Writer(spelling, limit);
  writer.write(value, '', '');
  return (spelling.start ?? '') + writer.text + (spelling.end ?? '');
}
