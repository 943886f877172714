// What a kind of body tells the features that read one. Each kind has a file in kinds/, and a line in read.ts.
import type { Edit } from '../../text/edits';
import type { Encoding, Escape } from '../../text/escapes';
import type { Content } from './content';
import type { Position, PathStep } from './field';

export interface Range {
  start: number;
  end: number;
}

/** An object, a list or an element: what its leaves have in common. */
export interface Group {
  name: string;
  isList?: boolean;
  /** The object or the list that holds it. */
  outer?: Group;
  /** How many hold it, if any does. */
  level?: number;
  /** Its keys whose value is `true`, which is no leaf. The list is whole once the group has been read. */
  trueKeys?: string[];
}

/** One named value of a document, and its range without any quotes. */
export interface Leaf extends Range {
  name: string;
  /** Where it stands in its document. Few readers ask, so it is worked out when one does. */
  position?(): Position;
  /** Its exact value, where its range holds another form of that, or holds nothing. */
  exact?(): string | undefined;
  /** It has no text to search or replace, as `null` or an empty element has none. Only comparing needs it. */
  isLiteral?: boolean;
  /** Its order among the other leaves has a meaning. */
  isOrdered?: boolean;
  group?: Group;
  /** How many objects or elements are around it. Lists do not count, so that a batch reads as its items do. */
  depth?: number;
  escape?: Escape;
  /** How a value is written there, where that is not its `escape`. */
  encoding?: Encoding;
  isNumber?: boolean;
  isAttribute?: boolean;
  /** What it is called in a list of names and values, such as after a flag, where that is not its own name. */
  alias?: { name: string; group?: Group };
}

/** One body inside a container. */
export interface Piece extends Range {
  /** Its place in a field's name, and in a path. */
  name: string;
  steps: PathStep[];
  type?: string;
  escape?: Escape;
  /** Its bytes, where they are not those of its range. */
  decoded?: Buffer;
  /** What its frame says of it, such as `event` or `filename`. */
  labels?: Record<string, string | undefined>;
  /** Where the lines of headers before it start. */
  headStart?: number;
  /** It is compared as bytes, whatever it holds. */
  isFile?: boolean;
  /** The body ends before it does. */
  isCut?: boolean;
}

interface Kind {
  /** As messages show it. */
  name: string;
  /** Whether content is of this kind, by its type and its first bytes. */
  knows(content: Content): boolean;
}

/** A kind of body that has named values. */
export interface DocumentKind extends Kind {
  /** Its values with their places in a byte string, as far as they can be read. Faults do not stop it. */
  leaves(byteString: string): Iterable<Leaf>;
  isWellFormed(content: Content): boolean;
  /** It as a value whose shape can be compared, or `undefined` if it has a fault. */
  shape(text: string): { value: unknown } | undefined;
}

/** A kind of body that holds others. */
export interface ContainerKind extends Kind {
  /** Its pieces are events, which mean what they do in their order. Any others go by their names. */
  isStream: boolean;
  /** Its pieces, or `undefined` if it has a fault. */
  pieces(content: Content): Piece[] | undefined;
  /** The bytes after `edits`, with the lengths that frame them corrected, or `undefined` if that can't be done. */
  reframe?(content: Content, edits: Edit[]): Buffer | undefined;
  /** Whether its lengths agree with its bytes, of which the `edited` ranges are new. */
  isFramed?(content: Content, edited: Range[]): boolean;
}

export type BodyKind = DocumentKind | ContainerKind;

/** The place of the event with this index. A path may leave it out, and then reaches every event. */
export function eventPlace(index: number): Pick<Piece, 'name' | 'steps'> {
  return { name: String(index), steps: [index] };
}
