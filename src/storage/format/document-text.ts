// From a stored document to its text.
import { restoreIntegers } from '../../message/body/parsers/json';
import { stableStringify } from '../../platform/dependencies';
import { formatOfKeys, formatOfText } from './format-number';
import { JsonText } from './json-text';
import { rankOf } from './keys';
import { type Filling, inPieces, Passage, type Pieces } from './pieces';

const COMMA = new Passage([',\n']);
const LIST_START = '"interactions": [';

// What stands before and after a value that is written inside two lists.
const TWO_LISTS_OPEN = '[\n  [\n';
const TWO_LISTS_CLOSE = '\n  ]\n]';

/** Stands in text where a `JsonText` belongs. JSON never holds it unescaped. */
const GAP = '\0';

/** Some of a file's text, with the lowest format that holds it. */
export interface Written {
  passage: Passage;
  format: number;
}

function byReadingOrder(a: { key: string }, b: { key: string }): number {
  const difference = rankOf(a.key) - rankOf(b.key);
  if (difference !== 0) return difference;
  return a.key < b.key ? -1 : 1;
}

/**
 * JSON with its keys in reading order. A JSON body keeps its own order, and headers have no keys, so each is written
 * as a 0 while the rest is sorted, and then put back. A `JsonText` leaves a gap, and is added to `fillings`.
 */
function writeSorted(document: object, fillings: Filling[] = []): string {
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
    const value = setAside[next];
    next++;
    if (value instanceof JsonText) fillings.push({ json: value, margin: lineStart.length - 1 });
    const text = value instanceof JsonText ? GAP : JSON.stringify(value, null, 2).replaceAll('\n', lineStart);
    return `${lineStart}${key}: ${text}`;
  };
  return restoreIntegers(outline.replace(/(\n +)("json"|"headers"): 0/g, putBack));
}

/** The text of one stored interaction, as it stands in the document. */
export function writeInteraction(stored: object): Written {
  const fillings: Filling[] = [];
  // Two lists around it give it the margin that it has there.
  const text = writeSorted([[stored]], fillings).slice(TWO_LISTS_OPEN.length, -TWO_LISTS_CLOSE.length);
  let format = Math.max(formatOfKeys(stored), formatOfText(text));
  for (const { json } of fillings) format = Math.max(format, formatOfText(json.bytes.toString('latin1')));
  return { passage: new Passage(text.split(GAP), fillings), format };
}

/** The text of a cassette. `extras` are keys that a person added at the top of the document. */
export function writeDocument(interactions: Passage[], format: number, extras: object = {}): Pieces {
  const outline = `${writeSorted({ ...extras, format, interactions: [] })}\n`;
  if (interactions.length === 0) return [Buffer.from(outline)];
  const insideList = outline.indexOf(LIST_START) + LIST_START.length;
  const opening = new Passage([`${outline.slice(0, insideList)}\n`]);
  const closing = new Passage([`\n  ${outline.slice(insideList)}`]);
  const separated = interactions.flatMap((passage, index) => (index === 0 ? passage : [COMMA, passage]));
  return inPieces([opening, ...separated, closing]);
}
