// The fields of a recorded request in which variables stand, and what a live request has there.
import type { RequestPart } from '../matching/left-out';
import { ALL_PARTS, type Knowledge, type NormalRequest, type View } from '../matching/normal-request';
import { toBytes } from '../text/byte-strings';
import { inOrder } from '../text/edits';
import { undoEncoding } from '../text/escapes';
import { type Hit, ValueSearch } from '../text/value-search';
import { mayStandFor, placeOf, startsOfWord, type Varying, varyingIn } from './words';

/** One variable in a field, with the fixed text that follows it. */
interface Spot {
  id: string;
  hit: Hit;
  /** Whether its value may reach past a break. */
  spans: boolean;
  /** Set for a learned word, which has no id. */
  varying?: Varying;
  after: string;
}

/** A field with variables, which are removed values or learned words. One that `isRaw` is a whole body, whose bytes show what its fields do not. */
export interface Hole {
  part: RequestPart;
  path: string;
  isRaw?: boolean;
  before: string;
  spots: Spot[];
}

/** A variable's id, and what stands in its place in this run. */
export type Filling = [id: string, value: string, varying?: Varying];

/** Within longer text, a variable does not reach past one of these, unless its recorded value did. */
export const BREAK = /[\s/"&]/;

/** The holes of a request in which a text stands for each variable. `ids` has the id for each such text. */
export function holesIn(recorded: NormalRequest, ids: Map<string, string>, spans: (id: string) => boolean): Hole[] {
  const search = new ValueSearch(ids.keys());
  const { varies } = recorded.request;
  const holeIn = (text: string, place: Pick<Hole, 'part' | 'path' | 'isRaw'>): Hole[] => {
    const words = (place.isRaw ? [] : varyingIn(varies, placeOf(place.part, place.path))).flatMap((varying) =>
      startsOfWord(text, varying.word).map((start) => ({
        start,
        end: start + varying.word.length,
        value: '',
        encodings: [],
        varying,
      })),
    );
    const hits = inOrder<Hit & Pick<Spot, 'varying'>>([...search.find(text), ...words]);
    const spots = hits.map((hit, at): Spot => {
      const id = ids.get(hit.value) ?? '';
      return {
        id,
        hit,
        varying: hit.varying,
        spans: id !== '' && spans(id),
        after: text.slice(hit.end, hits[at + 1]?.start),
      };
    });
    return hits.length === 0 ? [] : [{ ...place, before: text.slice(0, hits[0]!.start), spots }];
  };
  const inFields = (part: RequestPart): Hole[] =>
    [...recorded.byPath(part).values()].flatMap(({ path, value }) => holeIn(toBytes(value), { part, path }));
  const head = ALL_PARTS.filter((part) => part !== 'body').flatMap(inFields);
  const raw = search.isEmpty
    ? []
    : holeIn(recorded.subject.body.toString('latin1'), { part: 'body', path: '', isRaw: true });
  const body =
    raw.length > 0 || Object.keys(varies ?? {}).some((place) => place.startsWith('body')) ? inFields('body') : [];
  return [...head, ...(body.length > 0 ? body : raw)];
}

/** Where the text of a spot ends that starts at `start`, or -1. */
function endOfSpot(text: string, start: number, { hit, after }: Spot, isLast: boolean): number {
  if (isLast) return text.endsWith(after) ? text.length - after.length : -1;
  const sameLength = start + hit.end - hit.start;
  return text.startsWith(after, sameLength) ? sameLength : text.indexOf(after, start + 1);
}

/** What a live request has for each variable of a hole, or `undefined` if the text around them differs. */
export function readHole({ part, path, isRaw, before, spots }: Hole, live: NormalRequest): Filling[] | undefined {
  const field = isRaw ? undefined : live.byPath(part).get(path);
  const text = isRaw ? live.subject.body.toString('latin1') : field && toBytes(field.value);
  if (!text?.startsWith(before)) return undefined;
  const isWhole = before === '' && spots.length === 1 && spots[0]!.after === '';
  const fillings: Filling[] = [];
  let start = before.length;
  for (const spot of spots) {
    const { id, hit, spans, after, varying } = spot;
    const end = endOfSpot(text, start, spot, spot === spots.at(-1));
    const raw = text.slice(start, end);
    const fits = varying ? mayStandFor(varying, raw) : isWhole || spans || !BREAK.test(raw);
    if (end <= start || !fits) return undefined;
    fillings.push([id, hit.encodings.reduceRight(undoEncoding, raw), varying]);
    start = end + after.length;
  }
  return fillings;
}

/** The indexes of the segments of a path in which variables stand, or none if one of them may span several. */
function segmentsOf({ before, spots }: Hole): number[] {
  if (spots.some(({ spans }) => spans)) return [];
  const path = before + spots.map(({ after }) => `\0${after}`).join('');
  return path.split('/').flatMap((segment, index) => (segment.includes('\0') ? index : []));
}

const HIDDEN = '<variable>';

/** How an index sees requests with these holes: without the text of those fields, or of those segments of a path. */
export function viewPast(holes: Hole[]): Knowledge {
  const places = new Map(holes.map((hole) => [hole.part + hole.path, hole.part === 'path' ? segmentsOf(hole) : []]));
  const view: View = (part, field) => {
    const segments = places.get(part + field.path);
    if (!segments) return field;
    const hide = (segment: string, index: number): string => (segments.includes(index) ? HIDDEN : segment);
    return { ...field, value: segments.length === 0 ? HIDDEN : field.value.split('/').map(hide).join('/') };
  };
  return { id: JSON.stringify([...places]), lacksBody: false, view };
}
