// Our formats, from a parsed document to interactions. docs/format.md describes it.
import { CassetteError, messageOf } from '../../errors';
import { noteAccepted } from '../../message/accepted';
import { type Failure, failureOf } from '../../message/failure';
import { HeaderList, headerValue, TOKEN } from '../../message/headers';
import type { Interaction, Timing } from '../../message/interaction';
import { CassetteRequest, CassetteResponse, type Informational } from '../../message/message';
import { isWholeUri } from '../../message/uri';
import type { Fields } from '../../options/check';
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
  readDate,
  readDelay,
  readFields,
  readList,
  readMap,
  readNamedLists,
  readText,
  readTextMap,
  readTrue,
  withKeys,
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
  return withKeys(request, stored, place, {
    socket: readText,
    partial: readTrue,
    unknown: readNamedLists,
    carries: readTextMap,
    varies: readNamedLists,
  });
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
  return withKeys(response, stored, place, {
    httpVersion: readHttpVersion,
    informational: (list, at) => readList(list, at, (head, own) => readHead(head, own, 100, 199)),
    trailers: readHeaders,
    error: readFailure,
    checksums: readChecksums,
    early: readTrue,
    endsAfterRequest: readTrue,
    open: readTrue,
  });
}

function readTiming(value: unknown, place: Place): Timing {
  return withKeys<Timing>({ response: 0 }, readFields(value, place), place, {
    response: (delay, at) => readDelay(delay ?? 0, at),
    events: (list, at) => readList(list, at, readDelay),
  });
}

function readInteraction(value: unknown, place: Place, sideFile: SideFileReader): Interaction {
  const stored = readFields(value, place);
  const interaction: Interaction = { request: readRequest(stored.request, [...place, 'request'], sideFile) };
  const isHandshake = stored.messages !== undefined;
  if (stored.error === undefined) {
    interaction.response = readResponse(stored.response, [...place, 'response'], sideFile, isHandshake);
  } else if (stored.response !== undefined) throw new Malformed(place, 'must have a response or an error, not both.');
  if (isHandshake && interaction.response?.status !== 101) {
    throw new Malformed([...place, 'messages'], 'needs a response with the status 101.');
  }
  withKeys(interaction, stored, place, {
    error: readFailure,
    recordedAt: readDate,
    answeredAt: readDate,
    acceptedAt: readDate,
    messages: (list, at) => readList(list, at, (item, own) => readMessage(item, own, sideFile)),
    variables: (map, at) => readMap(map, at, readTextMap),
    clock: readTrue,
    unordered: readTrue,
    timing: readTiming,
  });
  readOrderInto(interaction, stored, place);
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
