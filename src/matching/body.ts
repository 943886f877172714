import { isUtf8 } from 'node:buffer';
import { MAX_PARSED_BYTES } from '../limits';
import { digest } from '../message/digest';
import { mediaType } from '../message/headers';
import { protectIntegers, restoreIntegers, tryParseJson } from '../message/json';
import type { Message } from '../message/message';
import { partsOf } from '../message/multipart';
import { pairsOf } from '../message/uri';
import { stableStringify } from '../platform/dependencies';

/** Named values, such as a query's pairs or the leaves of JSON. A name may repeat. */
export type Fields = [name: string, value: string][];

/** A body as matching understands it. */
export type ParsedBody = { json: unknown } | { fields: Fields } | { bytes: Buffer };

/** The steps of `items.*.id` or `items[0][id]`. */
export function stepsOf(path: string): string[] {
  return path.split(/[.[\]]/).filter(Boolean);
}

/** Text as it is, and other bytes by their size and hash. */
function summarize(bytes: Buffer): string {
  return bytes.length <= 4096 && isUtf8(bytes)
    ? bytes.toString()
    : `${bytes.length} bytes with the hash ${digest(bytes)}`;
}

/** Reads a body as multipart, JSON or a form. JSON is known by its looks, since its type is often missing or wrong. */
function parseBody({ headers, body }: Message): ParsedBody {
  const parts = partsOf(headers.get('content-type'), body);
  if (parts) {
    return {
      fields: parts.map(({ name, filename, start, end }) => [
        name,
        (filename === undefined ? '' : `${filename}: `) + summarize(body.subarray(start, end)),
      ]),
    };
  }
  if (body.length === 0 || body.length > MAX_PARSED_BYTES || !isUtf8(body)) return { bytes: body };
  const text = body.toString();
  const parsed = tryParseJson(text);
  if (parsed) {
    const exact = protectIntegers(text);
    return { json: exact === text ? parsed.value : JSON.parse(exact) };
  }
  return mediaType(headers) === 'application/x-www-form-urlencoded' ? { fields: pairsOf(text) } : { bytes: body };
}

function removeAt(value: unknown, [step, ...rest]: string[]): void {
  if (typeof value !== 'object' || value === null || step === undefined) return;
  const container = value as Record<string, unknown>;
  for (const key of step === '*' ? Object.keys(container) : [step]) {
    if (!Object.hasOwn(container, key)) continue;
    if (rest.length > 0) removeAt(container[key], rest);
    else Reflect.deleteProperty(container, key);
  }
}

function without(body: ParsedBody, paths: string[][]): ParsedBody {
  if ('json' in body) for (const path of paths) removeAt(body.json, path);
  if (!('fields' in body) || paths.length === 0) return body;
  const covers = (path: string[], steps: string[]): boolean =>
    path.length <= steps.length && path.every((step, at) => step === '*' || step === steps[at]);
  return { fields: body.fields.filter(([name]) => !paths.some((path) => covers(path, stepsOf(name)))) };
}

/** Orders fields by name. Repeats of one name keep their order, which often has a meaning. */
export function sortFields(fields: Fields): Fields {
  return fields.sort(([a], [b]) => Number(a > b) - Number(a < b));
}

/** A key that is the same for bodies that mean the same, apart from the `volatile` paths. */
export function bodyKey(message: Message, volatile: string[][]): string {
  if (message.body.length === 0) return '';
  const body = without(parseBody(message), volatile);
  if ('bytes' in body) return `bytes ${digest(body.bytes)}`;
  const key =
    'json' in body ? `json ${stableStringify()(body.json)}` : `fields ${JSON.stringify(sortFields(body.fields))}`;
  return key.length > 200 ? digest(key) : key;
}

function leaves(value: unknown, path: string): Fields {
  const entries = typeof value === 'object' && value !== null ? Object.entries(value) : [];
  if (entries.length === 0) return [[path, restoreIntegers(JSON.stringify(value))]];
  return entries.flatMap(([key, item]) => leaves(item, path ? `${path}.${key}` : key));
}

/** Fields with their values in quotes, for showing. */
export function quoted(fields: Fields): Fields {
  return fields.map(([name, value]) => [name, JSON.stringify(value)]);
}

/** The body field by field, for explaining a difference. A body without fields has one, with no name. */
export function bodyFields(message: Message, volatile: string[][]): Fields {
  const body = without(parseBody(message), volatile);
  if ('json' in body) return leaves(body.json, '');
  if ('fields' in body) return quoted(body.fields);
  return body.bytes.length === 0
    ? []
    : quoted([
        [
          '',
          body.bytes.length <= MAX_PARSED_BYTES && isUtf8(body.bytes) ? body.bytes.toString() : summarize(body.bytes),
        ],
      ]);
}
