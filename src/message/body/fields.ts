// A body as a list of fields with exact values.
import { MAX_PARSED_BYTES } from '../../limits';
import { isUtf8 } from '../../platform/builtins';
import { fromBytes, toBytes } from '../../text/byte-strings';
import { applyEncodings } from '../../text/escapes';
import { digest } from '../digest';
import type { Message } from '../message';
import { Content, perBody } from './content';
import { below, type Field } from './field';
import type { Leaf, Piece } from './kind';
import { jsonKind } from './kinds/json';
import { exactJson } from './parsers/json';
import { boundaryOf } from './parsers/multipart';
import { kindOfBody } from './read';
import { type BodyValue, holdsBody, walk } from './walk';

/** Stands at a value that holds JSON text, before the fields of that. It tells the text from the same JSON unquoted. */
const JSON_TEXT = 'JSON in a string';

function opaqueField({ content: { bytes, length }, position }: BodyValue): Field {
  const isText = length <= MAX_PARSED_BYTES && isUtf8(bytes);
  const value = isText ? bytes.toString() : `${length} bytes with the hash ${digest(bytes)}`;
  return { ...position, value, isBare: !isText };
}

function leafField(value: BodyValue, leaf: Leaf): Field {
  const { isNumber, isLiteral, escape, isOrdered, isAttribute } = leaf;
  const { steps, name, path } = value.position;
  const isBare = Boolean(isNumber || (isLiteral && !escape && !isOrdered && !isAttribute));
  return { steps, name, path, value: leaf.exact?.() ?? exactText(value.bytes), isBare, isOrdered };
}

/** Bytes that are no UTF-8, as a form may have, stay apart as escapes. */
function exactText(bytes: string): string {
  const text = fromBytes(bytes);
  return text !== bytes && text.includes('\uFFFD') && toBytes(text) !== bytes ? applyEncodings(bytes, ['url']) : text;
}

/** A file, a body with a fault and a very large one are compared as they are. */
function partsOf(value: BodyValue): Iterable<Leaf | Piece> | undefined {
  const { content, piece } = value;
  const isTooLarge = content.length > MAX_PARSED_BYTES && !boundaryOf(content.type);
  return piece?.isFile || isTooLarge ? undefined : value.inner((kind) => kind.isWellFormed(content));
}

/** Content field by field, in the order of its bytes. Content without fields has one, with no name. */
export function contentFields(content: Content): Field[] {
  const fields: Field[] = [];
  if (content.length === 0) return fields;
  walk(content, (value) => {
    const { leaf, piece } = value;
    for (const [label, text] of piece?.labels ? Object.entries(piece.labels) : []) {
      if (text !== undefined) fields.push({ ...below(value.position, `@${label}`), value: text });
    }
    const parts = holdsBody(value) ? partsOf(value) : undefined;
    if (!parts) fields.push(leaf ? leafField(value, leaf) : opaqueField(value));
    else if (leaf) fields.push({ ...value.position, value: JSON_TEXT, isBare: true });
    return parts;
  });
  return fields;
}

/** The same for the body of a message. */
export const bodyFields: (message: Message) => Field[] = perBody(contentFields);

/** The parsed value of a body that is one JSON document. */
export function jsonOfBody(message: Message): { value: unknown } | undefined {
  const content = Content.of(message);
  return kindOfBody(content) === jsonKind ? exactJson(content.text ?? '') : undefined;
}
