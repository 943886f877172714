import { essenceOf } from '../../../message/headers';
import { formDecode } from '../../../message/uri';
import { fromBytes } from '../../../text/byte-strings';
import { shifted } from '../../../text/edits';
import { undoEscapes } from '../../../text/escapes';
import { type BodyKind, type Finder, type Slot, textWorthReading } from '../slot';

const PAIR = /(?<=^|&)([^&=]*)=([^&]*)/g;

/** The slots among the `name=value` pairs of a form or a query. */
export function pairSlots(text: string, kind: 'query' | 'field', finder: Finder): Slot[] {
  const slots: Slot[] = [];
  for (const { 0: pair, 1: escapedName, 2: escaped, index } of text.matchAll(PAIR)) {
    const name = formDecode(fromBytes(escapedName!));
    const end = index + pair.length;
    const start = end - escaped!.length;
    if (finder.names[kind](name)) slots.push({ kind, name, start, end, value: undoEscapes(escaped!, 'form').text });
    for (const slot of finder.inValue(escaped!, 'form')) slots.push(shifted(slot, start));
  }
  return slots;
}

/** A URL-encoded form, known by its type or its looks. */
export const formBody: BodyKind = {
  slots(content, start, finder) {
    const isForm = essenceOf(content.type) === 'application/x-www-form-urlencoded' || /^[\w.%[\]-]+=/.test(start);
    return isForm ? pairSlots(textWorthReading(content, finder.names), 'field', finder) : undefined;
  },
};
