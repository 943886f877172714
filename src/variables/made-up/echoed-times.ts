// Two clocks often read the same, so an equal time in a reply is no echo without more to show for it.
import { MAX_PARSED_BYTES } from '../../limits';
import { Content } from '../../message/body/content';
import { editBody } from '../../message/body/edit';
import { valuesInContent } from '../../message/body/values';
import { changed, type Message } from '../../message/message';
import { replacing } from '../../message/rewrite';
import { editText, inOrder } from '../../text/edits';
import { type Hit, standsAlone, type ValueSearch } from '../../text/value-search';
import { hasFraction, leadOf, NAMED_KINDS } from './kinds';

/** The names under which servers tell their own times. */
const SERVERS_OWN =
  /creat|updat|modif|expir|issued|receiv|process|server|^(?:date|now|time|timestamp|ts|iat|exp|nbf)$|reset/i;

export interface Reading {
  /** The name of the field that it was sent in. */
  name: string;
  live: string;
  /** As `GeneratedValue.lead`. */
  lead: string;
  /** Whether it was sent in the request that a reply answers, in one that this refers to, or in another. */
  tie: 'own' | 'related' | 'none';
}

export interface TimePlace {
  /** The name of its field. Within longer text, it has none. */
  name: string;
  lead: string;
}

/** Whether a reading was sent in a field of that name. */
export function hasName(reading: Reading, name: string): boolean {
  const fold = (text: string): string => text.toLowerCase().replace(/[-_]/g, '');
  return name !== '' && fold(reading.name) === fold(name);
}

export function timesIn(message: Message): string[] {
  return Content.of(message).byteString.match(NAMED_KINDS.timestamp) ?? [];
}

/** The live values that a recorded time at a place in a reply may stand for. More than one is a doubt. */
export function liveTimesFor(recorded: string, { name, lead }: TimePlace, readings: Reading[]): string[] {
  const isSameName = (reading: Reading): boolean => hasName(reading, name);
  const tests: ((reading: Reading) => boolean)[] = [
    // A name such as `test-1767225600000` is no reading of the server's.
    (reading) => lead !== '' && reading.lead === lead && hasFraction(recorded),
    (reading) => reading.tie === 'own' && isSameName(reading),
    (reading) => reading.tie === 'related' && isSameName(reading),
    ({ tie }) => tie === 'own' && !SERVERS_OWN.test(name),
    ({ tie }) => tie === 'related' && !SERVERS_OWN.test(name),
    (reading) => isSameName(reading) && hasFraction(recorded),
  ];
  const best = tests.map((test) => readings.filter(test)).find(({ length }) => length > 0) ?? [];
  return [...new Set(best.map(({ live }) => live))];
}

/** Gives the time to put in the place of a recorded one. */
type Chooser = (recorded: string, place: TimePlace) => string | undefined;

function hitsIn(text: string, search: ValueSearch): Hit[] {
  return inOrder(search.find(text).filter((hit) => standsAlone(text, hit)));
}

/** For each hit, the name of the field that holds nothing else. */
function namesAt(content: Content, hits: Hit[]): string[] {
  const names = new Map(valuesInContent(content).map(({ start, end, name }) => [`${start} ${end}`, name]));
  return hits.map(({ start, end }) => names.get(`${start} ${end}`) ?? '');
}

/** The message with the times of `search` replaced as `choose` says. */
export function withTimes<T extends Message>(message: T, search: ValueSearch, choose: Chooser): T {
  let isEdited = false;
  const editsFor = (text: string, hits: Hit[], names: string[]): ReturnType<typeof replacing>[] =>
    hits.flatMap((hit, index) => {
      const live = choose(hit.value, { name: names[index]!, lead: leadOf(text, hit.start) });
      if (live === undefined || live === hit.value) return [];
      isEdited = true;
      return replacing(hit, live);
    });
  const headers = message.headers.copy((value, name) => {
    const hits = hitsIn(value, search);
    return editText(value, editsFor(value, hits, Array(hits.length).fill(name)));
  });
  const content = Content.of(message);
  const hits = content.length > MAX_PARSED_BYTES ? [] : hitsIn(content.byteString, search);
  const edits = hits.length === 0 ? [] : editsFor(content.byteString, hits, namesAt(content, hits));
  return isEdited ? changed(message, { headers, ...editBody(message, edits) } as Partial<T>) : message;
}
