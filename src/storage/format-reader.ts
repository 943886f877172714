// Format 1, from a parsed document to interactions. docs/format.md describes it.
import { STATUS_CODES } from 'node:http';
import { CassetteError, messageOf } from '../errors';
import { MAX_JSON_DEPTH } from '../limits';
import { type Failure, failureOf } from '../message/failure';
import { HeaderList, headerValue, TOKEN } from '../message/headers';
import type { Interaction, Timing } from '../message/interaction';
import { restoreIntegers } from '../message/json';
import { CassetteRequest, CassetteResponse, type Informational, type Message } from '../message/message';
import { isWholeUri } from '../message/uri';
import { isObject } from '../options/check';
import { Malformed, type Place } from './unreadable';

/** The newest format that this release reads, and the one that it writes. */
export const FORMAT = 1;

/** Gives the bytes of the side file that a document names at `place`. */
export type SideFileReader = (name: string, place: Place) => Buffer;

type Fields = Record<string, unknown>;

const BODY_FORMS = ['file', 'json', 'events', 'text', 'base64'] as const;

function fields(value: unknown, place: Place): Fields {
  if (!isObject(value)) throw new Malformed(place, value === undefined ? 'is missing.' : 'must be an object.');
  return value;
}

function list<T>(value: unknown, place: Place, read: (item: unknown, place: Place) => T): T[] {
  if (!Array.isArray(value)) throw new Malformed(place, value === undefined ? 'is missing.' : 'must be a list.');
  return value.map((item, index) => read(item, [...place, index]));
}

function text(value: unknown, place: Place): string {
  if (typeof value !== 'string') throw new Malformed(place, value === undefined ? 'is missing.' : 'must be a string.');
  return value;
}

function flag(stored: Fields, key: string, place: Place): boolean {
  if (stored[key] !== undefined && typeof stored[key] !== 'boolean')
    throw new Malformed([...place, key], 'must be true or false.');
  return stored[key] === true;
}

function delay(value: unknown, place: Place): number {
  if (typeof value !== 'number' || !(value >= 0 && value < 2 ** 31))
    throw new Malformed(place, 'must be a number of milliseconds.');
  return value;
}

function readHeaders(value: unknown, place: Place): HeaderList {
  const headers = new HeaderList();
  if (value === undefined) return headers;
  if (!Array.isArray(value)) throw new Malformed(place, 'must be a list of "Name: value" strings.');
  value.forEach((line: unknown, index) => {
    const colon = typeof line === 'string' ? line.indexOf(':') : -1;
    if (typeof line !== 'string' || colon === -1)
      throw new Malformed([...place, index], 'must be a string of the form "Name: value".');
    try {
      headers.append(line.slice(0, colon), line.slice(line[colon + 1] === ' ' ? colon + 2 : colon + 1));
    } catch (error) {
      throw new Malformed([...place, index], `is not one header. ${messageOf(error)}`);
    }
  });
  return headers;
}

function readBase64(value: unknown, place: Place): Buffer {
  const digits = text(value, place)
    .replace(/\s+/g, '')
    .replace(/={1,2}$/, '');
  // Node's decoder skips what it does not know, which would turn damage into wrong bytes.
  if (/[^\w+/-]/.test(digits) || digits.length % 4 === 1) throw new Malformed(place, 'is not base64.');
  return Buffer.from(digits, 'base64');
}

function readJson({ json, indent }: Fields, place: Place): Buffer {
  if (indent !== undefined && indent !== '\t' && !(typeof indent === 'number' && indent >= 0 && indent <= 10)) {
    throw new Malformed([...place, 'indent'], 'must be a number of spaces up to 10, or "\\t".');
  }
  try {
    return Buffer.from(restoreIntegers(JSON.stringify(json, null, indent)));
  } catch {
    throw new Malformed(
      [...place, 'json'],
      `nests too deeply. Write JSON of more than ${MAX_JSON_DEPTH} levels in the "text" form.`,
    );
  }
}

function readBytes(stored: Fields, place: Place, sideFile: SideFileReader): Buffer {
  const forms = BODY_FORMS.filter((form) => stored[form] !== undefined);
  if (forms.length !== 1) throw new Malformed(place, `must have exactly one of the keys ${BODY_FORMS.join(', ')}.`);
  const at = [...place, forms[0]!];
  switch (forms[0]!) {
    case 'file':
      return sideFile(text(stored.file, at), at);
    case 'json':
      return readJson(stored, place);
    case 'events':
      return Buffer.from(list(stored.events, at, text).join(''));
    case 'text':
      return Buffer.from(text(stored.text, at));
    case 'base64':
      return readBase64(stored.base64, at);
  }
}

function readBody(message: Message, value: unknown, place: Place, sideFile: SideFileReader): void {
  if (value === undefined) return;
  if (!isObject(value)) throw new Malformed(place, 'must be an object, such as { "text": "hello" } or { "json": {} }.');
  message.body = readBytes(value, place, sideFile);
  if (flag(value, 'encoded', place)) message.encoded = true;
  if (message instanceof CassetteResponse && value.events)
    message.eventSizes = (value.events as string[]).map((event) => Buffer.byteLength(event));
  if (value.original === undefined) return;
  const at = [...place, 'original'];
  const original = fields(value.original, at);
  message.original = {
    bytes: readBytes(original, at, sideFile),
    decodesTo: text(original.decodesTo, [...at, 'decodesTo']),
  };
}

function readRequest(value: unknown, place: Place, sideFile: SideFileReader): CassetteRequest {
  const stored = fields(value, place);
  const method = text(stored.method, [...place, 'method']);
  if (!TOKEN.test(method)) throw new Malformed([...place, 'method'], 'is not an HTTP method.');
  const uri = text(stored.uri, [...place, 'uri']);
  if (!isWholeUri(uri))
    throw new Malformed([...place, 'uri'], 'must be a whole URL, such as "https://example.com/path".');
  const request = new CassetteRequest(method.toUpperCase(), uri, readHeaders(stored.headers, [...place, 'headers']));
  readBody(request, stored.body, [...place, 'body'], sideFile);
  if (flag(stored, 'partial', place)) request.partial = true;
  if (stored.carries !== undefined) {
    const at = [...place, 'carries'];
    request.carries = Object.fromEntries(
      Object.entries(fields(stored.carries, at)).map(([id, slot]) => [id, text(slot, [...at, id])]),
    );
  }
  return request;
}

function readHead(value: unknown, place: Place, lowest: number, highest: number): Informational {
  const { status, statusText, headers } = fields(value, place);
  if (typeof status !== 'number' || !Number.isInteger(status) || status < lowest || status > highest) {
    throw new Malformed(
      [...place, 'status'],
      status === undefined ? 'is missing.' : `must be a number from ${lowest} to ${highest}, without quotes.`,
    );
  }
  const reason = statusText === undefined ? (STATUS_CODES[status] ?? '') : text(statusText, [...place, 'statusText']);
  if (/[\r\n\0]/.test(reason))
    throw new Malformed(
      [...place, 'statusText'],
      'holds a line break or a NUL, which would start a header. Remove it.',
    );
  return {
    status,
    statusText: headerValue('statusText', reason),
    headers: readHeaders(headers, [...place, 'headers']),
  };
}

function readFailure(value: unknown, place: Place): Failure {
  const { code, message } = fields(value, place);
  if (code !== undefined || message === undefined) text(code, [...place, 'code']);
  return failureOf({ ...(value as Fields), message: text(message ?? code, [...place, 'message']) });
}

function readResponse(value: unknown, place: Place, sideFile: SideFileReader): CassetteResponse {
  const { status, statusText, headers } = readHead(value, place, 200, 999);
  const stored = value as Fields;
  const response = new CassetteResponse(status, statusText, headers);
  readBody(response, stored.body, [...place, 'body'], sideFile);
  if (stored.httpVersion !== undefined) {
    response.httpVersion = text(stored.httpVersion, [...place, 'httpVersion']);
    if (!/^\d(\.\d)?$/.test(response.httpVersion))
      throw new Malformed([...place, 'httpVersion'], 'must be a version such as "1.0" or "2".');
  }
  if (stored.informational !== undefined)
    response.informational = list(stored.informational, [...place, 'informational'], (item, at) =>
      readHead(item, at, 100, 199),
    );
  if (stored.trailers !== undefined) response.trailers = readHeaders(stored.trailers, [...place, 'trailers']);
  if (stored.error !== undefined) response.error = readFailure(stored.error, [...place, 'error']);
  if (flag(stored, 'early', place)) response.early = true;
  if (flag(stored, 'open', place)) response.open = true;
  return response;
}

function readTiming(value: unknown, place: Place): Timing {
  const { response, events } = fields(value, place);
  return {
    response: delay(response ?? 0, [...place, 'response']),
    ...(events !== undefined && { events: list(events, [...place, 'events'], delay) }),
  };
}

function readDate(value: unknown, place: Place): Date {
  const spelled = text(value, place);
  const match = /^\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(Z|[+-]\d\d:?\d\d)?)?$/.exec(spelled);
  // JavaScript would read a time without a zone as local time.
  const date = new Date(match && spelled.length > 10 && !match[1] ? `${spelled}Z` : spelled);
  if (!match || Number.isNaN(date.getTime()))
    throw new Malformed(place, 'must be a time such as "2026-01-31T09:00:00Z".');
  return date;
}

/** One item of a document's `interactions`. */
export function readInteraction(value: unknown, place: Place, sideFile: SideFileReader): Interaction {
  const stored = fields(value, place);
  const interaction: Interaction = { request: readRequest(stored.request, [...place, 'request'], sideFile) };
  if (stored.error === undefined)
    interaction.response = readResponse(stored.response, [...place, 'response'], sideFile);
  else if (stored.response === undefined) interaction.error = readFailure(stored.error, [...place, 'error']);
  else throw new Malformed(place, 'must have a response or an error, not both.');
  if (stored.recordedAt !== undefined) interaction.recordedAt = readDate(stored.recordedAt, [...place, 'recordedAt']);
  if (stored.timing !== undefined) interaction.timing = readTiming(stored.timing, [...place, 'timing']);
  return interaction;
}

/** The interactions of a format 1 document. Throws `Malformed` for a value that it can't use. */
export function readDocument(path: string, document: unknown, sideFile: SideFileReader): Interaction[] {
  const { format = FORMAT, interactions } = fields(document, []);
  if (typeof format !== 'number' || !Number.isInteger(format) || format < 1)
    throw new Malformed(['format'], `must be the number ${FORMAT}.`);
  if (format > FORMAT) {
    throw new CassetteError(
      'ERR_CASSETTE_VERSION',
      `${path} is in format ${format}, and this release reads up to format ${FORMAT}. Upgrade cassette-deck.`,
    );
  }
  return list(interactions, ['interactions'], (item, place) => readInteraction(item, place, sideFile));
}
