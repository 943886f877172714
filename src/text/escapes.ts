import { crypto } from '../platform/builtins';
import { fromBytes, toBytes } from './byte-strings';

/** A way to escape text that can be undone in the middle of other text. */
export type Escape = 'url' | 'form' | 'json' | 'xml' | 'event';

/** A way in which a value may be encoded. Two of XML's escape only what must be, in text and between double quotes. A `hash` is OpenID Connect's, of an access token or a code. */
export type Encoding = Escape | 'xml-text' | 'xml-quoted' | 'base64' | 'base64url' | 'hex' | 'hash';

const PATTERNS: Record<Escape, RegExp> = {
  // From the end of one line of a server-sent event's data to the start of the next.
  event: /[\r\n](?:[^\r\n]*[\r\n]){0,16}?data:? ?/g,
  url: /%[\da-f]{2}/gi,
  form: /%[\da-f]{2}|\+/gi,
  xml: /&(?:amp|lt|gt|quot|apos|#\d{1,6}|#x[\da-fA-F]{1,5});/g,
  json: /\\(?:u[dD][89abAB][\da-fA-F]{2}\\u[dD][c-fC-F][\da-fA-F]{2}|u[\da-fA-F]{4}|["\\/bfnrt])/g,
};

const ENTITIES: Record<string, string> = { '&amp;': '&', '&lt;': '<', '&gt;': '>', '&quot;': '"', '&apos;': "'" };

function undoEntity(entity: string): string {
  return ENTITIES[entity] ?? toBytes(String.fromCodePoint(Number(`0${entity.slice(2, -1)}`)));
}

function undo(escaped: string): string {
  if (escaped.startsWith('&')) return undoEntity(escaped);
  if (escaped === '+') return ' ';
  if (/^[\r\n]/.test(escaped)) return '\n';
  if (escaped.startsWith('%')) return String.fromCharCode(parseInt(escaped.slice(1), 16));
  return toBytes(JSON.parse(`"${escaped}"`));
}

/** The character without which text holds no such escape. */
export const ESCAPE_SIGNS: Record<Escape, string> = { url: '%', form: '+', xml: '&', json: '\\', event: 'data' };

/** A byte string with one kind of escape undone. */
export interface Unescaped {
  text: string;
  /** The offset in the escaped text of an offset in `text`. */
  source(offset: number): number;
}

const sameOffset = (offset: number): number => offset;

/** Undoes one kind of escape, if any, wherever it stands in a byte string. */
export function undoEscapes(escaped: string, escape: Escape | undefined): Unescaped {
  if (!escape || (escape !== 'form' && !escaped.includes(ESCAPE_SIGNS[escape]))) {
    return { text: escaped, source: sameOffset };
  }
  // After each escape: the offset in the result, and how many characters have been lost so far.
  const ends: number[] = [];
  const lost: number[] = [];
  let total = 0;
  const text = escaped.replace(PATTERNS[escape], (match, at: number) => {
    const plain = undo(match);
    total += match.length - plain.length;
    lost.push(total);
    ends.push(at + match.length - total);
    return plain;
  });
  const source = (offset: number): number => {
    let low = 0;
    let high = ends.length;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (ends[middle]! <= offset) low = middle + 1;
      else high = middle;
    }
    return offset + (lost[low - 1] ?? 0);
  };
  return { text, source };
}

function percent(char: string): string {
  return `%${char.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`;
}

function entity(char: string): string {
  return Object.keys(ENTITIES).find((entity) => ENTITIES[entity] === char)!;
}

const ENCODERS: Record<Encoding, (bytes: string) => string> = {
  url: (bytes) => bytes.replace(/[^\w.!~*'()-]/g, percent),
  form: (bytes) => bytes.replace(/[^\w.* -]/g, percent).replaceAll(' ', '+'),
  json: (bytes) => toBytes(JSON.stringify(fromBytes(bytes)).slice(1, -1)),
  xml: (bytes) => bytes.replace(/[&<>"']/g, entity),
  'xml-text': (bytes) => bytes.replace(/[&<]/g, entity),
  'xml-quoted': (bytes) => bytes.replace(/[&<"]/g, entity),
  event: (bytes) => bytes.replace(/\r\n|\r|\n/g, '\ndata: '),
  hash: (bytes) => crypto().createHash('sha256').update(bytes, 'latin1').digest().toString('base64url', 0, 16),
  hex: (bytes) => Buffer.from(bytes, 'latin1').toString('hex'),
  base64url: (bytes) => Buffer.from(bytes, 'latin1').toString('base64url'),
  base64: (bytes) => Buffer.from(bytes, 'latin1').toString('base64'),
};

/** Applies encodings to a byte string, first to last. */
export function applyEncodings(bytes: string, encodings: readonly Encoding[]): string {
  return encodings.reduce((text, encoding) => ENCODERS[encoding](text), bytes);
}

/** Undoes one encoding of a whole byte string. */
export function undoEncoding(text: string, encoding: Encoding): string {
  if (encoding.startsWith('xml')) return undoEscapes(text, 'xml').text;
  const isEscape = encoding in PATTERNS;
  return isEscape
    ? undoEscapes(text, encoding as Escape).text
    : Buffer.from(text, encoding as BufferEncoding).toString('latin1');
}
