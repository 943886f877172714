// Our formats, from interactions to text. docs/format.md describes it.
import { isUtf8 } from 'node:buffer';
import { MAX_INLINE_BYTES } from '../limits';
import { settledChecksums } from '../message/checksums/known';
import { eventSizes, sliceBy } from '../message/events';
import { type HeaderList, TOKEN } from '../message/headers';
import type { Interaction } from '../message/interaction';
import { restoreIntegers } from '../message/json';
import { type CassetteRequest, CassetteResponse, intactOriginal, type Message } from '../message/message';
import type { SocketMessage } from '../message/socket-message';
import { stableStringify } from '../platform/dependencies';
import { withAddedKeys } from './added-keys';
import { plainJsonForm, spelledJsonForm } from './json-form';

/** Keeps `bytes` in a side file and gives its name. Without one, every body stays in the document. */
export type SideFileWriter = (bytes: Buffer) => string;

/** The reading order of keys. Any other key follows these, by name. */
const KEY_ORDER = new Map(
  [
    'format',
    'interactions',
    'recordedAt',
    'answeredAt',
    'request',
    'response',
    'method',
    'uri',
    'socket',
    'status',
    'statusText',
    'httpVersion',
    'informational',
    'headers',
    'body',
    'sent',
    'received',
    'closed',
    'binary',
    'trailers',
    'checksums',
    'partial',
    'carries',
    'early',
    'endsAfterRequest',
    'open',
    'error',
    'messages',
    'before',
    'steps',
    'waits',
    'timing',
    'file',
    'json',
    'indent',
    'spelling',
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
const LIST_START = '"interactions": [';

// What stands before and after a value that is written inside two lists, and inside five.
const TWO_LISTS_OPEN = '[\n  [\n';
const TWO_LISTS_CLOSE = '\n  ]\n]';
const FIVE_LISTS_OPEN = '[\n  [\n    [\n      [\n        [\n          ';
const FIVE_LISTS_CLOSE = '\n        ]\n      ]\n    ]\n  ]\n]';

function rankOf(key: string): number {
  return KEY_ORDER.get(key) ?? KEY_ORDER.size;
}

function byReadingOrder(a: { key: string }, b: { key: string }): number {
  const difference = rankOf(a.key) - rankOf(b.key);
  if (difference !== 0) return difference;
  return a.key < b.key ? -1 : 1;
}

function headerLines({ raw }: HeaderList): string[] {
  const lines: string[] = [];
  // A lenient client or parser may let through what the reader would refuse, and with it the whole file.
  for (let at = 0; at < raw.length; at += 2) {
    const name = raw[at]!;
    if (!TOKEN.test(name)) continue;
    const value = raw[at + 1]!.replace(/[\r\n\0]/g, ' ');
    lines.push(`${name}: ${value}`);
  }
  return lines;
}

/** JSON with `margin` at each line break. At a body's depth, five lists around it make the engine write the margin. */
function jsonAtMargin(value: unknown, margin: string): string {
  if (margin !== BODY_MARGIN) return JSON.stringify(value, null, 2).replaceAll('\n', margin);
  const wrapped = JSON.stringify([[[[[value]]]]], null, 2);
  return wrapped.slice(FIVE_LISTS_OPEN.length, -FIVE_LISTS_CLOSE.length);
}

function eventsForm(message: Message): object | undefined {
  const sizes = message instanceof CassetteResponse ? eventSizes(message) : undefined;
  if (!sizes) return undefined;
  const events = sliceBy(message.body, sizes);
  return events.every((event) => isUtf8(event)) ? { events: events.map(String) } : undefined;
}

function fileForm(bytes: Buffer, sideFile: SideFileWriter | undefined): object | undefined {
  return sideFile && bytes.length > MAX_INLINE_BYTES ? { file: sideFile(bytes) } : undefined;
}

function inlineForm(message: Message): object {
  if (!isUtf8(message.body)) return { base64: message.body.toString('base64') };
  const text = message.body.toString();
  if (message.body.length > MAX_INLINE_BYTES) return { text };
  return plainJsonForm(text) ?? eventsForm(message) ?? spelledJsonForm(text) ?? { text };
}

function storeBody(message: Message, sideFile: SideFileWriter | undefined): object | undefined {
  const original = intactOriginal(message);
  if (message.body.length === 0 && !original) return undefined;
  const stored = fileForm(message.body, sideFile) ?? inlineForm(message);
  if (message.encoded) return { ...stored, encoded: true };
  if (!original) return stored;
  const { bytes, decodesTo } = original;
  const storedOriginal = fileForm(bytes, sideFile) ?? { base64: bytes.toString('base64') };
  return { ...stored, original: { ...storedOriginal, decodesTo } };
}

function storeRequest(request: CassetteRequest, sideFile: SideFileWriter | undefined): object {
  const { method, uri, socket, headers, partial, carries } = request;
  return {
    method,
    uri,
    ...(socket && { socket }),
    headers: headerLines(headers),
    body: storeBody(request, sideFile),
    ...(partial && { partial }),
    ...(carries && { carries }),
  };
}

function storeResponse(
  response: CassetteResponse,
  request: CassetteRequest,
  sideFile: SideFileWriter | undefined,
): object {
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
    ...(response.checksums && { checksums: Object.fromEntries(settledChecksums(response, request)) }),
    ...(early && { early }),
    ...(response.endsAfterRequest && { endsAfterRequest: true }),
    ...(open && { open }),
    ...(error && { error }),
  };
}

function storeMessage({ from, kind, code, content }: SocketMessage, sideFile: SideFileWriter | undefined): object {
  if (kind === 'close') return { closed: from, code, reason: content.text() || undefined };
  return {
    [from === 'client' ? 'sent' : 'received']: storeBody(content, sideFile) ?? { text: '' },
    binary: kind === 'binary' || undefined,
    carries: (content as CassetteRequest).carries,
  };
}

/** A time as the file spells it: UTC, to the second. */
export function spellTime(date: Date): string {
  return date.toISOString().replace(/\.\d+Z$/, 'Z');
}

/** An interaction as it stands in the document. */
export function storeInteraction(interaction: Interaction, sideFile?: SideFileWriter): object {
  const { recordedAt, answeredAt, request, response, error, messages, steps, waits, timing, addedKeys } = interaction;
  const stored = {
    recordedAt: recordedAt && spellTime(recordedAt),
    ...(answeredAt && { answeredAt: answeredAt.toISOString() }),
    request: storeRequest(request, sideFile),
    ...(response ? { response: storeResponse(response, request, sideFile) } : { error }),
    ...(messages && { messages: messages.map((message) => storeMessage(message, sideFile)) }),
    ...(steps && { steps }),
    ...(waits && { waits }),
    ...(timing && { timing }),
  };
  return withAddedKeys(stored, addedKeys);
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
  return restoreIntegers(outline).replace(/(\n +)("json"|"headers"): 0/g, (_, margin: string, key: string) => {
    const json = jsonAtMargin(setAside[next], margin);
    next++;
    return `${margin}${key}: ${restoreIntegers(json)}`;
  });
}

/** The text of one stored interaction, as it stands in the document. */
export function writeInteraction(stored: object): Buffer {
  // Two lists around it give it the margin that it has there.
  const wrapped = writeSorted([[stored]]);
  return Buffer.from(wrapped.slice(TWO_LISTS_OPEN.length, -TWO_LISTS_CLOSE.length));
}

/** The text of a cassette, in pieces. `extras` are keys that a person added at the top of the document. */
export function writeDocument(interactions: Buffer[], format: number, extras: object = {}): Buffer[] {
  const outline = `${writeSorted({ ...extras, format, interactions: [] })}\n`;
  if (interactions.length === 0) return [Buffer.from(outline)];
  const insideList = outline.indexOf(LIST_START) + LIST_START.length;
  const opening = Buffer.from(`${outline.slice(0, insideList)}\n`);
  const closing = Buffer.from(`\n  ${outline.slice(insideList)}`);
  const separated = interactions.flatMap((interaction, index) => (index === 0 ? [interaction] : [COMMA, interaction]));
  return [opening, ...separated, closing];
}
