// Puts a marker in the place of known values, wherever they stand and however they are encoded.
import type { Context, Rewriter } from '../../message/rewrite';
import { type Edit, inOrder, shifted } from '../../text/edits';
import { type Hit, standsAlone, type ValueSearch } from '../../text/value-search';
import { basicEdits } from '../../variables/basic-auth';
import { markerEdit } from '../../variables/markers';
import type { Secret } from '../find/secrets-in';
import { isPlainWord } from '../find/value-looks';

/** A large body is searched a window at a time. A string of this size is made in memory that V8 has already. */
const WINDOW = 96 * 1024;
/** How much of each end of a compressed body is searched. */
const EDGE = 1024 * 1024;
/** Room past a window's end for Basic credentials that start in it. */
const BASIC_REACH = 1024;
/** How far from a hit the brackets of a marker around it may be. */
const MARKER_REACH = 80;

export interface SweepRules {
  searches: ValueSearch[];
  /** The name for the marker of a value that was found, or `undefined` to leave it. */
  nameOf(hit: Hit): string | undefined;
  placeholderNames: Set<string>;
}

/** A value of this length is not in other text by chance. */
export const TELLING_LENGTH = 16;

/** Whether a value is to be looked for outside its slot. A short plain word would be found in ordinary text. */
export function isSwept({ value, slot, isLikelyDummy }: Secret): boolean {
  if (value.length >= TELLING_LENGTH) return true;
  return (
    value.length >= 6 && !isLikelyDummy && !isPlainWord(value) && !/^\d{1,7}$/.test(value) && !slot.endsWith('/user')
  );
}

/** `admin` is no part of `administrator`. */
function isPartOfWord(text: string, hit: Hit): boolean {
  const { value } = hit;
  return (value.length < 8 || (value.length < TELLING_LENGTH && /^[a-z]+$/i.test(value))) && !standsAlone(text, hit);
}

function hitsIn({ searches }: SweepRules, text: string): Hit[] {
  // Each search gives its own in order, and the sort keeps that.
  return searches.flatMap((search) => search.find(text)).sort((a, b) => a.start - b.start || b.end - a.end);
}

/** Whether a hit lies inside a marker that is there already, as a placeholder with the value "red" would. */
function isInsideMarker(text: string, { start, end }: Hit, placeholderNames: Set<string>): boolean {
  const offset = Math.max(0, start - MARKER_REACH);
  const around = text.slice(offset, end + MARKER_REACH);
  const open = around.lastIndexOf('<', start - offset);
  const close = around.indexOf('>', end - offset - 1);
  if (open === -1 || close === -1) return false;
  const inside = around.slice(open + 1, close);
  if (placeholderNames.has(inside.replace(/(:[a-z\d]+)+$/, ''))) return true;
  return end - start < TELLING_LENGTH && /^redacted(:([a-z\d-]+-\d+|\$\w+)(:\w+)*)?$/.test(inside);
}

/** The edits for the values that start in `text` at `from` or later, and before `before`. */
function sweepText(rules: SweepRules, text: string, context: Context, from = 0, before = Infinity): Edit[] {
  const edits: Edit[] = [];
  for (const hit of hitsIn(rules, text)) {
    const { start } = hit;
    const isFree = start >= (edits.at(-1)?.end ?? from) && start < before;
    if (!isFree || isPartOfWord(text, hit) || isInsideMarker(text, hit, rules.placeholderNames)) continue;
    const name = rules.nameOf(hit);
    if (name !== undefined) edits.push(markerEdit(name, hit, context));
  }
  const inBasicAuth = basicEdits(text, (decoded) => sweepText(rules, decoded, []))
    .filter(({ start }) => start >= from && start < before)
    .filter(({ start, end }) => !edits.some((edit) => edit.start < end && start < edit.end));
  return inBasicAuth.length === 0 ? edits : inOrder([...edits, ...inBasicAuth]);
}

function sweepBody(rules: SweepRules, bytes: Buffer, context: Context): Edit[] {
  const reach = Math.max(...rules.searches.map((search) => search.reach));
  const step = Math.max(WINDOW, reach);
  const edits: Edit[] = [];
  for (let offset = 0; offset < bytes.length; offset += step) {
    const window = bytes.toString('latin1', offset, offset + step + reach + BASIC_REACH);
    const from = (edits.at(-1)?.end ?? 0) - offset;
    for (const edit of sweepText(rules, window, context, from, step)) edits.push(shifted(edit, offset));
  }
  return edits;
}

/** A rewriter that replaces each value of the search with its marker. */
export function sweeper(rules: SweepRules): Rewriter {
  return {
    text: (text, context) => sweepText(rules, text, context),
    body: (bytes, context) => sweepBody(rules, bytes, context),
  };
}

/** Whether some bytes hold a value that a sweep would remove. Of many, both ends are searched. */
export function holdsSwept(bytes: Buffer, rules: SweepRules): boolean {
  const edges = [bytes.subarray(0, EDGE), bytes.subarray(Math.max(EDGE, bytes.length - EDGE))];
  return edges.some((edge) => sweepText(rules, edge.toString('latin1'), []).length > 0);
}
