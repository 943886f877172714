import { comesInPieces, eventSizes, isEventStream } from '../message/events';
import { ABANDONED, type Failure } from '../message/failure';
import type { HeaderList } from '../message/headers';
import {
  allowsBody,
  type Call,
  type FiredTimer,
  isClientStep,
  type Lateness,
  type Timing,
} from '../message/interaction';
import { CassetteResponse, type Informational, setWireBody } from '../message/message';
import type { SocketMessage } from '../message/socket-message';
import { now } from '../platform/clock';
import { firedAmong, isRunning, type Timer } from '../scope/activity/timers';
import { BodyCollector } from './body-collector';
import { decodeAtOnce } from './decoding';
import { type Moment, takeTurn, thisMoment } from './moments';

/** A piece that comes this soon after the eject began was on its way already, as the end of a body that nobody read is. */
const UNDER_WAY_MS = 20;

/** One chunk of a response: how many bytes had arrived with it, and when. */
interface Arrival extends Moment {
  size: number;
}

/** When each event of a body arrived, given their sizes. It arrives with the chunk that has its last byte. */
function eventArrivals(sizes: number[], arrivals: Arrival[]): Moment[] {
  let eventEnd = 0;
  let index = 0;
  return sizes.map((size) => {
    eventEnd += size;
    while (index < arrivals.length - 1 && arrivals[index]!.size < eventEnd) index++;
    return arrivals[index]!;
  });
}

/** The sizes of a stream's events, without the spaces that a server sends after the last to keep its connection open. */
function unpaddedSizes(response: CassetteResponse): number[] {
  const { body } = response;
  const sizes = eventSizes(response) ?? [];
  const padding = isEventStream(response) ? body.length - 1 - body.findLastIndex((byte) => byte !== 0x20) : 0;
  return padding > 0 ? sizes.with(-1, sizes.at(-1)! - padding) : sizes;
}

function delaysBefore(moments: Moment[], start: Moment): number[] {
  return moments.map(({ time }, index) => Math.max(time - (moments[index - 1] ?? start).time, 0));
}

export type CaptureListener = Pick<
  Capture,
  'inform' | 'head' | 'data' | 'outlast' | 'openConversation' | 'message' | 'end' | 'fail'
>;

/** Builds up a call from what a transport hears of a live response. Whatever comes after the end is ignored. */
export class Capture {
  /** When the request started, and when anything was last heard. */
  readonly startedAt = now();
  heardAt = this.startedAt;
  isDone = false;
  private body? = new BodyCollector();
  private informational?: Informational[];
  private headAt?: Moment;
  private endAt?: Moment;
  private readonly messageMoments: Moment[] = [];
  private readonly arrivals: Arrival[] = [];
  /** The client's timers that were running when the request was sent, and have not been seen to fire. */
  rivals?: Timer[];
  /** When its scope began to close. */
  ejectedAt?: Moment;
  /** Each timer that fired first, and when that was seen. */
  private outlasted?: { turn: number; timer: FiredTimer }[];
  overflowed = false;

  constructor(
    private readonly call: Call,
    private readonly onDone: () => void,
    private readonly listener?: CaptureListener,
  ) {}

  get hasHead(): boolean {
    return this.headAt !== undefined;
  }

  /** When the response began or, without one, when the request failed. */
  get answeredAt(): number {
    return this.headAt?.time ?? this.heardAt;
  }

  /** A 1xx reply. */
  inform(status: number, statusText: string, headers: HeaderList): void {
    this.listener?.inform(status, statusText, headers);
    this.informational ??= [];
    this.informational.push({ status, statusText, headers });
  }

  head(status: number, statusText: string, headers: HeaderList, httpVersion = '1.1'): void {
    if (this.isDone) return;
    this.noteTimers();
    decodeAtOnce(status, headers);
    this.listener?.head(status, statusText, headers, httpVersion);
    const response = new CassetteResponse(status, statusText, headers);
    this.call.response = response;
    if (httpVersion !== '1.1') response.httpVersion = httpVersion;
    if (this.informational) response.informational = this.informational;
    if (this.call.request.partial) response.early = true;
    if (allowsBody(this.call.request.method, status)) this.body!.expect(headers.get('content-length'));
    this.headAt = thisMoment();
    this.heardAt = this.headAt.time;
  }

  /** A chunk of the body, with no transfer coding and with its content coding. */
  data(chunk: Uint8Array): void {
    if (!this.body) return;
    this.noteTimers();
    this.listener?.data(chunk);
    this.body.add(chunk);
    const arrival = { size: this.body.size, ...thisMoment() };
    this.heardAt = arrival.time;
    this.arrivals.push(arrival);
  }

  /** A timer of the client's has fired before what comes next. */
  outlast(timer: FiredTimer, turn = takeTurn()): void {
    this.listener?.outlast(timer);
    this.outlasted = [...(this.outlasted ?? []), { turn, timer }];
  }

  /** The connection is a WebSocket from here on. */
  openConversation(): void {
    this.listener?.openConversation();
    this.call.messages = [];
  }

  /** A message of the WebSocket's, from either side. */
  message(message: SocketMessage, moment: Moment): void {
    if (this.isDone) return;
    this.noteTimers(moment.turn);
    this.listener?.message(message, moment);
    this.call.messages!.push(message);
    this.messageMoments.push(moment);
    this.heardAt = now();
  }

  end(trailers?: HeaderList): void {
    if (this.isDone) return;
    this.noteTimers();
    this.listener?.end(trailers);
    if (this.call.response && trailers?.raw.length) this.call.response.trailers = trailers;
    this.finish();
  }

  /** The network or the server failed, or with `ABANDONED`, the client gave up. */
  fail(failure: Failure): void {
    if (this.isDone) return;
    this.noteTimers();
    this.listener?.fail(failure);
    const { response } = this.call;
    if (!response) this.call.error = failure;
    else if (failure === ABANDONED) response.open = true;
    else response.error = failure;
    this.finish();
  }

  /** The delays before the response and between its events or messages. */
  timing(): Timing {
    const { response, error, messages } = this.call;
    const timing: Timing = { response: error === ABANDONED ? 0 : this.answeredAt - this.startedAt };
    if (messages) timing.events = delaysBefore(this.messageMoments, this.headAt!);
    if (!response || this.arrivals.length === 0) return timing;
    const sizes = response.original ? undefined : eventSizes(response);
    const wholeSize = this.arrivals.at(-1)!.size;
    timing.events = delaysBefore(eventArrivals(sizes ?? [wholeSize], this.arrivals), this.headAt!);
    return timing;
  }

  /** When each piece reached the client, in their order. A WebSocket's also has the client's own messages. */
  pieceMoments(): Map<string, Moment> {
    const { response, messages, error } = this.call;
    if (!response) return new Map(error === ABANDONED ? [] : [['head', this.endAt!]]);
    const events = comesInPieces(response) ? eventArrivals(unpaddedSizes(response), this.arrivals) : [];
    const pieces = new Map([['head', this.headAt!]]);
    (messages ? this.messageMoments : events).forEach((moment, index) => pieces.set(String(index), moment));
    if (!messages && !response.open) pieces.set('end', this.endAt!);
    return pieces;
  }

  /** The races that the reply lost, each under the first of its `pieces` that came too late. */
  lateness(pieces: Map<string, Moment>): Record<string, Lateness> | undefined {
    const { outlasted = [], ejectedAt } = this;
    let late: Record<string, Lateness> | undefined;
    const note = (isLate: (piece: string, moment: Moment) => boolean, lateness: Lateness): void => {
      const [piece] = [...pieces].find(([key, at]) => !isClientStep(this.call, key) && isLate(key, at)) ?? [];
      if (!piece) return;
      const { timers = [] } = late?.[piece] ?? {};
      const all = [...timers, ...(lateness.timers ?? [])];
      late = { ...late, [piece]: { ...lateness, ...(all.length > 0 && { timers: all }) } };
    };
    for (const { turn, timer } of outlasted) note((_, moment) => moment.turn >= turn, { timers: [timer] });
    if (ejectedAt) {
      const isLate = (piece: string, { turn, time }: Moment): boolean =>
        turn > ejectedAt.turn && (piece === 'head' || time - ejectedAt.time >= UNDER_WAY_MS);
      note(isLate, { eject: Math.ceil((ejectedAt.time - this.startedAt + 1) / 500) * 500 });
    }
    return late;
  }

  private noteTimers(turn?: number): void {
    if (!this.rivals?.length) return;
    for (const timer of firedAmong(this.rivals)) this.outlast(timer, turn);
    this.rivals = this.rivals.filter(isRunning);
  }

  private finish(): void {
    if (this.isDone) return;
    this.isDone = true;
    this.endAt = thisMoment();
    this.heardAt = this.endAt.time;
    this.overflowed = this.body!.overflowed;
    const { request, response } = this.call;
    if (response) setWireBody(response, this.body!.bytes());
    if (response?.early && !response.open && !request.partial) response.endsAfterRequest = true;
    this.body = undefined;
    this.rivals = undefined;
    this.onDone();
  }
}
