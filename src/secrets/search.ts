import { applyEncodings, type Encoding, type Escape, unescape } from './escapes';

/** One place where a value stands. */
export interface Hit {
  start: number;
  end: number;
  value: string;
  /** How it is spelled there, innermost first. */
  encodings: Encoding[];
}

interface Needle {
  text: string;
  value: string;
  encodings: Encoding[];
}

const TAIL = 16;
const FEW = 32;
const MAX_NESTING = 2;
const BASE = 31;
const BASE_TO_TAIL = Array.from({ length: TAIL }).reduce<number>((power) => Math.imul(power, BASE), 1);

function hashTail(text: string): number {
  let hash = 0;
  for (let at = text.length - TAIL; at < text.length; at++) hash = (Math.imul(hash, BASE) + text.charCodeAt(at)) | 0;
  return hash >> 2;
}

/**
 * Finds values in byte strings: plain, in base64, percent-encoded or JSON-escaped in any mixture, and escaped twice.
 * It undoes the escapes in the text rather than listing each value's spellings, of which there are too many.
 */
export class SecretSearch {
  /** The longest stretch of text that one hit can cover. */
  readonly reach: number;
  private readonly plain: Needle[] = [];
  /** With many values, such as one signature a request, a rolling hash of their ends, with their lengths, keeps the search linear. */
  private readonly byTail = new Map<number, Set<number>>();
  private readonly byText = new Map<string, Needle>();
  private readonly escapes: Escape[];

  constructor(values: string[]) {
    const needles = values.flatMap((value): Needle[] => [
      { text: value, value, encodings: [] },
      ...(value.length >= 8
        ? [{ text: applyEncodings(value, ['base64']), value, encodings: ['base64' as const] }]
        : []),
    ]);
    for (const needle of needles) {
      if (needles.length <= FEW || needle.text.length < TAIL) this.plain.push(needle);
      else {
        const hash = hashTail(needle.text);
        this.byTail.set(hash, (this.byTail.get(hash) ?? new Set<number>()).add(needle.text.length));
        if (!this.byText.has(needle.text)) this.byText.set(needle.text, needle);
      }
    }
    this.escapes = values.some((value) => value.includes(' ')) ? ['url', 'form', 'json'] : ['url', 'json'];
    this.reach = needles.reduce((longest, { text }) => Math.max(longest, text.length), 0) * 18;
  }

  /** Every hit, overlapping ones too: by start, then the longest first, then the plainest. */
  find(text: string): Hit[] {
    return this.findNested(text, 0).sort(
      (a, b) => a.start - b.start || b.end - a.end || a.encodings.length - b.encodings.length,
    );
  }

  private findNested(text: string, depth: number): Hit[] {
    const hits = this.findPlain(text);
    if (depth === MAX_NESTING) return hits;
    for (const escape of this.escapes) {
      if (!text.includes(escape === 'json' ? '\\' : escape === 'url' ? '%' : '+')) continue;
      const view = unescape(text, escape);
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

  private findPlain(text: string): Hit[] {
    const hits: Hit[] = [];
    const add = ({ text: { length }, value, encodings }: Needle, start: number): unknown =>
      hits.push({ start, end: start + length, value, encodings });
    for (const needle of this.plain) {
      for (let at = text.indexOf(needle.text); at !== -1; at = text.indexOf(needle.text, at + needle.text.length))
        add(needle, at);
    }
    for (let at = 0, hash = 0; this.byTail.size > 0 && at < text.length; at++) {
      hash =
        (Math.imul(hash, BASE) +
          text.charCodeAt(at) -
          (at < TAIL ? 0 : Math.imul(text.charCodeAt(at - TAIL), BASE_TO_TAIL))) |
        0;
      const lengths = this.byTail.get(hash >> 2);
      if (!lengths) continue;
      for (const length of lengths) {
        const needle = length <= at + 1 ? this.byText.get(text.slice(at + 1 - length, at + 1)) : undefined;
        if (needle) add(needle, at + 1 - length);
      }
    }
    return hits;
  }
}
