// What a stub answers with, from what the user wrote to a reply that a transport plays.
import type { Params } from '../matching/url-pattern';
import { failureGiving, systemFailure } from '../message/failure';
import { responseFromFetch } from '../message/fetch';
import { headersFrom, type HeadersLike, headerValue } from '../message/headers';
import { allowsBody } from '../message/interaction';
import { type CassetteRequest, CassetteResponse, EMPTY, setWireBody } from '../message/message';
import { PASS_THROUGH } from '../options/arguments';
import { aStatus, type Check, expecting, isError, isObject, optionError, shapeOf } from '../options/check';
import { STATUS_CODES, types } from '../platform/builtins';
import type { Reply } from '../scope/scope';

/** A request as a stub sees it. */
export interface StubRequest extends CassetteRequest {
  /** The values of the pattern's `:name` segments, or of its RegExp's named groups. */
  params: Params;
}

/** A response, or an error in its place. Give at most one of `json`, `text`, `bytes`, `events` and `error`. */
export interface ReplyInit {
  /**
   * The status code.
   * @default 200
   */
  status?: number;
  /**
   * The reason phrase.
   * @default the usual phrase for the status
   */
  statusText?: string;
  /**
   * The response's headers, as an object or as pairs. `Content-Type` and the framing are added if you leave them out.
   */
  headers?: HeadersLike;
  /**
   * Milliseconds to wait before the response or the error.
   * @default 0
   */
  delay?: number;
  /** A value to send as `application/json`. */
  json?: unknown;
  /** A body to send as `text/plain`. */
  text?: string;
  /** A body to send as `application/octet-stream`. Under a `Content-Encoding`, give the compressed bytes. */
  bytes?: Uint8Array | ArrayBuffer;
  /**
   * Sent one at a time as `text/event-stream`: a string as it is, and anything else as `data: <JSON>`.
   * @example
   * { events: [{ text: 'Hi' }, 'data: [DONE]\n\n'] }
   */
  events?: readonly unknown[];
  /** Fails the request with a code such as `'ECONNRESET'`, or with this error. */
  error?: string | Error;
}

/** One answer. */
export type ReplyOutcome = ReplyInit | Response | typeof PASS_THROUGH;

/** Makes an answer from the request. `undefined` leaves the request to the other stubs. */
export type Responder = (
  request: StubRequest,
) => ReplyOutcome | undefined | void | Promise<ReplyOutcome | undefined | void>;

/** An answer, a function that gives one, or a list of either, whose last entry repeats. */
export type StubReply = ReplyOutcome | Responder | readonly (ReplyOutcome | Responder)[];

const aString = expecting('a string', (value) => typeof value === 'string');
const anything: Check = () => {};

const checkInit = shapeOf(
  {
    status: aStatus,
    statusText: aString,
    headers: expecting('an object or a list of pairs', (value) =>
      Array.isArray(value) ? value.every(Array.isArray) : isObject(value),
    ),
    delay: expecting('a number of milliseconds', (value) => typeof value === 'number' && value >= 0 && value < 2 ** 31),
    json: anything,
    text: aString,
    bytes: expecting(
      'a Buffer, a Uint8Array or an ArrayBuffer',
      (value) => types.isUint8Array(value) || types.isAnyArrayBuffer(value),
    ),
    events: expecting('a list', Array.isArray),
    error: expecting(
      "an Error or a code such as 'ECONNRESET'",
      (value) => (typeof value === 'string' && value !== '') || isError(value),
    ),
  } satisfies Record<keyof ReplyInit, Check>,
  { body: 'text', data: 'json' },
);

const BODY_TYPES = {
  json: 'application/json',
  text: 'text/plain; charset=utf-8',
  bytes: 'application/octet-stream',
  events: 'text/event-stream',
  error: '',
};

const BODY_KINDS = Object.keys(BODY_TYPES) as (keyof typeof BODY_TYPES)[];

function jsonText(value: unknown, place: string): string {
  try {
    const text = JSON.stringify(value);
    if (text !== undefined) return text;
  } catch {
    // It holds a BigInt, or itself.
  }
  throw optionError(`${place} has no JSON form. Give plain data, or write it out as text.`);
}

function eventBytes(event: unknown, place: string): Buffer {
  if (typeof event === 'string') return Buffer.from(event);
  return Buffer.from(`data: ${jsonText(event, place)}\n\n`);
}

function piecesOf({ json, text, bytes, events }: ReplyInit, place: string): Buffer[] {
  if (events) return events.map((event, index) => eventBytes(event, `${place}.events[${index}]`));
  if (bytes) return [Buffer.from(new Uint8Array(bytes))];
  if (json !== undefined) return [Buffer.from(jsonText(json, `${place}.json`))];
  return [Buffer.from(text ?? '')];
}

function fromInit(init: ReplyInit, place: string): Reply {
  checkInit(init, place);
  const kinds = BODY_KINDS.filter((kind) => init[kind] !== undefined);
  if (kinds.length > 1) throw optionError(`${place} has both ${kinds[0]} and ${kinds[1]}. Give only one.`);
  const { status = 200, statusText = STATUS_CODES[status] ?? '', delay, error, events } = init;
  const timing = delay ? { response: delay } : undefined;
  if (error !== undefined) {
    const failure = typeof error === 'string' ? systemFailure(error) : failureGiving(error);
    return { error: failure, timing };
  }

  const pieces = piecesOf(init, place);
  const headers = headersFrom(init.headers ?? {});
  const body = pieces.length > 0 ? Buffer.concat(pieces) : EMPTY;
  const response = new CassetteResponse(status, headerValue('statusText', statusText), headers, body);
  // Bytes under a Content-Encoding are sent as they are. Any other body is compressed to suit the header.
  if (init.bytes) setWireBody(response, response.body);
  if (events) response.eventSizes = pieces.map(({ length }) => length);
  const [kind] = kinds;
  if (kind && !headers.has('content-type')) headers.append('Content-Type', BODY_TYPES[kind]);
  const hasFraming = headers.has('content-length') || headers.has('transfer-encoding');
  if (allowsBody('GET', status) && !hasFraming) {
    if (events) headers.append('Transfer-Encoding', 'chunked');
    else headers.append('Content-Length', String(response.body.length));
  }
  return { response, timing };
}

/** A Response can be read once, and may have to answer many requests. */
const readResponses = new WeakMap<Response, Promise<Reply>>();

function readResponse(source: Response): Promise<Reply> {
  if (source.type === 'error') return Promise.resolve({ error: systemFailure('ECONNRESET') });
  return responseFromFetch(source).then((response) => ({ response }));
}

function fromResponse(source: Response, place: string): Promise<Reply> {
  const known = readResponses.get(source);
  if (known) return known;
  if (source.bodyUsed) {
    throw optionError(`${place} is a Response whose body has been read. Give a new one, or a clone.`);
  }
  const reply = readResponse(source);
  // If no request comes, nobody is there to hear that the body could not be read.
  reply.catch(() => {});
  readResponses.set(source, reply);
  return reply;
}

/** Goes by shape, since a Response may come from another copy of fetch. */
function isResponse(outcome: ReplyOutcome): outcome is Response {
  return typeof (outcome as Response | undefined)?.arrayBuffer === 'function';
}

/** Checks an answer, and gives what to play. `place` names it in errors. */
export function prepare(outcome: ReplyOutcome, place: string): Reply | Promise<Reply> | typeof PASS_THROUGH {
  if (outcome === PASS_THROUGH) return outcome;
  return isResponse(outcome) ? fromResponse(outcome, place) : fromInit(outcome, place);
}
