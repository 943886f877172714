// A model streams its text a few characters at a time, so a value in it may stand in several events.
import { Content, perBody } from '../message/body/content';
import { forEachValue } from '../message/body/values';
import type { BodyValue } from '../message/body/walk';
import { isEventStream } from '../message/events';
import { CassetteResponse, type Message } from '../message/message';
import { addTo } from '../platform/groups';
import { type Edit, editText } from '../text/edits';
import { applyEncodings } from '../text/escapes';

/** Shows `visit` each text of a stream's events, with the name of its field. */
function forEachPiece(content: Content, visit: (name: string | undefined, piece: BodyValue) => void): void {
  forEachValue(content, (value) => value.leaf?.isNumber || visit(value.leaf?.name, value));
}

const textsInStream = perBody((content): Map<string | undefined, string> => {
  const byName = new Map<string | undefined, string[]>();
  forEachPiece(content, (name, { bytes }) => addTo(byName, name, bytes));
  // A field that is the same in every event, as an id is, is no streamed text.
  const streamed = [...byName].filter(([, pieces]) => pieces.some((piece) => piece !== pieces[0]));
  return new Map(streamed.map(([name, pieces]) => [name, pieces.join('')]));
});

/** For each field of a stream's events, the text that its pieces make together. */
export function streamedTexts(message: Message): Map<string | undefined, string> | undefined {
  return message instanceof CassetteResponse && isEventStream(message) ? textsInStream(message) : undefined;
}

/** Spreads the edits of a field's text over its pieces. A piece keeps its length, unless an edit ends in it. */
function spread(content: Content, field: string | undefined, edits: Edit[]): Edit[] {
  const inBody: Edit[] = [];
  let offset = 0;
  let first = 0;
  forEachPiece(content, (name, piece) => {
    if (name !== field) return;
    const from = offset;
    offset += piece.bytes.length;
    while (edits[first] && edits[first]!.end <= from) first++;
    const own: Edit[] = [];
    for (let at = first; edits[at] && edits[at]!.start < offset; at++) {
      const { start, end, text } = edits[at]!;
      // What one event holds whole has been replaced already.
      if (start >= from && end <= offset) continue;
      const share = text.slice(Math.max(from - start, 0), end > offset ? offset - start : undefined);
      own.push({ start: Math.max(start - from, 0), end: Math.min(end, offset) - from, text: share });
    }
    if (own.length === 0) return;
    const text = applyEncodings(editText(piece.bytes, own), piece.encodings);
    inBody.push({ start: piece.sourceOf(0), end: piece.sourceOf(piece.bytes.length), text });
  });
  return inBody;
}

/** The edits to a stream's body that make the edits which `editsIn` finds in its texts, where those span events. */
export function editsAcrossEvents(message: Message, editsIn: (text: string) => Edit[]): Edit[] {
  const all = [...(streamedTexts(message) ?? [])].flatMap(([field, text]) => {
    const edits = editsIn(text);
    return edits.length === 0 ? [] : spread(Content.of(message), field, edits);
  });
  return all.sort((a, b) => a.start - b.start);
}
