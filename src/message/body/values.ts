// The values of a body with their places in its bytes, through every body inside it.
import { MAX_PARSED_BYTES } from '../../limits';
import { groupBy } from '../../platform/groups';
import type { Encoding } from '../../text/escapes';
import { Content } from './content';
import type { Leaf, Range } from './kind';
import { jsonInside } from './parsers/json';
import { kindOfBody, readBody } from './read';
import { type BodyValue, holdsBody, walk } from './walk';

/** A leaf, with its range in the whole body. */
export interface PlacedValue extends Leaf {
  /** With every escape undone, as a byte string. */
  value: string;
  depth: number;
  /** How a value is written there, innermost first. */
  encodings: Encoding[];
}

function placed(value: BodyValue): PlacedValue {
  const { leaf, piece, bytes, encodings, depth } = value;
  const name = leaf?.name ?? (piece!.headStart === undefined ? '' : piece!.name);
  const { group, isNumber, isAttribute } = leaf ?? {};
  const [start, end] = [value.sourceOf(0), value.sourceOf(bytes.length)];
  return { name, group, isNumber, isAttribute, start, end, value: bytes, encodings, depth };
}

/** Shows `visit` the innermost values of some content that can be replaced, in the order of their bytes. */
export function forEachValue(content: Content, visit: (value: BodyValue) => void): void {
  if (content.length > MAX_PARSED_BYTES) return;
  walk(content, (value) => {
    if (value.leaf?.isLiteral || value.piece?.decoded) return undefined;
    const isBody = holdsBody(value);
    const inner = isBody ? value.inner() : undefined;
    if (!inner && value.outer && !(isBody && kindOfBody(value.content))) visit(value);
    return inner;
  });
}

/** Those values, each with its place. */
export function valuesInContent(content: Content): PlacedValue[] {
  const values: PlacedValue[] = [];
  forEachValue(content, (value) => values.push(placed(value)));
  return values;
}

/** For each of some ranges, which are in order, how a value is written there, or `undefined` if it is in no value. */
export function encodingsAt(content: Content, ranges: Range[]): (Encoding[] | undefined)[] {
  // What stands there now may be a marker. A number in its place is well-formed anywhere.
  const masked = Buffer.from(content.bytes);
  for (const { start, end } of ranges) masked.fill('1', start, end);
  const whole = new Content(masked, content.type, content.headers);
  const values = valuesInContent(whole);
  const texts = readBody(whole).container?.isStream ? values.filter(({ isNumber }) => !isNumber) : [];
  for (const pieces of groupBy(texts, ({ group, name }) => `${group?.name} ${name}`).values()) {
    // A model streams a tool's arguments as pieces of JSON, none of which is JSON by itself.
    const isJson = pieces.length > 1 && jsonInside(pieces.map(({ value }) => value).join(''));
    for (const piece of isJson ? pieces : []) piece.encodings = ['json', ...piece.encodings];
  }
  let next = 0;
  return ranges.map(({ start, end }) => {
    while (values[next] && values[next]!.end < end) next++;
    return values[next] && values[next]!.start <= start ? values[next]!.encodings : undefined;
  });
}
