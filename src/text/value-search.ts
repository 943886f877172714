import { addTo } from '../platform/groups';
import { type Encoding, type Escape, ESCAPE_SIGNS, undoEscapes } from './escapes';

export interface Hit {
  start: number;
  end: number;
  value: string;
  /** How it is encoded there, innermost first. */
  encodings: Encoding[];
}

interface Needle {
  text: string;
  value: string;
  encodings: Encoding[];
}

/** How many characters at the end of a needle are hashed. */
const TAIL = 8;
/** Up to this many needles, looking for each in turn is faster than hashing. */
const FEW = 48;
const MAX_NESTING = 2;
/** JSON is put inside JSON more often than that, as by a queue that wraps a notice that wraps a message. */
const MAX_JSON_NESTING = 4;
/** A shorter value's base64 stands in other text by chance. */
const SHORTEST_ENCODED = 8;
/** A character grows to at most this many when it is escaped twice. */
const MAX_GROWTH = 18;
const ENCODED: ['base64' | 'base64url' | 'hex'][] = [['base64'], ['base64url'], ['hex']];
const BASE = 31;
const BASE_TO_TAIL = Array.from({ length: TAIL }).reduce<number>((power) => Math.imul(power, BASE), 1);

/** A letter or a digit that is escaped, or escaped twice. Without one, those of a value stand in text as they are. */
const HIDDEN_LETTER = /(?:u00|%|%25|u0025)(?:3\d|[46][1-9a-f]|[57][\da])/i;
const CHARACTER_REFERENCE = /(?:#|%23|u0023)[\dx]/i;

export function longestWord(text: string): string {
  return text.split(/[^a-z\d]+/i).reduce((a, b) => (b.length > a.length ? b : a));
}

/** Moves the hash of the last `TAIL` characters on to include the one at `at`. */
function roll(hash: number, text: string, at: number): number {
  const leaving = at < TAIL ? 0 : Math.imul(text.charCodeAt(at - TAIL), BASE_TO_TAIL);
  return (Math.imul(hash, BASE) + text.charCodeAt(at) - leaving) | 0;
}

/** Two bits shorter, a hash is a small integer to V8, and a fast key. */
function keyOf(hash: number): number {
  return hash >> 2;
}

function tailKey(text: string): number {
  let hash = 0;
  for (let at = text.length - TAIL; at < text.length; at++) hash = (Math.imul(hash, BASE) + text.charCodeAt(at)) | 0;
  return keyOf(hash);
}

function encodedNeedles(value: string): Needle[] {
  const bytes = Buffer.from(value, 'latin1');
  const encoded = ENCODED.map((encodings) => ({ text: bytes.toString(encodings[0]), value, encodings }));
  // Base64 that has no padding and none of its two signs is the same in both alphabets.
  return encoded.filter(({ text }, index) => text !== encoded[index - 1]?.text);
}

function hitAt(start: number, { text, value, encodings }: Needle): Hit {
  return { start, end: start + text.length, value, encodings };
}

/**
 * Finds values in byte strings: plain, in base64 or hex, with the escapes of URLs, JSON or XML, and escaped twice.
 * It undoes the escapes in the text rather than listing each value's encodings, of which there are too many.
 */
export class ValueSearch {
  private readonly values = new Set<string>();
  /** Those that have no needles yet. Some searches are never used. */
  private readonly unprepared: string[] = [];
  /** Of many, those whose base64 and hex have no needles yet, and a test for a text with room for one of those. */
  private readonly unencoded: string[] = [];
  private encodedRun?: RegExp;
  private shortestEncoded = Infinity;
  private shortest = Infinity;
  private longest = 0;
  private readonly plain: Needle[] = [];
  /** The longest word of each of those. */
  private readonly words = new Set<string>();
  /** The lengths of needles by the hash of their ends. This keeps the search for many values linear. */
  private readonly byTail = new Map<number, number[]>();
  private readonly byText = new Map<string, Needle>();
  private readonly escapes = new Set<Escape>(['url', 'json']);

  constructor(values: Iterable<string> = []) {
    for (const value of values) this.add(value);
  }

  /** The longest stretch of text that one hit can cover. */
  get reach(): number {
    this.prepare();
    return this.longest * MAX_GROWTH;
  }

  get isEmpty(): boolean {
    return this.values.size === 0;
  }

  add(value: string): void {
    if (value === '' || this.values.has(value)) return;
    this.values.add(value);
    this.unprepared.push(value);
  }

  /** Every hit, overlapping ones too: by start, then the longest first, then the plainest. */
  find(text: string): Hit[] {
    if (this.unprepared.length > 0) this.prepare();
    if (text.length < this.shortest || !this.mayBeIn(text)) return [];
    return this.findNested(text, 0).sort(
      (a, b) => a.start - b.start || b.end - a.end || a.encodings.length - b.encodings.length,
    );
  }

  private prepare(): void {
    for (const value of this.unprepared.splice(0)) {
      this.shortest = Math.min(this.shortest, value.length);
      if (value.includes(' ')) this.escapes.add('form');
      // XML has no need to escape any other character, though some servers do.
      if (/[^\w.-]/.test(value)) this.escapes.add('xml');
      const isEncoded = value.length >= SHORTEST_ENCODED;
      this.longest = Math.max(this.longest, value.length * (isEncoded ? 2 : 1));
      this.addNeedle({ text: value, value, encodings: [] });
      if (!isEncoded) continue;
      this.unencoded.push(value);
      if (this.plain.length < FEW) this.encodeAll();
      else if (value.length < this.shortestEncoded) {
        this.shortestEncoded = value.length;
        this.encodedRun = new RegExp(`(?<![\\w+/-])[\\w+/-]{${Math.min(Math.floor((value.length * 4) / 3), 100)}}`);
      }
    }
  }

  private encodeAll(): void {
    for (const needle of this.unencoded.splice(0).flatMap(encodedNeedles)) this.addNeedle(needle);
  }

  /** Rules out most text without undoing its escapes. */
  private mayBeIn(text: string): boolean {
    if (this.byTail.size > 0) return true;
    for (const word of this.words) if (text.includes(word)) return true;
    return HIDDEN_LETTER.test(text) || (this.escapes.has('xml') && CHARACTER_REFERENCE.test(text));
  }

  private findNested(text: string, depth: number): Hit[] {
    if (this.unencoded.length > 0 && this.encodedRun!.test(text)) this.encodeAll();
    const hits = this.findEach(text).concat(this.findHashed(text));
    if (depth === MAX_JSON_NESTING) return hits;
    for (const escape of depth < MAX_NESTING ? this.escapes : (['json'] as const)) {
      if (!text.includes(ESCAPE_SIGNS[escape])) continue;
      const view = undoEscapes(text, escape);
      if (view.text === text) continue;
      for (const hit of this.findNested(view.text, depth + 1)) {
        hits.push({
          value: hit.value,
          start: view.source(hit.start),
          end: view.source(hit.end),
          encodings: [...hit.encodings, escape],
        });
      }
    }
    return hits;
  }

  private addNeedle(needle: Needle): void {
    if (this.plain.length < FEW || needle.text.length < TAIL) {
      this.plain.push(needle);
      this.words.add(longestWord(needle.text));
      return;
    }
    const key = tailKey(needle.text);
    if (!this.byTail.get(key)?.includes(needle.text.length)) addTo(this.byTail, key, needle.text.length);
    if (!this.byText.has(needle.text)) this.byText.set(needle.text, needle);
  }

  private findEach(text: string): Hit[] {
    const hits: Hit[] = [];
    for (const needle of this.plain) {
      let at = text.indexOf(needle.text);
      while (at !== -1) {
        hits.push(hitAt(at, needle));
        at = text.indexOf(needle.text, at + needle.text.length);
      }
    }
    return hits;
  }

  private findHashed(text: string): Hit[] {
    if (this.byTail.size === 0) return [];
    const hits: Hit[] = [];
    let hash = 0;
    for (let at = 0; at < text.length; at++) {
      hash = roll(hash, text, at);
      const lengths = this.byTail.get(keyOf(hash));
      if (!lengths) continue;
      for (const length of lengths) {
        const start = at + 1 - length;
        const needle = start >= 0 ? this.byText.get(text.slice(start, at + 1)) : undefined;
        if (needle) hits.push(hitAt(start, needle));
      }
    }
    return hits;
  }
}

/** Those of `values` that stand in `text`, in any encoding. */
export function valuesFoundIn(text: string, values: string[]): Set<string> {
  return new Set(new ValueSearch(values).find(text).map(({ value }) => value));
}

/** Whether a hit is no mere part of a longer word or number. */
export function standsAlone(text: string, { start, end }: { start: number; end: number }): boolean {
  const joins = (at: number): boolean => /^[a-z\d]{2}$/i.test(text.slice(Math.max(at - 1, 0), at + 1));
  const followsEscape = /(?:%[\da-f]{2}|\\[nrt])$/i.test(text.slice(Math.max(start - 3, 0), start));
  return (followsEscape || !joins(start)) && !joins(end);
}
