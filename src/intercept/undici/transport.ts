import type { Capture } from '../../exchange/capture';
import type { RoutedExchange } from '../../exchange/routed-exchange';
import type { Transport } from '../../exchange/transport';
import { failedStep } from '../../message/failure';
import { type HeaderList, TOKEN } from '../../message/headers';
import { CassetteRequest } from '../../message/message';
import { requestUri } from '../../message/uri';
import { querystring } from '../../platform/builtins';
import { nextTurn } from '../../platform/clock';
import { privateField } from '../../platform/patches';
import { currentFrame } from '../../scope/ownership';
import type { Reply } from '../../scope/scope';
import { bytesOf, readHeaders } from '../client-values';
import { MemorySocket } from '../http/memory-socket';
import { Playback } from '../playback';
import { route } from '../route';
import { BodyReader, isValidBody } from './body';
import { hold, release } from './closing';
import { namedOrigin, socketPathOf } from './destination';
import { Diagnostics } from './diagnostics';
import type { Dispatcher, DispatchOptions, Handler, Send } from './internals';
import { LiveDispatch } from './live';
import { Receiver, type ReceiverOwner } from './receiver';

/** Marks the options of a dispatch that goes live, so that the Client under a Pool lets it by. */
export const WATCHER = Symbol('cassette-deck.watcher');

/** Hears what undici makes of a dispatch that goes live. */
export type DispatchWatcher = Pick<LiveDispatch, 'created' | 'rejected'>;

const UNWATCHED: DispatchWatcher = { created() {}, rejected() {} };
/** undici refuses such a dispatch in its own words. Should some version not, it still must not go out. */
const UNSENDABLE: DispatchWatcher = {
  created(request) {
    request.error = new TypeError('The request has an invalid method, header or body.');
  },
  rejected() {},
};
const DEFAULT_TIMEOUT = 300_000;

function areValidHeaders({ raw }: HeaderList): boolean {
  for (let at = 0; at < raw.length; at += 2) {
    const name = raw[at]!;
    const value = raw[at + 1]!;
    if (!TOKEN.test(name) || /[\r\n\0]/.test(value)) return false;
  }
  return true;
}

function isSendable(method: string, headers: HeaderList, body: unknown): boolean {
  return isValidBody(body) && TOKEN.test(method) && areValidHeaders(headers);
}

/** One dispatch, from fetch or from any of undici's own calls. */
export class UndiciTransport implements Transport, ReceiverOwner {
  sentUri?: string;
  diagnostics!: Diagnostics;
  private readonly receiver: Receiver;
  private exchange!: RoutedExchange;
  /** The body, where it is not all there at once. */
  private stream?: object;
  private reader?: BodyReader;
  private playback?: Playback;
  private live?: LiveDispatch;
  private acceptsMore = true;
  private isDispatching = true;

  constructor(
    private readonly dispatcher: Dispatcher,
    private readonly url: URL,
    private readonly options: DispatchOptions,
    private readonly handler: Handler,
    private readonly send: Send,
  ) {
    this.receiver = new Receiver(handler, this);
  }

  get socketPath(): string | undefined {
    return socketPathOf(this.dispatcher);
  }

  /** Routes the dispatch, and gives what `dispatch` should return. */
  start(): boolean {
    const { method, path, query, upgrade, body } = this.options;
    const search = query ? querystring.stringify(query) : '';
    const headers = readHeaders(this.options.headers);
    if (!isSendable(method, headers, body)) return this.dispatch(UNSENDABLE);
    if (upgrade) headers.append('upgrade', upgrade);
    const target = search ? `${path}?${search}` : path;
    const origin = namedOrigin(this.url, this.options, headers);
    const uri = requestUri(origin ?? this.url.origin, target);
    if (origin) this.sentUri = requestUri(this.url.origin, target);
    const exchange = route(new CassetteRequest(method, uri, headers), this);
    if (!exchange) {
      const frame = currentFrame();
      return this.dispatch(frame ? new LiveDispatch(frame) : UNWATCHED);
    }
    this.exchange = exchange;
    this.diagnostics = new Diagnostics(this.url, target, this.options, headers);
    exchange.setHeaders(headers);
    this.takeBody(body);
    // A handler learns how to abort when its request starts, so it must not wait long for that.
    if (!exchange.isAnswered) nextTurn(() => this.startIfUnanswered());
    if (this.isUnsent()) hold(this.dispatcher, this.receiver);
    this.isDispatching = false;
    return this.acceptsMore;
  }

  reply(reply: Reply): void {
    const { receiver } = this;
    this.reader?.release();
    this.playback = new Playback(this.exchange, reply, receiver);
    this.playback.start();
    this.diagnostics.create();
    receiver.start();
    const connects = !reply.error || !failedStep(reply.error);
    if (connects && !receiver.isOver) this.diagnostics.send();
    if (this.stream) return;
    const { body } = this.exchange.request;
    if (body.length > 0) receiver.sent(bytesOf(this.options.body));
    receiver.sent();
  }

  goLive(capture: Capture | undefined): void {
    const watchesBody = Boolean(this.stream) && !this.reader;
    this.live = new LiveDispatch(this.exchange.frame, capture, this.exchange, this.options, watchesBody);
    try {
      this.acceptsMore = this.dispatch(this.live, this.reader?.handOver());
    } catch (error) {
      if (this.isDispatching) throw error;
      this.receiver.abort(error);
    }
    release(this.dispatcher, this.receiver);
  }

  refuse(error: Error): void {
    this.diagnostics.create();
    nextTurn(() => this.receiver.abort(error));
  }

  finishSoon(): void {
    if (this.playback) this.playback.finishSoon();
    else this.live?.finishSoon();
  }

  cut(error: Error): void {
    if (this.playback) this.playback.cut(error);
    else this.live?.cut(error);
  }

  mute(): void {
    this.live?.mute();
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

  onUpgrade(): MemorySocket {
    const { hostname, port, protocol } = this.url;
    const isSecure = protocol === 'https:';
    const defaultPort = isSecure ? 443 : 80;
    const socket = new MemorySocket({ host: hostname, port: Number(port) || defaultPort, isSecure, isUnix: false });
    socket.open();
    release(this.dispatcher, this.receiver);
    return socket;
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

  private dispatch(watcher: DispatchWatcher, body: unknown = this.options.body): boolean {
    return this.send({ ...this.options, body, [WATCHER]: watcher } as DispatchOptions, this.handler);
  }

  /** Whether the dispatch has neither gone live nor ended. */
  private isUnsent(): boolean {
    return !this.live && !this.receiver.isOver;
  }

  private startIfUnanswered(): void {
    if (!this.exchange.isAnswered) this.receiver.start();
  }

  /** Gives the exchange a body that is all there. One that is not is read, unless the request goes live first. */
  private takeBody(body: unknown): void {
    const { exchange } = this;
    const bytes = bytesOf(body);
    const isStreamed = !bytes && typeof body === 'object' && body !== null;
    if (isStreamed) {
      this.stream = body;
      exchange.start();
      if (this.isUnsent()) this.readBody(body);
    } else {
      if (bytes) exchange.write(bytes);
      exchange.end();
    }
  }

  /** Once the request has gone live, it is undici that tells the handler how the body fares. */
  private readBody(body: object): void {
    const { exchange, receiver } = this;
    const reportSent = (chunk?: Uint8Array): void => {
      if (!this.live) receiver.sent(chunk);
    };
    const reportEnd = (isWhole: boolean): void => {
      if (isWhole) reportSent();
    };
    const reportError = (error: unknown): void => {
      if (!this.live) receiver.abort(error);
    };
    try {
      this.reader = new BodyReader(exchange, body);
    } catch (error) {
      return reportError(error);
    }
    if (exchange.isAnswered) this.reader.release();
    exchange.headSent();
    this.reader.read(reportSent).then(reportEnd, reportError);
  }
}
