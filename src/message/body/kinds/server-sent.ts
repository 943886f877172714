// https://html.spec.whatwg.org/multipage/server-sent-events.html#event-stream-interpretation
import { fromBytes } from '../../../text/byte-strings';
import type { Content } from '../content';
import { type ContainerKind, eventPlace, type Piece, type Range } from '../kind';

/** One line. The groups are what leads up to its value, its field's name, and its value. */
const LINE = /((?:^\xef\xbb\xbf)?([^:\r\n]*):? ?)([^\r\n]*)(?:\r\n|\r|\n|$)/g;

function pieces({ byteString }: Content): Piece[] | undefined {
  const events: Piece[] = [];
  let data: Range | undefined;
  let labels: Record<string, string> = {};
  const endEvent = (isCut: boolean): void => {
    const { name, steps } = eventPlace(events.length);
    if (data) events.push({ name, steps, start: data.start, end: data.end, escape: 'event', labels, isCut });
    data = undefined;
    labels = {};
  };
  for (const { 0: line, 1: lead, 2: name, 3: value, index } of byteString.matchAll(LINE)) {
    const start = index + lead!.length;
    if (lead === '') endEvent(line === '');
    else if (name === 'data') data = { start: data?.start ?? start, end: start + value!.length };
    else if (name === 'id' || (name === 'event' && value !== 'message')) labels[name] = fromBytes(value!).trim();
  }
  const hasOnlyComments = /^\s*(?::|event:|id:|retry:)/.test(byteString);
  return events.length > 0 || hasOnlyComments ? events : undefined;
}

/** Server-sent events. Each piece is the data of one. */
export const serverSentKind: ContainerKind = {
  name: 'server-sent events',
  isStream: true,
  knows: ({ mediaType }) => mediaType === 'text/event-stream',
  pieces,
};
