// From JSON text to its spelling. The first case of each kind sets the rule, so the result must be checked.
import { JsonCursor } from '../../../message/body/parsers/json-cursor';
import { addTo, groupBy } from '../../../platform/groups';
import { COMPACT, keySet, type Punctuation, type Spelling, unicodeEscape, usualNumber } from './spelling';

// Which characters the strings of a JSON text have escaped, and how.

/** A string as it stands between its quotes, with the nearest key above it. */
export interface WrittenString {
  written: string;
  field: string;
}

const ESCAPE = /\\u.{4}|\\./g;
const UNIT = /\\u.{4}|\\.|[^]/g;

function unitOf(written: string): string {
  return written.length === 1 ? written : JSON.parse(`"${written}"`);
}

/** The escapes that JSON.stringify would not write, by the unit that each stands for. */
function unusualEscapes(strings: WrittenString[]): Map<string, string> {
  const all = new Set(strings.flatMap(({ written }) => written.match(ESCAPE) ?? []));
  const escapes = new Map<string, string>();
  for (const escape of all) {
    const unit = unitOf(escape);
    const isSurrogate = /[\ud800-\udfff]/.test(unit);
    if (isSurrogate || JSON.stringify(unit) !== `"${escape}"`) escapes.set(unit, escape);
  }
  return escapes;
}

/** The case of the hex digits, if all that is beyond ASCII is escaped in one case. */
function nonAsciiCase(strings: WrittenString[], escapes: Map<string, string>): Spelling['nonAscii'] {
  const beyondAscii = [...escapes].filter(([unit]) => unit > '\x7f');
  if (beyondAscii.length === 0 || strings.some(({ written }) => /[\x80-\uffff]/.test(written))) return undefined;
  const cases = ['lower', 'upper'] as const;
  return cases.find((letters) => beyondAscii.every(([unit, escape]) => unicodeEscape(unit, letters) === escape));
}

/** Where a character that is escaped elsewhere is not, as the brackets of a marker are in a reply from Go. */
function exceptions(strings: WrittenString[], escapes: Map<string, string>): Map<string, number[]> {
  const unescaped = new Map<string, number[]>();
  const seen = new Map<string, number>();
  for (const { written, field } of strings) {
    for (const piece of written.match(UNIT) ?? []) {
      const escape = escapes.get(unitOf(piece));
      if (escape === undefined) continue;
      const turn = seen.get(field) ?? 0;
      seen.set(field, turn + 1);
      if (piece !== escape) addTo(unescaped, field, turn);
    }
  }
  return unescaped;
}

function learnEscapes(strings: WrittenString[]): Spelling {
  const escapes = unusualEscapes(strings);
  if (escapes.size === 0) return {};
  const nonAscii = nonAsciiCase(strings, escapes);
  const listed = [...escapes].filter(([unit]) => !nonAscii || unit <= '\x7f').map(([, escape]) => escape);
  const unescaped = exceptions(strings, escapes);
  return {
    ...(listed.length > 0 && { escapes: listed.sort() }),
    ...(nonAscii && { nonAscii }),
    ...(unescaped.size > 0 && { unescaped: Object.fromEntries(unescaped) }),
  };
}

/** White space without the margin that follows its last line break. */
function withoutMargin(space: string): string {
  return space.includes('\n') ? space.slice(0, space.lastIndexOf('\n') + 1) : space;
}

/** Of the spellings of each thing: none if all are usual, one if all are alike, and otherwise each in its turn. */
function worthKeeping<T>(spellings: T[], keyOf: (spelling: T) => string, isUsual: (spelling: T) => boolean): T[] {
  return [...groupBy(spellings, keyOf).values()].flatMap((group) => {
    if (group.every(isUsual)) return [];
    const first = JSON.stringify(group[0]);
    return group.every((spelling) => JSON.stringify(spelling) === first) ? group.slice(0, 1) : group;
  });
}

/** An object puts keys that look like integers first, in rising order. */
function survivesParsing(keys: string[]): boolean {
  const parsed = Object.keys(Object.fromEntries(keys.map((key) => [key, true])));
  return parsed.every((key, index) => key === keys[index]);
}

function isUsualNumber(raw: string): boolean {
  const isLargeInteger = /^-?\d{16,}$/.test(raw);
  return isLargeInteger || usualNumber(raw) === raw;
}

class Learner {
  private readonly cursor: JsonCursor;
  /** The token that comes next, and the white space before it. */
  private token = '';
  private space = '';
  private readonly layout: Spelling = {};
  private readonly commas: { object?: string; array?: string } = {};
  private readonly strings: WrittenString[] = [];
  private readonly numbers = new Map<string, string[]>();
  private readonly keyOrders: string[][] = [];

  constructor(private readonly text: string) {
    this.cursor = new JsonCursor(text);
    this.take();
  }

  learn(): Spelling {
    this.layout.start = this.space;
    this.value('');
    this.layout.end = this.space;
    const keyOrders = worthKeeping(this.keyOrders, keySet, survivesParsing);
    return {
      ...this.unusualLayout(),
      ...learnEscapes(this.strings),
      ...this.unusualNumbers(),
      ...(keyOrders.length > 0 && { keyOrders }),
    };
  }

  private unusualLayout(): Spelling {
    for (const kind of ['object', 'array'] as const) {
      const punctuation = this.layout[kind];
      if (punctuation) punctuation[1] = this.commas[kind] ?? this.likelyComma(punctuation);
    }
    const entries = Object.entries(this.layout);
    return Object.fromEntries(entries.filter(([key, part]) => String(part) !== String(COMPACT[key as 'colon'])));
  }

  /** The comma for an item that is added by hand, where the text has none to go by. */
  private likelyComma([open]: Punctuation): string {
    return `,${open.slice(1)}`;
  }

  private unusualNumbers(): Spelling {
    const byField = [...this.numbers].map(
      ([field, all]) => [field, worthKeeping(all, usualNumber, isUsualNumber)] as const,
    );
    const unusual = byField.filter(([, spellings]) => spellings.length > 0);
    return unusual.length > 0 ? { numbers: Object.fromEntries(unusual) } : {};
  }

  private take(): string {
    const { cursor, text, token } = this;
    const { end } = cursor;
    const hasNext = cursor.next();
    this.space = text.slice(end, hasNext ? cursor.start : undefined);
    this.token = hasNext ? text.slice(cursor.start, cursor.end) : '';
    return token;
  }

  private value(field: string): void {
    const first = this.token[0];
    if (first === '{') this.object(field);
    else if (first === '[') this.items('array', () => this.value(field));
    else if (first === '"') this.string(field);
    else this.scalar(field);
  }

  private scalar(field: string): void {
    const raw = this.take();
    if (/^[\d-]/.test(raw)) addTo(this.numbers, field, raw);
  }

  private string(field: string): string {
    const written = this.take().slice(1, -1);
    this.strings.push({ written, field });
    return written;
  }

  private object(field: string): void {
    const keys: string[] = [];
    this.keyOrders.push(keys);
    this.items('object', () => {
      const key: string = JSON.parse(`"${this.string(field)}"`);
      keys.push(key);
      const colon = this.space + this.take() + this.space;
      this.layout.colon ??= colon;
      this.value(key);
    });
  }

  private items(kind: 'object' | 'array', item: () => void): void {
    const open = this.take();
    const space = this.space;
    if (this.token === COMPACT[kind][2]) {
      const empty = open + withoutMargin(space) + this.take();
      this.layout[kind === 'object' ? 'emptyObject' : 'emptyArray'] ??= empty;
      return;
    }
    if (space.includes('\n')) this.layout.margin ??= space.slice(withoutMargin(space).length);
    item();
    let after = this.space;
    while (this.take() === ',') {
      const comma = `${after},${withoutMargin(this.space)}`;
      this.commas[kind] ??= comma;
      item();
      after = this.space;
    }
    this.layout[kind] ??= [open + withoutMargin(space), ',', withoutMargin(after) + COMPACT[kind][2]];
  }
}

/** The likely spelling of `text`, which must be valid JSON that is not too deep. */
export function learnSpelling(text: string): Spelling {
  return new Learner(text).learn();
}
