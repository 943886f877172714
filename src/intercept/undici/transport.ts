import { stringify } from 'node:querystring';
import { types } from 'node:util';
import { type HeaderList, TOKEN } from '../../message/headers';
import { CassetteRequest } from '../../message/message';
import { requestUri } from '../../message/uri';
import { nextTurn } from '../../platform/clock';
import type { Capture } from '../../scope/capture';
import { currentFrame } from '../../scope/ownership';
import type { RoutedExchange } from '../../scope/routed-exchange';
import type { Reply } from '../../scope/scope';
import type { Transport } from '../../scope/transport';
import { bytesOf, readHeaders } from '../client-values';
import { override, privateField } from '../patches';
import { Playback } from '../playback';
import { route } from '../route';
import { BodyReader } from './body';
import { hold, release } from './closing';
import type { Dispatcher, DispatchOptions, Handler, Send } from './internals';
import { LiveDispatch } from './live';
import { Receiver, type ReceiverOwner } from './receiver';

/** Marks the options of a dispatch that goes live, so that the Client under a Pool lets it by. */
export const TICKET = Symbol('cassette-deck.ticket');

/** Hears what undici makes of a dispatch that goes live. */
export type Ticket = Pick<LiveDispatch, 'created' | 'rejected'>;

const UNWATCHED: Ticket = { created() {}, rejected() {} };
/** undici refuses such a dispatch in its own words. Should some version not, it still must not go out. */
const UNSENDABLE: Ticket = {
  created: (request) => void (request.error = new TypeError('The request has an invalid method, header or body.')),
  rejected() {},
};
const DEFAULT_TIMEOUT = 300_000;

function isSendable(method: string, { raw }: HeaderList, body: unknown): boolean {
  const hasBody =
    body === undefined ||
    body === null ||
    typeof body === 'string' ||
    types.isAnyArrayBuffer(body) ||
    (typeof body === 'object' &&
      (ArrayBuffer.isView(body) ||
        Symbol.iterator in body ||
        Symbol.asyncIterator in body ||
        'pipe' in body ||
        'arrayBuffer' in body ||
        'stream' in body));
  return hasBody && TOKEN.test(method) && raw.every((text, at) => (at % 2 ? !/[\r\n\0]/.test(text) : TOKEN.test(text)));
}

/** One dispatch, from fetch or from any of undici's own calls. */
export class UndiciTransport implements Transport, ReceiverOwner {
  private readonly dispatcher: Dispatcher;
  private readonly url: URL;
  private readonly options: DispatchOptions;
  private readonly handler: Handler;
  private readonly send: Send;
  private readonly receiver: Receiver;
  private exchange!: RoutedExchange;
  /** The body, where it is not all there at once. */
  private stream?: object;
  private reader?: BodyReader;
  private playback?: Playback;
  private live?: LiveDispatch;
  private acceptsMore = true;
  private isDispatching = true;

  constructor(dispatcher: Dispatcher, url: URL, options: DispatchOptions, handler: Handler, send: Send) {
    this.dispatcher = dispatcher;
    this.url = url;
    this.options = options;
    this.handler = handler;
    this.send = send;
    this.receiver = new Receiver(handler, this);
  }

  /** Routes the dispatch, and gives what `dispatch` should return. */
  start(): boolean {
    const { method, path, query, upgrade, body } = this.options;
    const search = query ? stringify(query) : '';
    const headers = readHeaders(this.options.headers);
    if (!isSendable(method, headers, body)) return this.dispatch(UNSENDABLE);
    if (upgrade) headers.append('upgrade', upgrade);
    const exchange = route(
      new CassetteRequest(method, requestUri(this.url.origin, search ? `${path}?${search}` : path), headers),
      this,
    );
    if (!exchange) {
      const frame = currentFrame();
      return this.dispatch(frame ? new LiveDispatch(frame) : UNWATCHED);
    }
    this.exchange = exchange;
    exchange.setHeaders(headers);
    const bytes = bytesOf(body);
    if (bytes || typeof body !== 'object' || body === null) {
      if (bytes) exchange.write(bytes);
      exchange.end();
    } else {
      this.stream = body;
      exchange.start();
      if (!this.live && !this.receiver.isOver) this.readBody(body);
    }
    // A handler learns how to abort when its request starts, so it must not wait long for that.
    if (!exchange.isAnswered) nextTurn(() => exchange.isAnswered || this.receiver.start());
    if (!this.live && !this.receiver.isOver) hold(this.dispatcher, this.receiver);
    this.isDispatching = false;
    return this.acceptsMore;
  }

  reply(reply: Reply): void {
    const { receiver } = this;
    this.reader?.release();
    this.playback = new Playback(this.exchange, reply, receiver);
    this.playback.start();
    receiver.start();
    if (this.stream) return;
    const { body } = this.exchange.request;
    if (body.length > 0) receiver.sent(bytesOf(this.options.body));
    receiver.sent();
  }

  goLive(capture: Capture | undefined): void {
    this.live = new LiveDispatch(this.exchange.frame, capture, this.exchange, Boolean(this.stream) && !this.reader);
    override(this.live, { hasAborted: () => this.options.signal?.aborted });
    try {
      this.acceptsMore = this.dispatch(this.live, this.reader?.handOver());
    } catch (error) {
      if (this.isDispatching) throw error;
      this.receiver.abort(error);
    }
    release(this.dispatcher, this.receiver);
  }

  refuse(error: Error): void {
    nextTurn(() => this.receiver.abort(error));
  }

  hurry(): void {
    (this.playback ?? this.live)?.hurry();
  }

  cut(error: Error): void {
    (this.playback ?? this.live)?.cut(error);
  }

  onResume(): void {
    this.playback?.resume();
  }

  onOver(): void {
    this.playback?.stop();
    this.reader?.stop();
    this.exchange.leave();
    release(this.dispatcher, this.receiver);
  }

  timeout(part: 'headers' | 'body'): number {
    const key = `${part}Timeout` as const;
    const { dispatcher } = this;
    return (
      this.options[key] ??
      privateField<number>(dispatcher, `${part} timeout`) ??
      privateField<DispatchOptions>(dispatcher, 'options')?.[key] ??
      DEFAULT_TIMEOUT
    );
  }

  private dispatch(ticket: Ticket, body = this.options.body): boolean {
    return this.send({ ...this.options, body, [TICKET]: ticket } as DispatchOptions, this.handler);
  }

  private readBody(body: object): void {
    const { exchange, receiver } = this;
    const report = (chunk?: Uint8Array): unknown => this.live ?? receiver.sent(chunk);
    const fail = (error: unknown): unknown => this.live ?? receiver.abort(error);
    try {
      this.reader = new BodyReader(exchange, body);
    } catch (error) {
      return void fail(error);
    }
    if (exchange.isAnswered) this.reader.release();
    exchange.headSent();
    this.reader.read(report).then((isWhole) => isWhole && report(), fail);
  }
}
