import type { Content } from '../../message/body/content';
import type { Leaf } from '../../message/body/kind';
import type { SecretNames } from './names';

/** A place in a byte string that holds a secret by its name: a header, a cookie, a query parameter or a field. */
export interface Slot {
  kind: 'header' | 'cookie' | 'query' | 'field' | 'userinfo';
  name: string;
  /** The name of its own field, where `name` is that of an object around it. */
  innerName?: string;
  start: number;
  end: number;
  /** What it holds, with any escapes undone, as a byte string. */
  value: string;
  /** Whether it is a number in JSON. */
  isNumber?: boolean;
  /** Whether it stands in prose or code, where a name is weaker evidence. */
  isInProse?: boolean;
  /** How a replacement is written there, where that is not as it is. */
  encode?(replacement: string): string;
}

/** Content as a byte string, or an empty one if it has none of the names. */
export function textWithNames({ byteString }: Content, { hint }: SecretNames): string {
  return hint?.test(byteString) ? byteString : '';
}

export interface Finder {
  readonly names: SecretNames;
  /** The slots of a body that stands inside this one, whatever its kind. */
  inContent(content: Content): Slot[];
  /** The slots that these leaves of `text` are, or hold. */
  inLeaves(text: string, leaves: Iterable<Leaf>, kind?: 'field' | 'query'): Slot[];
}

/** One syntax of plain text. Each has a file in in-text/, and a line in in-bodies.ts. */
export interface TextSyntax {
  /** The slots, or `undefined` if the content is of another kind. */
  slots(content: Content, finder: Finder): Slot[] | undefined;
}
