// Our formats, from a parsed document to interactions. docs/format.md describes it.
import { CassetteError, messageOf } from '../../errors';
import { noteAccepted } from '../../message/accepted';
import { type Failure, failureOf } from '../../message/failure';
import { HeaderList, headerValue, TOKEN } from '../../message/headers';
import type { Interaction, Timing } from '../../message/interaction';
import { CassetteRequest, CassetteResponse, type Informational } from '../../message/message';
import { isWholeUri } from '../../message/uri';
import { STATUS_CODES } from '../../platform/builtins';
import { addedKeysOf } from './added-keys';
import { readBodyInto, type SideFileReader } from './body-reader';
import { inferChecksums, readChecksums } from './checksums-reader';
import { readMessage } from './conversation-reader';
import { readFormat2Order } from './format-2-order';
import { FORMAT } from './keys';
import { readOrderInto } from './order-reader';
import { Malformed, type Place } from './unreadable';
import {
  type Fields,
  readDate,
  readDelay,
  readFields,
  readFlag,
  readList,
  readMap,
  readNamedLists,
  readText,
  wrongValue,
} from './value-reader';

function isWholeNumber(value: unknown): value is number {
  return Number.isInteger(value);
}

/** Headers or trailers, from a list of "Name: value" lines. A missing list is an empty one. */
function readHeaders(value: unknown, place: Place): HeaderList {
  const headers = new HeaderList();
  if (value === undefined) return headers;
  if (!Array.isArray(value)) throw new Malformed(place, 'must be a list of "Name: value" strings.');
  for (const [index, line] of value.entries()) {
    const colon = typeof line === 'string' ? line.indexOf(':') : -1;
    if (colon === -1) throw new Malformed([...place, index], 'must be a string of the form "Name: value".');
    try {
      headers.append(line.slice(0, colon), line.slice(line[colon + 1] === ' ' ? colon + 2 : colon + 1));
    } catch (error) {
      throw new Malformed([...place, index], `is not one header. ${messageOf(error)}`);
    }
  }
  return headers;
}

function readRequest(value: unknown, place: Place, sideFile: SideFileReader): CassetteRequest {
  const stored = readFields(value, place);
  const method = readText(stored.method, [...place, 'method']);
  if (!TOKEN.test(method)) throw new Malformed([...place, 'method'], 'is not an HTTP method.');
  const uri = readText(stored.uri, [...place, 'uri']);
  if (!isWholeUri(uri)) {
    throw new Malformed([...place, 'uri'], 'must be a whole URL, such as "https://example.com/path".');
  }
  const headers = readHeaders(stored.headers, [...place, 'headers']);
  const request = new CassetteRequest(method.toUpperCase(), uri, headers);
  readBodyInto(request, stored.body, [...place, 'body'], sideFile);
  if (stored.socket !== undefined) request.socket = readText(stored.socket, [...place, 'socket']);
  if (readFlag(stored, 'partial', place)) request.partial = true;
  if (stored.unknown !== undefined) request.unknown = readNamedLists(stored.unknown, [...place, 'unknown']);
  if (stored.carries !== undefined) request.carries = readMap(stored.carries, [...place, 'carries'], readText);
  if (stored.varies !== undefined) request.varies = readNamedLists(stored.varies, [...place, 'varies']);
  return request;
}

function readHead(value: unknown, place: Place, lowest: number, highest: number): Informational {
  const { status, statusText, headers } = readFields(value, place);
  if (!isWholeNumber(status) || status < lowest || status > highest) {
    throw wrongValue(status, [...place, 'status'], `a number from ${lowest} to ${highest}, without quotes`);
  }
  const reason =
    statusText === undefined ? (STATUS_CODES[status] ?? '') : readText(statusText, [...place, 'statusText']);
  if (/[\r\n\0]/.test(reason)) {
    throw new Malformed(
      [...place, 'statusText'],
      'holds a line break or a NUL, which would start a header. Remove it.',
    );
  }
  return {
    status,
    statusText: headerValue('statusText', reason),
    headers: readHeaders(headers, [...place, 'headers']),
  };
}

function readInformational(value: unknown, place: Place): Informational {
  return readHead(value, place, 100, 199);
}

/** A failure needs a code or a message. With only a code, that is its message too. */
function readFailure(value: unknown, place: Place): Failure {
  const stored = readFields(value, place);
  const hasOnlyMessage = stored.code === undefined && stored.message !== undefined;
  const code = hasOnlyMessage ? undefined : readText(stored.code, [...place, 'code']);
  const message = readText(stored.message ?? code, [...place, 'message']);
  return failureOf({ ...stored, message });
}

function readHttpVersion(value: unknown, place: Place): string {
  const version = readText(value, place);
  if (!/^\d(\.\d)?$/.test(version)) throw new Malformed(place, 'must be a version such as "1.0" or "2".');
  return version;
}

function readResponse(value: unknown, place: Place, sideFile: SideFileReader, isHandshake: boolean): CassetteResponse {
  const stored = readFields(value, place);
  const { status, statusText, headers } = readHead(stored, place, isHandshake ? 101 : 200, 999);
  const response = new CassetteResponse(status, statusText, headers);
  readBodyInto(response, stored.body, [...place, 'body'], sideFile);
  if (stored.httpVersion !== undefined) {
    response.httpVersion = readHttpVersion(stored.httpVersion, [...place, 'httpVersion']);
  }
  if (stored.informational !== undefined) {
    response.informational = readList(stored.informational, [...place, 'informational'], readInformational);
  }
  if (stored.trailers !== undefined) response.trailers = readHeaders(stored.trailers, [...place, 'trailers']);
  if (stored.error !== undefined) response.error = readFailure(stored.error, [...place, 'error']);
  if (stored.checksums !== undefined) response.checksums = readChecksums(stored.checksums, [...place, 'checksums']);
  if (readFlag(stored, 'early', place)) response.early = true;
  if (readFlag(stored, 'endsAfterRequest', place)) response.endsAfterRequest = true;
  if (readFlag(stored, 'open', place)) response.open = true;
  return response;
}

function readTiming(value: unknown, place: Place): Timing {
  const { response, events } = readFields(value, place);
  const timing: Timing = { response: readDelay(response ?? 0, [...place, 'response']) };
  if (events !== undefined) timing.events = readList(events, [...place, 'events'], readDelay);
  return timing;
}

function readInteraction(value: unknown, place: Place, sideFile: SideFileReader): Interaction {
  const stored = readFields(value, place);
  const interaction: Interaction = { request: readRequest(stored.request, [...place, 'request'], sideFile) };
  if (stored.error === undefined) {
    interaction.response = readResponse(
      stored.response,
      [...place, 'response'],
      sideFile,
      stored.messages !== undefined,
    );
  } else {
    if (stored.response !== undefined) throw new Malformed(place, 'must have a response or an error, not both.');
    interaction.error = readFailure(stored.error, [...place, 'error']);
  }
  if (stored.recordedAt !== undefined) interaction.recordedAt = readDate(stored.recordedAt, [...place, 'recordedAt']);
  for (const key of ['answeredAt', 'acceptedAt'] as const) {
    if (stored[key] !== undefined) interaction[key] = readDate(stored[key], [...place, key]);
  }
  if (stored.messages !== undefined) {
    if (interaction.response?.status !== 101) {
      throw new Malformed([...place, 'messages'], 'needs a response with the status 101.');
    }
    interaction.messages = readList(stored.messages, [...place, 'messages'], (item, at) =>
      readMessage(item, at, sideFile),
    );
  }
  if (stored.variables !== undefined) {
    interaction.variables = readMap(stored.variables, [...place, 'variables'], (each, at) =>
      readMap(each, at, readText),
    );
  }
  if (readFlag(stored, 'clock', place)) interaction.clock = true;
  readOrderInto(interaction, stored, place);
  if (readFlag(stored, 'unordered', place)) interaction.unordered = true;
  if (stored.timing !== undefined) interaction.timing = readTiming(stored.timing, [...place, 'timing']);
  const addedKeys = addedKeysOf(stored);
  if (addedKeys) interaction.addedKeys = addedKeys;
  noteAccepted(interaction);
  inferChecksums(interaction);
  return interaction;
}

/** The interactions of a document. Throws `Malformed` for a value that it can't use. */
export function readDocument(path: string, document: unknown, sideFile: SideFileReader): Interaction[] {
  const { format = 1, interactions } = readFields(document, []);
  if (!isWholeNumber(format) || format < 1) {
    throw new Malformed(['format'], `must be a whole number from 1 to ${FORMAT}.`);
  }
  if (format > FORMAT) {
    throw new CassetteError(
      'ERR_CASSETTE_VERSION',
      `${path} is in format ${format}, and this release reads up to format ${FORMAT}. Upgrade cassette-deck.`,
    );
  }
  const read = readList(interactions, ['interactions'], (item, place) => readInteraction(item, place, sideFile));
  readFormat2Order(read, interactions as Fields[]);
  return read;
}
