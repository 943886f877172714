// How a server spells JSON, where that differs from JSON.stringify. No part of it can change what the JSON means.

/** What opens a list or an object, what stands between its items, and what closes it, each with its white space. */
export type Punctuation = [open: string, comma: string, close: string];

/** A body's `spelling`. docs/format.md describes each key. */
export interface Spelling {
  start?: string;
  end?: string;
  colon?: string;
  object?: Punctuation;
  array?: Punctuation;
  emptyObject?: string;
  emptyArray?: string;
  margin?: string;
  escapes?: string[];
  nonAscii?: 'lower' | 'upper';
  unescaped?: Record<string, number[]>;
  numbers?: Record<string, string[]>;
  keyOrders?: string[][];
}

/** The layout of compact JSON, which holds wherever a spelling is silent. */
export const COMPACT = {
  start: '',
  end: '',
  colon: ':',
  object: ['{', ',', '}'],
  array: ['[', ',', ']'],
  emptyObject: '{}',
  emptyArray: '[]',
  margin: '',
} satisfies Spelling;

export function unicodeEscape(unit: string, letters: 'lower' | 'upper'): string {
  const digits = unit.charCodeAt(0).toString(16).padStart(4, '0');
  return `\\u${letters === 'upper' ? digits.toUpperCase() : digits}`;
}

/** Equal for all spellings of one number, and JSON.stringify's own among them. */
export function usualNumber(raw: string): string {
  return String(Number(raw));
}

/** Equal for all orders of one set of keys. */
export function keySet(keys: string[]): string {
  return JSON.stringify(keys.toSorted());
}
