import { isJsonLinesType } from './body/kinds/json-lines';
import { isGrpc, splitFrames } from './grpc';
import { type HeaderList, mediaType } from './headers';
import type { Interaction } from './interaction';
import type { CassetteResponse } from './message';

/** What ends an event in this kind of stream, or `undefined` if it is no event stream. */
function eventEnd(headers: HeaderList): RegExp | undefined {
  const type = mediaType(headers);
  if (type === 'text/event-stream') return /(?:\r\n|\r(?!\n)|\n){2}/g;
  return isJsonLinesType(type) ? /\n/g : undefined;
}

/** Whether a response is a server-sent or an NDJSON stream. */
export function isEventStream({ headers }: CassetteResponse): boolean {
  return eventEnd(headers) !== undefined;
}

function frameSizes(body: Buffer): number[] {
  const { frames, rest } = splitFrames(body);
  return [...frames, rest].map(({ length }) => length).filter((length) => length > 0);
}

/** The byte length of each event of a server-sent, NDJSON or gRPC stream, or `undefined` for any other body. */
export function eventSizes(response: CassetteResponse): number[] | undefined {
  const { body, eventSizes: given } = response;
  if (given?.reduce((sum, size) => sum + size, 0) === body.length) return given;
  if (isGrpc(response.headers)) return frameSizes(body);
  const end = eventEnd(response.headers);
  if (!end) return undefined;
  const sizes: number[] = [];
  const text = body.toString('latin1');
  let start = 0;
  while (end.test(text)) {
    sizes.push(end.lastIndex - start);
    start = end.lastIndex;
  }
  if (start < body.length) sizes.push(body.length - start);
  return sizes;
}

/** Views of `bytes`, one for each of `sizes`. */
export function sliceBy(bytes: Buffer, sizes: number[]): Buffer[] {
  let end = 0;
  return sizes.map((size) => {
    end += size;
    return bytes.subarray(end - size, end);
  });
}

/** Whether the events or the messages of a response arrive one by one. Replay can't send a part of what was compressed. */
export function comesInPieces(response: CassetteResponse): boolean {
  return (isEventStream(response) || isGrpc(response.headers)) && !response.original && !response.encoded;
}

/** Whether a response has no stated end, so that a client may keep it open for as long as it lives. */
export function isOpenEnded(response: CassetteResponse | undefined): boolean {
  return response !== undefined && !response.headers.has('content-length');
}

/** Whether a reply is a stream that answers its own POST, as that of a language model does. */
export function answersOwnPost({ request, response }: Interaction): boolean {
  return request.method !== 'GET' && response !== undefined && isEventStream(response);
}
