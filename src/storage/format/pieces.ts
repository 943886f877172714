// A file's text is several times the size of its bodies, so it is made a piece at a time, and never held whole.
import type { JsonText } from './json-text';

/** A piece is no larger than this, or than the largest interaction. */
const PIECE_BYTES = 256 * 1024;
/** A body is laid out here only to learn its size. Writing past the end would do as well, but is slower. */
const SCRAP = Buffer.allocUnsafeSlow(64 * 1024);

/** A text that can be read any number of times. A piece holds whole interactions, and lasts until the next is taken. */
export type Pieces = Iterable<Buffer>;

/** A body that belongs between two texts, with how far in its key stands. */
export interface Filling {
  json: JsonText;
  margin: number;
}

/** Texts with a body between each two. */
export class Passage {
  /** In bytes. */
  readonly size: number;
  private readonly texts: string[];
  private readonly fillings: Filling[];

  constructor(texts: string[], fillings: Filling[] = []) {
    this.texts = texts;
    this.fillings = fillings;
    this.size = texts.reduce((size, text) => size + Buffer.byteLength(text), 0);
    for (const { json, margin } of fillings) this.size += json.layOut(SCRAP, 0, margin);
  }

  /** Writes it over the spaces that `target` holds from `start` on. */
  writeInto(target: Buffer, start: number): void {
    let at = start;
    this.texts.forEach((text, index) => {
      at += target.write(text, at);
      const filling = this.fillings[index];
      if (filling) at = filling.json.layOut(target, at, filling.margin);
    });
  }
}

function* piecesOf(passages: Passage[]): Generator<Buffer> {
  const total = passages.reduce((sum, { size }) => sum + size, 0);
  const largest = passages.reduce((most, { size }) => Math.max(most, size), PIECE_BYTES);
  const buffer = Buffer.alloc(Math.min(total, largest), ' ');
  let filled = 0;
  for (const passage of passages) {
    if (filled + passage.size > buffer.length) {
      yield buffer.subarray(0, filled);
      buffer.fill(' ', 0, filled);
      filled = 0;
    }
    passage.writeInto(buffer, filled);
    filled += passage.size;
  }
  yield buffer.subarray(0, filled);
}

/** The text of some passages, one after another. */
export function inPieces(passages: Passage[]): Pieces {
  return { [Symbol.iterator]: () => piecesOf(passages) };
}

/** Whether a text is exactly `bytes`. */
export function isSameText(text: Pieces, bytes: Buffer): boolean {
  let at = 0;
  for (const piece of text) {
    if (!piece.equals(bytes.subarray(at, at + piece.length))) return false;
    at += piece.length;
  }
  return at === bytes.length;
}
