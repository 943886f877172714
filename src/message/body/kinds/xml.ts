import { MAX_PARSED_BYTES } from '../../../limits';
import { fromBytes } from '../../../text/byte-strings';
import { undoEscapes } from '../../../text/escapes';
import { below, type Position, TOP } from '../field';
import type { DocumentKind, Group, Leaf } from '../kind';
import { looksLikeXml, readXml, type XmlElement, type XmlValue } from '../parsers/xml';
import { treeOf } from '../parsers/xml-tree';

const CDATA = /^(\s*<!\[CDATA\[)([^]*)\]\]>\s*$/;
/** Elements that only wrap a value or give its type, as in XML-RPC. The element around them has the name. */
const WRAPPER = /^(?:string|int|i4|base64)$/i;
/** A marker would read as a tag. It is hidden from the parser. */
const MARKER_START = /<(?=redacted[:>])/g;

/** The range of the value itself, without the white space and the CDATA brackets around it. */
function rangeOf(
  text: string,
  { start, end, attribute }: XmlValue,
): Pick<Leaf, 'start' | 'end' | 'escape' | 'encoding'> {
  if (attribute !== undefined) return { start, end, escape: 'xml', encoding: text[end] === '"' ? 'xml-quoted' : 'xml' };
  const raw = text.slice(start, end);
  const [, opening, content] = CDATA.exec(raw) ?? [];
  if (opening !== undefined && !content!.includes(']]>')) {
    return { start: start + opening.length, end: start + opening.length + content!.length };
  }
  const from = end - raw.trimStart().length;
  return { start: from, end: from + raw.trim().length, escape: 'xml', encoding: 'xml-text' };
}

/** What a stretch of text says, with its white space, and without its comments and the brackets of CDATA. */
function exactText(written: string): string {
  const bytes = written.replace(/<!\[CDATA\[([^]*?)\]\]>|<!--[^]*?-->|&[#\w]+;/g, (markup, data?: string) =>
    markup.startsWith('&') ? undoEscapes(markup, 'xml').text : (data ?? ''),
  );
  return fromBytes(bytes);
}

function depthOf({ parent }: XmlElement): number {
  return parent ? depthOf(parent) + 1 : 0;
}

function* leaves(text: string): Generator<Leaf> {
  if (text.length > MAX_PARSED_BYTES) return;
  const groups = new Map<XmlElement | undefined, Group>();
  const groupOf = (element: XmlElement | undefined): Group => {
    const group = groups.get(element) ?? { name: element?.name ?? '' };
    groups.set(element, group);
    return group;
  };
  const positions = new Map<XmlElement, Position>();
  const withAttributes = new Set<XmlElement>();
  for (const value of readXml(text.replace(MARKER_START, '_')).values) {
    const { element, attribute } = value;
    const range = rangeOf(text, value);
    const common = { ...range, depth: depthOf(element), isLiteral: range.start === range.end };
    const position = (): Position => positionOfElement(element, positions);
    // A namespace has no range of its own, since it may have been declared further out.
    const exact = (): string => (attribute === 'xmlns' ? value.value : exactText(text.slice(value.start, value.end)));
    if (attribute !== undefined) {
      if (!common.isLiteral) withAttributes.add(element);
      const own = (): Position => below(position(), `@${fromBytes(attribute)}`);
      yield { name: attribute, position: own, exact, group: groupOf(element), isAttribute: true, ...common };
      continue;
    }
    const named = WRAPPER.test(element.name) && element.parent?.name === 'value' ? element.parent : element;
    // In <param name="password">…</param>, the text is the value that goes with the attribute.
    const alias = withAttributes.has(element)
      ? { name: 'value', group: groupOf(element) }
      : { name: named.name, group: groupOf(named.parent) };
    yield { name: element.name, position, exact, isOrdered: true, alias, ...common };
  }
}

function wellFormedValues(text: string): XmlValue[] | undefined {
  const { values, isWellFormed } = readXml(text.replace(MARKER_START, '&lt;'));
  return isWellFormed ? values : undefined;
}

function positionOfElement(element: XmlElement, known: Map<XmlElement, Position>): Position {
  const { index, parent } = element;
  const name = fromBytes(element.name);
  const ownName = index === 0 ? name : `${name}[${index}]`;
  const position = known.get(element) ?? below(parent ? positionOfElement(parent, known) : TOP, ownName, [name, index]);
  known.set(element, position);
  return position;
}

/** XML, with SOAP and XML-RPC, known by its looks. A web page is text. */
export const xmlKind: DocumentKind = {
  name: 'XML',
  knows({ mediaType, start }) {
    if (!looksLikeXml(start) || start.startsWith('<redacted')) return false;
    return mediaType !== 'text/html' && !/<!doctype html|<html/i.test(start);
  },
  leaves,
  isWellFormed: ({ text }) => text !== undefined && wellFormedValues(text) !== undefined,
  shape(text) {
    const values = wellFormedValues(text);
    return values && { value: treeOf(values) };
  },
};
