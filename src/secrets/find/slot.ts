import type { Escape } from '../../text/escapes';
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
  /** Whether it stands in prose or code, where a name is weaker evidence. */
  isInProse?: boolean;
  /** How a replacement is written there, where that is not as it is. */
  spell?(replacement: string): string;
}

/** How much of a body shows its kind. */
const GLANCE = 256;

/** A body, a part of one, or a value that may be a body in its own right. */
export class Content {
  /** Its whole `Content-Type`, or an empty string. */
  readonly type: string;
  /** Its first characters, which show its kind. */
  readonly start: string;
  private readonly source: Buffer | string;

  /** A string is a byte string. */
  constructor(source: Buffer | string, type = '') {
    this.source = source;
    this.type = type;
    this.start = typeof source === 'string' ? source.slice(0, GLANCE) : source.toString('latin1', 0, GLANCE);
  }

  get bytes(): Buffer {
    return typeof this.source === 'string' ? Buffer.from(this.source, 'latin1') : this.source;
  }

  /** It as a byte string, or an empty one if a glance shows that it has none of the names. */
  textFor({ hint }: SecretNames): string {
    const text = typeof this.source === 'string' ? this.source : this.source.toString('latin1');
    return hint?.test(text) ? text : '';
  }
}

/** An object, a list or an element: what its leaves have in common. */
export interface Group {
  name: string;
  /** The name of a field around it that is secret with all that it holds. */
  secretName?: string;
}

/** One named value of a body, secret or not. */
export interface Leaf {
  name: string;
  /** Its range, without any quotes. */
  start: number;
  end: number;
  escape?: Escape;
  group?: Group;
  isNumber?: boolean;
}

/** What a kind of body needs to find its slots. */
export interface Finder {
  readonly names: SecretNames;
  /** The slots of a body that stands inside this one, whatever its kind. */
  inContent(content: Content): Slot[];
  /** The slots that these leaves of `text` are, or hold. */
  inLeaves(text: string, leaves: Iterable<Leaf>, kind?: 'field' | 'query'): Slot[];
}

/** One kind of body. Each has a file in bodies/, and a line in its table. */
export interface BodyKind {
  /** The slots, or `undefined` if the content is of another kind. */
  slots(content: Content, finder: Finder): Slot[] | undefined;
}
