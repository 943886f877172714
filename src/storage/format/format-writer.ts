// Our formats, from interactions to a document. docs/format.md describes it.
import { MAX_INLINE_BYTES } from '../../limits';
import { exactJson, mimicsInteger, restoreIntegers } from '../../message/body/parsers/json';
import { settledChecksums } from '../../message/checksums/known';
import { eventSizes, sliceBy } from '../../message/events';
import { type HeaderList, TOKEN } from '../../message/headers';
import type { Interaction, Step } from '../../message/interaction';
import { type CassetteRequest, CassetteResponse, intactOriginal, type Message } from '../../message/message';
import type { SocketMessage } from '../../message/socket-message';
import { isUtf8 } from '../../platform/builtins';
import { withoutByteOrderMark } from '../../text/byte-strings';
import { withAddedKeys } from './added-keys';
import { learnSpelling } from './spelling/learn';
import { serialiseJson } from './spelling/write';

// The `json` form of a body. Each function gives it only if it reads back as the same text.

function parse(text: string): { value: unknown } | undefined {
  return mimicsInteger(text) || /\\ufdd0/i.test(text) ? undefined : exactJson(text);
}

/** The form for JSON as JSON.stringify writes it, but for integers that a double would round. */
function plainJsonForm(text: string): object | undefined {
  const margin = /^[[{]\n( {1,10}|\t)\S/.exec(text)?.[1];
  const indent = margin === '\t' ? margin : margin?.length;
  const parsed = parse(text);
  if (!parsed || restoreIntegers(JSON.stringify(parsed.value, null, indent)) !== text) return undefined;
  return { json: parsed.value, indent };
}

/** The form for an object or a list in any other regular spelling. */
function laidOutJsonForm(text: string): object | undefined {
  const bare = withoutByteOrderMark(text);
  const json = /^\s*[[{]/.test(bare) ? parse(bare)?.value : undefined;
  if (!json) return undefined;
  const spelling = learnSpelling(text);
  // A key that stands twice in one object is lost in parsing.
  if (spelling.keyOrders?.some((keys) => new Set(keys).size < keys.length)) return undefined;
  // Irregular text could be taught a wide gap, which would then be written many times over.
  const written = serialiseJson(json, spelling, text.length);
  return written === text ? { json, spelling } : undefined;
}

/** Keeps `bytes` in a side file and gives its name. Without one, every body stays in the document. */
export type SideFileWriter = (bytes: Buffer) => string;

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

function eventsForm(message: Message): object | undefined {
  const sizes = message instanceof CassetteResponse ? eventSizes(message) : undefined;
  if (!sizes) return undefined;
  const events = sliceBy(message.body, sizes);
  return events.every((event) => isUtf8(event)) ? { events: events.map(String) } : undefined;
}

function fileForm(bytes: Buffer, sideFile: SideFileWriter | undefined): object | undefined {
  return sideFile && bytes.length > MAX_INLINE_BYTES ? { file: sideFile(bytes) } : undefined;
}

// eslint-disable-next-line no-control-regex -- JSON writes each of these as six characters
const CONTROLS = /[\0-\x07\x0b\x0e-\x1a\x1c\x1d\x1f]+/g;

/** Whether the escapes of its control characters would make text longer than its base64. */
function isMostlyEscapes(text: string): boolean {
  return 5 * (text.length - text.replace(CONTROLS, '').length) > text.length / 3;
}

function inlineForm(message: Message): object {
  const text = isUtf8(message.body) ? message.body.toString() : undefined;
  if (text === undefined || isMostlyEscapes(text)) return { base64: message.body.toString('base64') };
  if (message.body.length > MAX_INLINE_BYTES) return { text };
  return plainJsonForm(text) ?? eventsForm(message) ?? laidOutJsonForm(text) ?? { text };
}

/** What a body takes in the document, before any layout. Without `hasSideFiles`, that holds even a large one. */
export function sizeInDocument({ body }: Message, hasSideFiles: boolean): number {
  if (body.length > MAX_INLINE_BYTES) return hasSideFiles ? 0 : body.length;
  return isUtf8(body) ? body.length : (body.length * 4) / 3;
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
  const { method, uri, socket, headers, partial, unknown, carries, varies } = request;
  return {
    method,
    uri,
    ...(socket && { socket }),
    headers: headerLines(headers),
    body: storeBody(request, sideFile),
    ...(partial && { partial }),
    unknown,
    carries,
    varies,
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
    varies: (content as CassetteRequest).varies,
  };
}

function storeOrder(order: Record<string, Step>): object {
  const stored = Object.entries(order).map(([key, step]) => [key, Object.keys(step).length > 1 ? step : step.number]);
  return Object.fromEntries(stored);
}

/** A time as the file has it: UTC, to the second. */
export function formatTime(date: Date): string {
  return date.toISOString().replace(/\.\d+Z$/, 'Z');
}

export function storeInteraction(interaction: Interaction, sideFile?: SideFileWriter): object {
  const { recordedAt, answeredAt, acceptedAt, request, response, error, messages, timing, addedKeys } = interaction;
  const stored = {
    // The time between the two counts, so they are equally exact.
    recordedAt: recordedAt && (answeredAt ? recordedAt.toISOString().replace('.000Z', 'Z') : formatTime(recordedAt)),
    ...(answeredAt && { answeredAt: answeredAt.toISOString() }),
    ...(acceptedAt && { acceptedAt: formatTime(acceptedAt) }),
    clock: interaction.clock || undefined,
    request: storeRequest(request, sideFile),
    ...(response ? { response: storeResponse(response, request, sideFile) } : { error }),
    ...(messages && { messages: messages.map((message) => storeMessage(message, sideFile)) }),
    variables: interaction.variables,
    order: interaction.order && storeOrder(interaction.order),
    late: interaction.late,
    turns: interaction.turns,
    unordered: interaction.unordered || undefined,
    ...(timing && { timing }),
  };
  return withAddedKeys(stored, addedKeys);
}
