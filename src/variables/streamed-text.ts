// A model streams its text a few characters at a time, so a value in it may stand in several events.
import { MAX_PARSED_BYTES } from '../limits';
import type { Range } from '../message/body/kind';
import { isEventStream } from '../message/events';
import { CassetteResponse, type Message } from '../message/message';
import { addTo } from '../platform/groups';
import { type Edit, editText } from '../text/edits';
import { applyEncodings, type Encoding, undoEscapes } from '../text/escapes';

/** A text in JSON, with its key, or the data of an event that is plain text. A long stream is too slow to parse for this. */
const PIECE = /"([^"\\]{1,100})": ?"([^"\\\n]*(?:\\.[^"\\\n]*)*)"|^data:(?! ?[{[]) ?([^\r\n]+)/gm;

/** What one event has of a text, and its range in the body. */
interface Piece extends Range {
  value: string;
  encodings: Encoding[];
}

/** The pieces of one field in all of a stream's events, and the text that they make together. */
interface Joined {
  pieces: Piece[];
  text: string;
}

export function streamedTexts(message: Message): Joined[] {
  const isStream = message instanceof CassetteResponse && isEventStream(message);
  if (!isStream || message.body.length > MAX_PARSED_BYTES) return [];
  const byKey = new Map<string | undefined, Piece[]>();
  for (const match of message.body.toString('latin1').matchAll(PIECE)) {
    const isJson = match[1] !== undefined;
    const written = match[isJson ? 2 : 3]!;
    const end = match.index + match[0].length - Number(isJson);
    const value = isJson && written.includes('\\') ? undoEscapes(written, 'json').text : written;
    addTo(byKey, match[1], { start: end - written.length, end, value, encodings: isJson ? ['json'] : ['event'] });
  }
  // A field that is the same in every event, as an id is, is no streamed text.
  const streamed = [...byKey.values()].filter((pieces) => pieces.some(({ value }) => value !== pieces[0]!.value));
  return streamed.map((pieces) => ({ pieces, text: pieces.map(({ value }) => value).join('') }));
}

/** Spreads edits of a text over its pieces. A piece keeps its length, unless an edit ends in it. */
function spread(pieces: Piece[], edits: Edit[]): Edit[] {
  let offset = 0;
  let first = 0;
  return pieces.flatMap(({ value, start, end, encodings }) => {
    const from = offset;
    offset += value.length;
    while (edits[first] && edits[first]!.end <= from) first++;
    const own: Edit[] = [];
    for (let at = first; edits[at] && edits[at]!.start < offset; at++) {
      const edit = edits[at]!;
      const text = edit.text.slice(Math.max(from - edit.start, 0), edit.end > offset ? offset - edit.start : undefined);
      own.push({ start: Math.max(edit.start - from, 0), end: Math.min(edit.end, offset) - from, text });
    }
    return own.length === 0 ? [] : { start, end, text: applyEncodings(editText(value, own), encodings) };
  });
}

/** A test, for edits in their order, of whether no one event holds all of an edit. */
function spansPieces({ pieces }: Joined): (edit: Edit) => boolean {
  let next = 0;
  let endOfPiece = 0;
  return ({ start, end }) => {
    while (endOfPiece <= start) endOfPiece += pieces[next++]!.value.length;
    return end > endOfPiece;
  };
}

/** The edits to a stream's body that make the edits which `editsIn` finds in its texts, where those span events. */
export function editsAcrossEvents(message: Message, editsIn: (text: string) => Edit[]): Edit[] {
  const edits = streamedTexts(message).flatMap((streamed) =>
    spread(streamed.pieces, editsIn(streamed.text).filter(spansPieces(streamed))),
  );
  return edits.sort((a, b) => a.start - b.start);
}
