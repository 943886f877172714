import { fromBytes } from '../../../text/byte-strings';
import { undoEscapes } from '../../../text/escapes';
import { below, type Field, type Position, sortedBy, TOP } from '../field';
import type { DocumentKind, Group, Leaf, SortKey } from '../kind';
import { exactJson, mimicsInteger, restoreIntegers, tryParseJson } from '../parsers/json';
import { JsonCursor } from '../parsers/json-cursor';

/** JSON is known by its looks, since clients often send it as `text/plain`. */
const OBJECT_OR_LIST = /^(?:\xef\xbb\xbf)?\s*(?:\{\s*(?:["}]|$)|\[\s*(?:[[\]{"\d<-]|true|false|null|$)|$)/;
const SCALAR = /^(?:\xef\xbb\xbf)?\s*["\-\dtfn]/;
const BARE_MARKER = /([:,[]\s*)<[^<>"]{1,200}>(?=\s*[,\]}])/g;

interface Container extends Group {
  isList: boolean;
  depth: number;
  /** The key whose value comes next. */
  key: string;
  /** In a list, the string before this item. */
  previous?: string;
  count: number;
}

/** Most keys need no decoding. */
function decodedKey(spelled: string): string {
  return /[\\\x80-\xff]/.test(spelled) ? fromBytes(undoEscapes(spelled, 'json').text) : spelled;
}

function opened(outer: Container, isList: boolean): Container {
  const name = outer.isList ? outer.name : outer.key;
  const depth = outer.depth + (isList ? 0 : 1);
  return { name, outer, level: (outer.level ?? 0) + 1, isList, depth, key: '', count: 0 };
}

/** An item of a list may follow a flag, as in a command, or a name, as in a pair of headers. */
function aliasOfItem(group: Container): Leaf['alias'] {
  const { name, previous, count } = group;
  if (previous?.startsWith('--')) return { name: previous.slice(2), group };
  return count === 1 && previous !== undefined && /headers$/i.test(name) ? { name: previous, group } : undefined;
}

/** Every string and number. It reads tokens, so that every other byte stays as it was. */
function* leaves(text: string): Generator<Leaf> {
  const open: Container[] = [{ name: '', isList: true, depth: 0, key: '', count: 0 }];
  const token = new JsonCursor(text);
  while (token.next()) {
    const first = text[token.start]!;
    if (first === ':' || first === ',') continue;
    const group = open[open.length - 1]!;
    if (token.isKey) group.key = decodedKey(text.slice(token.start + 1, token.end - 1));
    else if (first === '{' || first === '[') open.push(opened(group, first === '['));
    else if (first === '}' || first === ']') open.length = Math.max(open.length - 1, 1);
    else if (first === 't' && !group.isList) (group.trueKeys ??= []).push(group.key);
    else if (token.isString || /[-\d]/.test(first)) {
      const { depth, isList } = group;
      const name = isList ? group.name : group.key;
      const alias = isList ? aliasOfItem(group) : undefined;
      if (token.isString) {
        yield { name, group, depth, alias, start: token.start + 1, end: token.contentEnd, escape: 'json' };
      } else yield { name, group, depth, alias, start: token.start, end: token.end, isNumber: true };
      if (isList) group.previous = token.isString ? text.slice(token.start + 1, token.contentEnd) : undefined;
      group.count++;
    }
  }
}

function addFields(fields: Field[], value: unknown, at: Position, sortKey: SortKey): void {
  const keys = typeof value === 'object' && value !== null ? Object.keys(value) : [];
  if (keys.length === 0) {
    const isText = typeof value === 'string' && !mimicsInteger(value);
    fields.push({ ...at, value: isText ? value : restoreIntegers(JSON.stringify(value)), isBare: !isText });
  }
  for (const key of Array.isArray(value) ? keys : sortedBy(keys, sortKey)) {
    addFields(fields, (value as Record<string, unknown>)[key], below(at, key), sortKey);
  }
}

/** The fields of a parsed value that stands at a position. */
export function fieldsOfJson(value: unknown, at: Position, sortKey: SortKey): Field[] {
  const fields: Field[] = [];
  addFields(fields, value, at, sortKey);
  return fields;
}

/** JSON, with or without a byte-order mark. A lone number or string is JSON only where its type says so. */
export const jsonKind: DocumentKind = {
  name: 'JSON',
  knows: (content) =>
    OBJECT_OR_LIST.test(content.start) || (content.mediaType.includes('json') && SCALAR.test(content.start)),
  leaves,
  fields(text, sortKey) {
    const json = exactJson(text);
    return json && fieldsOfJson(json.value, TOP, sortKey);
  },
  // The marker of a secret may stand for a number.
  shape: (text) => tryParseJson(text) ?? tryParseJson(text.replace(BARE_MARKER, '$10')),
};
