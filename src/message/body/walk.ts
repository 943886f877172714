// The one walk of a body. It gives each value with its position and its range, through every body inside it.
import { type Encoding, undoEscapes, type Unescaped } from '../../text/escapes';
import { Content } from './content';
import { below, type Position, TOP, within } from './field';
import type { DocumentKind, Leaf, Piece } from './kind';
import { jsonInside } from './parsers/json';
import { contentOfPiece, readBody } from './read';

/** A whole body, a piece of a container, or a leaf of a document. */
export class BodyValue {
  private unescaped?: Unescaped;
  private knownContent?: Content;

  readonly leaf?: Leaf;
  readonly piece?: Piece;
  /** How many bodies stand around it. */
  readonly nesting: number;

  /** `outer` is what holds it. A whole body has nothing around it. */
  constructor(
    source: Content | Leaf | Piece,
    readonly outer?: BodyValue,
  ) {
    this.nesting = outer ? outer.nesting + 1 : 0;
    if (source instanceof Content) this.knownContent = source;
    else if ('steps' in source) this.piece = source;
    else this.leaf = source;
  }

  /** What it holds as a byte string, with its escapes undone. */
  get bytes(): string {
    return this.leaf ? this.view().text : this.content.byteString;
  }

  /** The same, as a body in its own right. */
  get content(): Content {
    this.knownContent ??= this.piece ? contentOfPiece(this.outer!.content, this.piece) : new Content(this.bytes);
    return this.knownContent;
  }

  get position(): Position {
    const { outer, leaf, piece } = this;
    if (piece) return below(outer!.position, piece.name, piece.steps);
    return leaf ? within(outer!.position, leaf.position?.() ?? below(TOP, leaf.name)) : TOP;
  }

  /** How many objects or elements are around it, in all the bodies around it. */
  get depth(): number {
    return (this.outer?.depth ?? 0) + (this.leaf?.depth ?? 0);
  }

  /** It and each value around it, innermost first, without the whole body. */
  get chain(): (Leaf | Piece)[] {
    return this.outer ? [(this.leaf ?? this.piece)!, ...this.outer.chain] : [];
  }

  /** How a value is written in its place, innermost first. */
  get encodings(): Encoding[] {
    return this.chain.flatMap((place) => (place as Leaf).encoding ?? place.escape ?? []);
  }

  /** The offset in the whole body of an offset in what it holds. */
  sourceOf(offset: number): number {
    const place = this.leaf ?? this.piece;
    if (!place) return offset;
    return this.outer!.sourceOf(place.start + (place.escape ? this.view().source(offset) : offset));
  }

  /** The values directly inside it, or `undefined` if it is no body of a known kind, or one that `accepts` refuses. */
  inner(accepts?: (kind: DocumentKind) => boolean): Iterable<Leaf | Piece> | undefined {
    const { content, nesting } = this;
    const { document, pieces } = readBody(content, nesting);
    if (pieces?.length) return pieces;
    return document && (accepts?.(document) ?? true) ? document.leaves(content.byteString) : undefined;
  }

  private view(): Unescaped {
    const { start, end, escape } = (this.leaf ?? this.piece)!;
    this.unescaped ??= undoEscapes(this.outer!.content.byteString.slice(start, end), escape);
    return this.unescaped;
  }
}

/** Whether a value is one to look inside: a body, a piece, or a text that holds JSON. */
export function holdsBody(value: BodyValue): boolean {
  const { leaf } = value;
  return !leaf || (!leaf.isLiteral && !leaf.isNumber && jsonInside(value.bytes) !== undefined);
}

/** Is shown a value, and gives those inside it that are to be shown too. That is usually the value's `inner()`. */
export type Visitor = (value: BodyValue) => Iterable<Leaf | Piece> | undefined;

/** Shows `visit` a body and then, in the order of their bytes, the values inside it. */
export function walk(source: Content | Leaf | Piece, visit: Visitor, outer?: BodyValue): void {
  const value = new BodyValue(source, outer);
  const places = visit(value);
  if (places) for (const place of places) walk(place, visit, value);
}
