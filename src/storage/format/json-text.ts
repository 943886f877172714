// A body's JSON goes into a file token by token, so a save holds no parsed copy of it.
import { protectIntegers, restoreIntegers } from '../../message/body/parsers/json';

const LINE_FEED = 0x0a;
const SPACE = 0x20;
const QUOTE = 0x22;
const COMMA = 0x2c;
const COLON = 0x3a;
const BACKSLASH = 0x5c;
const OPENING_BRACKET = 0x5b;
const CLOSING_BRACKET = 0x5d;
const OPENING_BRACE = 0x7b;
const CLOSING_BRACE = 0x7d;

/** How much further in each level of a file stands. */
const STEP = 2;

function closes(byte: number | undefined): boolean {
  return byte === CLOSING_BRACKET || byte === CLOSING_BRACE;
}

/** JSON that is known to be spelled as JSON.stringify spells it, with any indent. */
export class JsonText {
  readonly bytes: Buffer;

  constructor(bytes: Buffer) {
    this.bytes = bytes;
  }

  /**
   * Writes it as JSON.stringify would with an indent of two, and `margin` more spaces on each new line. `target` must
   * hold spaces from `start` on. Gives where it ends. What lies past the end of `target` is only counted.
   */
  layOut(target: Buffer, start: number, margin: number): number {
    const { bytes } = this;
    let to = start;
    let indent = margin;
    for (let from = 0; from < bytes.length; from++) {
      let byte = bytes[from]!;
      if (byte <= SPACE) continue;
      if (closes(byte)) {
        indent -= STEP;
        target[to] = LINE_FEED;
        to += 1 + indent;
      }
      target[to++] = byte;
      if (byte === QUOTE) {
        do {
          byte = bytes[++from]!;
          target[to++] = byte;
          if (byte === BACKSLASH) target[to++] = bytes[++from]!;
        } while (byte !== QUOTE && from < bytes.length);
      } else if (byte === COLON) {
        to++;
      } else if (byte === COMMA) {
        target[to] = LINE_FEED;
        to += 1 + indent;
      } else if (byte === OPENING_BRACKET || byte === OPENING_BRACE) {
        if (closes(bytes[from + 1])) {
          target[to++] = bytes[++from]!;
          continue;
        }
        indent += STEP;
        target[to] = LINE_FEED;
        to += 1 + indent;
      }
    }
    return to;
  }
}

/** A value that may hold any `JsonText` as indented JSON, with every integer exact. */
export function stringifyStored(stored: object): string {
  const parsed = (_: string, value: unknown): unknown =>
    value instanceof JsonText ? JSON.parse(protectIntegers(value.bytes.toString())) : value;
  return restoreIntegers(JSON.stringify(stored, parsed, STEP));
}
