// Compares what came of two requests by shape, for the verify mode and for `diff --shape`.
import { MAX_PARSED_BYTES } from '../limits';
import type { Difference } from '../matching/differences';
import { Content } from '../message/body/content';
import { type Field, leadsTo } from '../message/body/field';
import { contentOfPiece, eventsOf, readBody, type StreamEvent } from '../message/body/read';
import { ABANDONED } from '../message/failure';
import { mediaType } from '../message/headers';
import type { Interaction } from '../message/interaction';
import type { CassetteResponse } from '../message/message';
import { isObject } from '../options/check';
import { addTo } from '../platform/groups';
import { compareShapes, isDrift, type ShapeChange } from './shapes';

// Replies that keep their status, and have failed all the same.

/** The codes with which a server closes a WebSocket in good order. */
const ORDERLY_CLOSES = [undefined, 1000, 1001, 1005];

function closeOf({ messages = [], response }: Interaction): string {
  const close = messages.find(({ kind }) => kind === 'close');
  if (!close) return response?.error && !response.open ? 'broken off' : 'orderly';
  return close.from === 'client' || ORDERLY_CLOSES.includes(close.code) ? 'orderly' : `code ${close.code}`;
}

/** Whether the server spoke after the client's last message, and before either of them closed. */
function hasLastWord({ messages = [] }: Interaction): boolean {
  const close = messages.findIndex(({ kind }) => kind === 'close');
  const spoken = close === -1 ? messages : messages.slice(0, close);
  return spoken.findLast(({ kind }) => kind === 'text' || kind === 'binary')?.from === 'server';
}

/** How a conversation that was recorded in good order has failed. */
function changeOfConversation(before: Interaction, after: Interaction): ShapeChange[] {
  const [was, is] = [closeOf(before), closeOf(after)];
  if (was !== 'orderly') return [];
  if (is !== 'orderly') return [{ path: 'close', before: was, after: is }];
  return hasLastWord(before) && !hasLastWord(after) ? [{ path: 'answer', before: 'a message', after: 'silence' }] : [];
}

function isBrokenOff({ error, open }: CassetteResponse): boolean {
  return Boolean(error) && !open;
}

/**
 * How a reply that was recorded in good order has failed to end. A client may leave a reply once it has what it needs,
 * which `hasAll` says. One that leaves with less than it once got has waited in vain.
 */
function changeOfEnding(before: CassetteResponse, after: CassetteResponse, hasAll: () => boolean): ShapeChange[] {
  if (isBrokenOff(before)) return [];
  if (isBrokenOff(after)) return [{ path: 'ending', before: 'whole', after: 'broken off' }];
  return after.open && !hasAll() ? [{ path: 'ending', before: 'whole', after: 'unfinished' }] : [];
}

function hasNoData({ data }: Record<string, unknown>): boolean {
  return (
    data === undefined || data === null || (isObject(data) && Object.values(data).every((value) => value === null))
  );
}

/** Whether a parsed body, event or message only tells of an error, as GraphQL's and JSON-RPC's do. */
export function isError(value: unknown): boolean {
  if (!isObject(value)) return false;
  const { error, errors, type, payload } = value;
  if (Array.isArray(errors) && errors.length > 0) return hasNoData(value);
  return (
    type === 'error' ||
    (Boolean(error) && hasNoData(value)) ||
    (isObject(payload) && isError({ ...payload, payload: null }))
  );
}

/** A body, as far as it has a shape. */
interface Shaped {
  format: string;
  value?: unknown;
}

function wasAbandoned({ error }: Interaction): boolean {
  return error !== undefined && error.code === ABANDONED.code && error.message === ABANDONED.message;
}

const MAX_TRAILER_BYTES = 8 * 1024;

/** gRPC-Web has its trailers at the end of the body. */
function grpcStatusOf({ headers, trailers, body }: CassetteResponse): string | undefined {
  const tail = mediaType(headers).startsWith('application/grpc-web') ? body.subarray(-MAX_TRAILER_BYTES) : '';
  return trailers?.get('grpc-status') ?? headers.get('grpc-status') ?? /grpc-status: ?(\d+)/.exec(String(tail))?.[1];
}

function statusOf({ response }: Interaction): string {
  if (!response) return 'no response';
  const grpcStatus = grpcStatusOf(response);
  return grpcStatus && grpcStatus !== '0' ? `${response.status} with gRPC status ${grpcStatus}` : `${response.status}`;
}

function isReadable({ open, error, encoded, body }: CassetteResponse): boolean {
  return !open && !error && !encoded && body.length <= MAX_PARSED_BYTES;
}

/** The pieces of a container that is no stream go by their names. */
function shapeOfContent(content: Content, nesting = 0): Shaped {
  if (content.length === 0) return { format: 'empty' };
  const { document, container, pieces = [] } = readBody(content, nesting);
  if (pieces.length > 0) {
    const values = pieces.map((piece) => shapeOfContent(contentOfPiece(content, piece), nesting + 1).value ?? '');
    const named = (): object => Object.fromEntries(pieces.map(({ name }, index) => [name, values[index]]));
    return { format: container!.name, value: container!.isStream ? values : named() };
  }
  const shape = document?.shape(content.text ?? '');
  return shape ? { format: document!.name, value: shape.value } : { format: 'unstructured' };
}

function isExcused(name: string, excused: string[][]): boolean {
  return excused.some((path) => leadsTo(path, [name]));
}

function compareBodies(before: CassetteResponse, after: CassetteResponse, excused: string[][]): ShapeChange[] {
  if (!isReadable(before) || !isReadable(after)) return [];
  const recorded = shapeOfContent(Content.of(before));
  if (recorded.value === undefined) return [];
  const live = shapeOfContent(Content.of(after));
  if (recorded.format !== live.format) return [{ path: 'body', before: recorded.format, after: live.format }];
  const changes = compareShapes([recorded.value], [live.value], 'alone', excused);
  const hasFailed = isError(live.value) && !isError(recorded.value) && !changes.some(isDrift);
  return hasFailed && !isExcused('errors', excused)
    ? [{ path: 'body', before: 'data', after: 'errors' }, ...changes]
    : changes;
}

/** The parsed data by the name of the event. Plain text, such as `[DONE]`, has no shape. */
function dataByName(events: StreamEvent[]): Map<string, unknown[]> {
  const named = new Map<string, unknown[]>();
  for (const { name, data } of events) {
    const { value } = shapeOfContent(data);
    if (typeof value === 'object') addTo(named, name, value);
  }
  return named;
}

function formatNames(events: Map<string, unknown[]>): string {
  return [...events.keys()].map((name) => name || 'JSON').join(' and ') || 'plain text';
}

const FAILURE_EVENT = /(?:^|[._])(?:error|failed)$|Exception$/;

function hasError(events: StreamEvent[]): boolean {
  return events.some(({ name, data }) => FAILURE_EVENT.test(name) || isError(shapeOfContent(data).value));
}

/** What streams call their last event. */
const FINAL_EVENTS = /(?:\b|_)(?:done|stop|end|completed?|finish(?:ed)?)\b/i;

function titleOfEvent({ name, data }: StreamEvent): string {
  const { value } = shapeOfContent(data);
  return `${name} ${isObject(value) ? value.type : data.start}`;
}

function kindOfEvent(event: StreamEvent): string {
  const { value } = shapeOfContent(event.data);
  return `${titleOfEvent(event)} ${isObject(value) ? Object.keys(value) : ''}`;
}

/** A stream that ends with a mark needs that mark. Any other needs as many events or, if it was left open, one. */
function hasAllEvents(recorded: StreamEvent[], live: StreamEvent[], wasLeftOpen: boolean): boolean {
  if (recorded.length === 0) return true;
  const lastKind = kindOfEvent(recorded.at(-1)!);
  const isLikeLast = (event: StreamEvent): boolean => kindOfEvent(event) === lastKind;
  const isOnlyOne = recorded.filter(isLikeLast).length === 1;
  if (isOnlyOne && live.some(isLikeLast)) return true;
  if (isOnlyOne && FINAL_EVENTS.test(lastKind)) return false;
  return live.length >= (wasLeftOpen ? 1 : recorded.length);
}

/** Whether a stream that ended with a mark, such as `[DONE]`, now stops before any. */
function lacksLastWord(recorded: StreamEvent[], live: StreamEvent[]): boolean {
  const last = recorded.at(-1);
  const mark = last ? titleOfEvent(last) : '';
  // A sentence may have such a word too.
  if (!FINAL_EVENTS.test(mark) || /\S \S+ \S/.test(mark)) return false;
  const titles = live.map(titleOfEvent);
  return !titles.includes(mark) && !FINAL_EVENTS.test(titles.at(-1) ?? '');
}

/** Whether a live reply that the client left had got as far as its recording. */
function hasGotAsFar(before: CassetteResponse, after: CassetteResponse): boolean {
  const recordedEvents = eventsOf(before);
  const wasLeftOpen = Boolean(before.open);
  return recordedEvents ? hasAllEvents(recordedEvents, eventsOf(after) ?? [], wasLeftOpen) : wasLeftOpen;
}

/** An event that did not come this time is no drift, unless a whole stream has only other ones. */
function compareEvents(
  before: StreamEvent[],
  after: StreamEvent[],
  excused: string[][],
  isWholeStream: boolean,
): ShapeChange[] {
  const live = dataByName(after);
  const recorded = dataByName(before);
  const hasKnownEvent = [...recorded.keys()].some((name) => live.has(name));
  const hasContent = after.some(({ data }) => data.start !== '[DONE]');
  if (recorded.size > 0 && hasContent && !hasKnownEvent && isWholeStream) {
    return [{ path: 'events', before: formatNames(recorded), after: formatNames(live) }];
  }
  if (hasError(after) && !hasError(before) && before.length > 0 && !isExcused('error', excused)) {
    return [{ path: 'events', before: 'data', after: 'errors' }];
  }
  if (lacksLastWord(before, after)) return [{ path: 'ending', before: 'whole', after: 'unfinished' }];
  return [...recorded].flatMap(([name, values]) => {
    const changes = compareShapes(values, live.get(name) ?? [], 'events', excused);
    return changes.map((change) => (name ? { ...change, path: `${change.path} (event ${name})` } : change));
  });
}

function heardIn({ response, messages }: Interaction): StreamEvent[] | undefined {
  if (!messages) return eventsOf(response!);
  const heard = messages.filter(({ from, kind }) => from === 'server' && kind === 'text');
  return heard.flatMap(({ content }) => eventsOf(content) ?? { name: '', data: Content.of(content) });
}

/** How a reply differs in shape from its recording. Under another status or media type, the body is not looked at. */
export function compareReplies(before: Interaction, after: Interaction, excused: string[][]): ShapeChange[] {
  if (wasAbandoned(before)) return [];
  if (statusOf(before) !== statusOf(after)) {
    return [{ path: 'status', before: statusOf(before), after: statusOf(after) }];
  }
  if (!before.response || !after.response) return [];
  const oldType = mediaType(before.response.headers);
  const newType = mediaType(after.response.headers);
  // A recording that was written by hand may name none.
  if (oldType && oldType !== newType) return [{ path: 'media type', before: oldType, after: newType || 'none' }];
  const ending = before.messages
    ? changeOfConversation(before, after)
    : changeOfEnding(before.response, after.response, () => hasGotAsFar(before.response!, after.response!));
  if (ending.length > 0) return ending;
  const recordedEvents = heardIn(before);
  const isWholeStream = !after.messages && isReadable(after.response);
  if (recordedEvents) return compareEvents(recordedEvents, heardIn(after) ?? [], excused, isWholeStream);
  return compareBodies(before.response, after.response, excused);
}

export function asDifference({ path, before, after }: ShapeChange): Difference {
  const side = (value?: string): Field | undefined =>
    value === undefined ? undefined : { steps: [], name: path, path, value, isBare: true };
  return { part: 'body', name: path, recorded: side(before), sent: side(after) };
}
