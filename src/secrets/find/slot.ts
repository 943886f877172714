import type { SecretNames } from './names';

/** A place in a byte string that holds a secret by its name: a header, a cookie, a query parameter or a field. */
export interface Slot {
  kind: 'header' | 'cookie' | 'query' | 'field' | 'userinfo';
  name: string;
  start: number;
  end: number;
  /** What it holds, with any escapes undone, as a byte string. */
  value: string;
  /** Whether it is a number in JSON. */
  isNumber?: boolean;
  /** How a replacement is written there, where that is not as it is. */
  spell?(replacement: string): string;
}

/** A body, or a part of one. */
export interface Content {
  bytes: Buffer;
  /** Its whole `Content-Type`, or an empty string. */
  type: string;
}

/** What a kind of body needs to find its slots. */
export interface Finder {
  names: SecretNames;
  /** The slots of a body that stands inside this one, whatever its kind. */
  inContent(content: Content): Slot[];
  /** The slots of JSON that stands, escaped, in a value of this body. */
  inValue(escaped: string, escape: 'form' | 'json'): Slot[];
}

/** One kind of body. Each has a file in bodies/, and a line in its table. */
export interface BodyKind {
  /** The slots in order, or `undefined` if the content is of another kind. `start` is its first characters. */
  slots(content: Content, start: string, finder: Finder): Slot[] | undefined;
}

/** The content as a byte string, or an empty one if a glance shows that it has none of the names. */
export function textWorthReading({ bytes }: Content, names: SecretNames): string {
  const text = bytes.toString('latin1');
  return names.fieldHint?.test(text) ? text : '';
}
