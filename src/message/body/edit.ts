// Writing into a body: each value is escaped for its place, and the lengths that frame it are corrected or checked.
import { type Edit, editBuffer, inOrder, shifted } from '../../text/edits';
import type { Encoding } from '../../text/escapes';
import { CassetteResponse, type Message } from '../message';
import { Content } from './content';
import type { Piece, Range } from './kind';
import { kindOfBody, readBody } from './read';
import { encodingsAt } from './values';

// A part of a body may state its own length in a header, which an edit inside it would make untrue.

const STATED_LENGTH = /(?<=\ncontent-length:[ \t]*)\d+/i;

function editOfLength(content: Content, { headStart, start, end }: Piece, edits: Edit[]): Edit[] {
  const stated = STATED_LENGTH.exec(content.slice(headStart!, start).byteString);
  if (!stated) return [];
  const length = edits.reduce((sum, edit) => sum + edit.text.length - (edit.end - edit.start), end - start);
  const at = headStart! + stated.index;
  return [{ start: at, end: at + stated[0].length, text: String(length) }];
}

/** The edits that keep true the lengths which the parts of `content` state, for `edits`, which are in order. */
function lengthEdits(content: Content, edits: Edit[], nesting = 0): Edit[] {
  if (!/^(?:multipart\/|application\/http)/i.test(content.type ?? '')) return [];
  let next = 0;
  return (readBody(content, nesting).pieces ?? []).flatMap((piece) => {
    const own: Edit[] = [];
    for (; next < edits.length && edits[next]!.start < piece.end; next++) {
      if (edits[next]!.start >= piece.start) own.push(shifted(edits[next]!, -piece.start));
    }
    if (own.length === 0 || piece.headStart === undefined) return [];
    const inner = lengthEdits(content.slice(piece.start, piece.end, piece.type), own, nesting + 1);
    const stated = editOfLength(content, piece, inOrder([...own, ...inner]));
    return [...stated, ...inner.map((edit) => shifted(edit, piece.start))];
  });
}

/** An edit that may have to be encoded for its place. */
export interface BodyEdit extends Edit {
  /** Gives the text for a place where a value is written with `encodings`. Without it, `text` suits any place. */
  textFor?(encodings: Encoding[]): string;
}

/** Whether a value is the same however it is escaped. */
export function needsNoEscape(value: string): boolean {
  return /^[\w.-]*$/.test(value);
}

function encodedInPlace(content: Content, edits: BodyEdit[]): Edit[] {
  if (!edits.some(({ textFor }) => textFor)) return edits;
  const places = encodingsAt(content, edits);
  return edits.map((edit, index) =>
    edit.textFor && places[index] ? { ...edit, text: edit.textFor(places[index]) } : edit,
  );
}

/** Where the texts of edits stand once they are made. */
function rangesAfter(edits: Edit[]): Range[] {
  let growth = 0;
  return edits.map(({ start, end, text }) => {
    const range = { start: start + growth, end: start + growth + text.length };
    growth += text.length - (end - start);
    return range;
  });
}

/** The changes that `edits`, which are in order, make to a message. */
export function editBody(message: Message, edits: BodyEdit[]): Pick<Message, 'body' | 'misframed'> {
  if (edits.length === 0) return { body: message.body };
  const content = Content.of(message);
  const inPlace = encodedInPlace(content, edits);
  const lengths = lengthEdits(content, inPlace);
  const encoded = lengths.length === 0 ? inPlace : inOrder([...inPlace, ...lengths]);
  const kind = kindOfBody(content);
  if (!kind || !('isFramed' in kind)) return { body: editBuffer(message.body, encoded) };
  const reframed = kind.reframe?.(content, encoded);
  if (reframed) return { body: reframed };
  const body = editBuffer(message.body, encoded);
  // A body that was cut short may end in the middle of a frame.
  if (message instanceof CassetteResponse && (message.open || message.error)) return { body };
  return { body, misframed: kind.isFramed!(new Content(body), rangesAfter(encoded)) ? undefined : kind.name };
}
