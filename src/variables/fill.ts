import type { Interaction } from '../message/interaction';
import type { Message } from '../message/message';
import { type Context, onText, rewriteInteraction, type Rewriter } from '../message/rewrite';
import { fromBytes, toBytes } from '../text/byte-strings';
import { type Edit, editText } from '../text/edits';
import { basicEdits } from './basic-auth';
import { MARKER, REMOVED_PREFIX, REMOVED_SIGN, valueEdit } from './markers';

/** Other tools' placeholders are sometimes percent-encoded along with the URL that holds them. */
const ENCODED_MARKER = /%3C(\w+)%3E/g;
/** A marker that is a whole value in XML. */
const MARKER_IN_XML = /&lt;(redacted:[$\w-]+)&gt;/g;

/** Fills in each marker whose name starts with one of `starts`, and for which `valueOf` has a value. */
export function markerFiller(starts: string[], valueOf: (name: string) => string | undefined): Rewriter {
  const signs = [...starts.flatMap((start) => [`<${start}`, `%3C${start}`, `&lt;${start}`]), 'Basic '];
  const fill = (text: string, context: Context): Edit[] => {
    if (!signs.some((sign) => text.includes(sign))) return [];
    const edits = basicEdits(text, (decoded) => fill(decoded, []));
    const markers = [...text.matchAll(MARKER), ...text.matchAll(ENCODED_MARKER), ...text.matchAll(MARKER_IN_XML)];
    for (const { 0: marker, 1: name, 2: suffix = marker.startsWith('%') ? ':url' : ':xml', index } of markers) {
      const value = valueOf(name!);
      if (value === undefined) continue;
      edits.push(valueEdit({ start: index, end: index + marker.length }, value, suffix, context));
    }
    return edits.sort((a, b) => a.start - b.start);
  };
  return onText(signs, fill);
}

/** Fills in the marker of each removed value for which `valueOf` has a value. */
export function removedFiller(valueOf: (id: string) => string | undefined): Rewriter {
  return markerFiller([REMOVED_PREFIX], (name) =>
    name.startsWith(REMOVED_PREFIX) ? valueOf(name.slice(REMOVED_PREFIX.length)) : undefined,
  );
}

/** A text with the markers of removed values filled in, as JSON would hold them. */
export function filledJson(text: string, valueOf: (id: string) => string): string {
  const bytes = toBytes(text);
  return fromBytes(editText(bytes, removedFiller(valueOf).text(bytes, ['json'])));
}

/** A quick test that rules out most messages. `text` is any other part of the message that may hold a marker. */
export function mayHoldRemoved({ headers, body }: Message, text: string): boolean {
  if (REMOVED_SIGN.test(text + headers.raw.join())) return true;
  return body.length > 0 && (body.includes(REMOVED_PREFIX, 0, 'latin1') || body.includes('Basic ', 0, 'latin1'));
}

export function removedIds(interaction: Interaction): string[] {
  const ids = Object.keys(interaction.request.carries ?? {});
  const noteId = (id: string): undefined => {
    ids.push(id);
  };
  rewriteInteraction(interaction, removedFiller(noteId));
  return ids;
}
