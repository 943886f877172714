// From a stored document to its text.
import { restoreIntegers } from '../../message/body/parsers/json';
import { stableStringify } from '../../platform/dependencies';
import { FORMAT, rankOf } from './keys';

const LIST_START = '"interactions": [';

// What stands before and after a value that is written inside two lists.
const TWO_LISTS_OPEN = '[\n  [\n';
const TWO_LISTS_CLOSE = '\n  ]\n]';

/** It takes one line, since an embedding has thousands. No string holds a line break, so this matches in none. */
const LIST_OF_NUMBERS = /\[\n +[-\d][-+.\de,\s]*\]/g;

function byReadingOrder(a: { key: string }, b: { key: string }): number {
  const difference = rankOf(a.key) - rankOf(b.key);
  if (difference !== 0) return difference;
  return a.key < b.key ? -1 : 1;
}

/**
 * JSON with its keys in reading order. A JSON body keeps its own order, and headers have no keys, so each is written
 * as a 0 while the rest is sorted, and then put back.
 */
function writeSorted(document: object): string {
  const setAside: unknown[] = [];
  const replacer = (key: string | number, value: unknown): unknown => {
    const staysUnsorted = key === 'json' || key === 'headers';
    if (!staysUnsorted || value === undefined) return value;
    setAside.push(value);
    return 0;
  };
  const outline = stableStringify()(document, { space: 2, cmp: byReadingOrder, collapseEmpty: true, replacer })!;
  let next = 0;
  const putBack = (_: string, lineStart: string, key: string): string => {
    const text = JSON.stringify(setAside[next++], null, 2).replaceAll('\n', lineStart);
    return `${lineStart}${key}: ${text}`;
  };
  const text = restoreIntegers(outline.replace(/(\n +)("json"|"headers"): 0/g, putBack));
  return text.replace(LIST_OF_NUMBERS, (list) => list.replace(/\s+/g, '').replaceAll(',', ', '));
}

/** The text of one stored interaction, as it stands in the document. */
export function writeInteraction(stored: object): string {
  // Two lists around it give it the margin that it has there.
  return writeSorted([[stored]]).slice(TWO_LISTS_OPEN.length, -TWO_LISTS_CLOSE.length);
}

/** The text of a cassette. `extras` are keys that a person added at the top of the document. */
export function writeDocument(interactions: string[], extras: object = {}): string {
  const outline = `${writeSorted({ ...extras, format: FORMAT, interactions: [] })}\n`;
  if (interactions.length === 0) return outline;
  const insideList = outline.indexOf(LIST_START) + LIST_START.length;
  return `${outline.slice(0, insideList)}\n${interactions.join(',\n')}\n  ${outline.slice(insideList)}`;
}
