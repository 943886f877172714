// Format 1, from interactions to text. docs/format.md describes it.
import { isUtf8 } from 'node:buffer';
import { MAX_INLINE_BYTES } from '../limits';
import { eventSizes, sliceBy } from '../message/events';
import { type HeaderList, TOKEN } from '../message/headers';
import type { Interaction } from '../message/interaction';
import { mimicsInteger, restoreIntegers, tryParseJson } from '../message/json';
import { type CassetteRequest, CassetteResponse, intactOriginal, type Message } from '../message/message';
import { stableStringify } from '../platform/dependencies';
import { FORMAT } from './format-reader';

/** Keeps `bytes` in a side file and gives its name. Without one, every body stays in the document. */
export type SideFileWriter = (bytes: Buffer) => string;

/** The reading order of keys. Any other key follows these, by name. */
const KEY_ORDER = new Map(
  [
    'format',
    'interactions',
    'recordedAt',
    'request',
    'response',
    'method',
    'uri',
    'status',
    'statusText',
    'httpVersion',
    'informational',
    'headers',
    'body',
    'trailers',
    'partial',
    'carries',
    'early',
    'open',
    'error',
    'timing',
    'file',
    'json',
    'indent',
    'events',
    'text',
    'base64',
    'encoded',
    'original',
    'decodesTo',
    'name',
    'code',
    'message',
  ].map((key, rank) => [key, rank]),
);

const BODY_MARGIN = `\n${' '.repeat(10)}`;
const COMMA = Buffer.from(',\n');

function byReadingOrder({ key: a }: { key: string }, { key: b }: { key: string }): number {
  return (KEY_ORDER.get(a) ?? KEY_ORDER.size) - (KEY_ORDER.get(b) ?? KEY_ORDER.size) || (a < b ? -1 : 1);
}

function headerLines({ raw }: HeaderList): string[] {
  const lines: string[] = [];
  // A lenient client or parser may let through what the reader would refuse, and with it the whole file.
  for (let at = 0; at < raw.length; at += 2)
    if (TOKEN.test(raw[at]!)) lines.push(`${raw[at]}: ${raw[at + 1]!.replace(/[\r\n\0]/g, ' ')}`);
  return lines;
}

/** JSON as it stands in a body's `json` key, five levels deep. The lists around it make the engine write the margin. */
function atBodyDepth(value: unknown): string {
  return JSON.stringify([[[[[value]]]]], null, 2).slice(
    '[\n  [\n    [\n      [\n        [\n          '.length,
    -'\n        ]\n      ]\n    ]\n  ]\n]'.length,
  );
}

function jsonForm(text: string): object | undefined {
  const parsed = mimicsInteger(text) ? undefined : tryParseJson(text);
  if (!parsed) return undefined;
  const margin = /^[[{]\n( {1,10}|\t)\S/.exec(text)?.[1];
  const indent = margin === '\t' ? margin : margin?.length;
  return JSON.stringify(parsed.value, null, indent) === text
    ? { json: parsed.value, ...(indent && { indent }) }
    : undefined;
}

function eventsForm(message: Message): object | undefined {
  const sizes = message instanceof CassetteResponse ? eventSizes(message) : undefined;
  const events = sizes && sliceBy(message.body, sizes);
  return events?.every((event) => isUtf8(event)) ? { events: events.map(String) } : undefined;
}

function fileForm(bytes: Buffer, sideFile: SideFileWriter | undefined): object | undefined {
  return sideFile && bytes.length > MAX_INLINE_BYTES ? { file: sideFile(bytes) } : undefined;
}

function inlineForm(message: Message): object {
  if (!isUtf8(message.body)) return { base64: message.body.toString('base64') };
  const text = message.body.toString();
  return (message.body.length <= MAX_INLINE_BYTES && (jsonForm(text) ?? eventsForm(message))) || { text };
}

function storeBody(message: Message, sideFile: SideFileWriter | undefined): object | undefined {
  const original = intactOriginal(message);
  if (message.body.length === 0 && !original) return undefined;
  const stored = fileForm(message.body, sideFile) ?? inlineForm(message);
  if (message.encoded) return { ...stored, encoded: true };
  if (!original) return stored;
  return {
    ...stored,
    original: {
      ...(fileForm(original.bytes, sideFile) ?? { base64: original.bytes.toString('base64') }),
      decodesTo: original.decodesTo,
    },
  };
}

function storeRequest(request: CassetteRequest, sideFile: SideFileWriter | undefined): object {
  const { method, uri, headers, partial, carries } = request;
  return {
    method,
    uri,
    headers: headerLines(headers),
    body: storeBody(request, sideFile),
    ...(partial && { partial }),
    ...(carries && { carries }),
  };
}

function storeResponse(response: CassetteResponse, sideFile: SideFileWriter | undefined): object {
  const { status, statusText, httpVersion, informational, headers, trailers, early, open, error } = response;
  return {
    status,
    statusText,
    headers: headerLines(headers),
    body: storeBody(response, sideFile),
    ...(httpVersion && { httpVersion }),
    ...(informational && {
      informational: informational.map((reply) => ({ ...reply, headers: headerLines(reply.headers) })),
    }),
    ...(trailers && { trailers: headerLines(trailers) }),
    ...(early && { early }),
    ...(open && { open }),
    ...(error && { error }),
  };
}

/** A time as the file spells it: UTC, to the second. */
export function spellTime(date: Date): string {
  return date.toISOString().replace(/\.\d+Z$/, 'Z');
}

/** An interaction as it stands in the document. */
export function storeInteraction(
  { recordedAt, request, response, error, timing }: Interaction,
  sideFile?: SideFileWriter,
): object {
  return {
    recordedAt: recordedAt && spellTime(recordedAt),
    request: storeRequest(request, sideFile),
    ...(response ? { response: storeResponse(response, sideFile) } : { error }),
    ...(timing && { timing }),
  };
}

/** Sorts keys into reading order. A JSON body keeps its own, and headers have none, so each sits out as a 0 and is put back. */
function writeSorted(document: object): string {
  const held: unknown[] = [];
  const replacer = (key: string | number, value: unknown): unknown =>
    (key === 'json' || key === 'headers') && value !== undefined ? (held.push(value), 0) : value;
  const outline = stableStringify()(document, { space: 2, cmp: byReadingOrder, collapseEmpty: true, replacer })!;
  let next = 0;
  return outline.replace(/(\n +)("json"|"headers"): 0/g, (_, margin: string, key: string) => {
    const value = held[next++];
    return `${margin}${key}: ${restoreIntegers(margin === BODY_MARGIN ? atBodyDepth(value) : JSON.stringify(value, null, 2).replaceAll('\n', margin))}`;
  });
}

/** The text of one stored interaction, as it stands in the document. */
export function writeInteraction(stored: object): Buffer {
  return Buffer.from(writeSorted([[stored]]).slice('[\n  [\n'.length, -'\n  ]\n]'.length));
}

/** The text of a cassette, in pieces. `extras` are keys that a person added at the top of the document. */
export function writeDocument(interactions: Buffer[], extras: object = {}): Buffer[] {
  const outline = `${writeSorted({ ...extras, format: FORMAT, interactions: [] })}\n`;
  if (interactions.length === 0) return [Buffer.from(outline)];
  const inside = outline.indexOf('"interactions": [') + '"interactions": ['.length;
  const separated = interactions.flatMap((interaction, index) => (index === 0 ? [interaction] : [COMMA, interaction]));
  return [Buffer.from(`${outline.slice(0, inside)}\n`), ...separated, Buffer.from(`\n  ${outline.slice(inside)}`)];
}
