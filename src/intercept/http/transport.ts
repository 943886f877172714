import { ABANDONED, failedStep, failureOf } from '../../message/failure';
import { HeaderList, headersFrom } from '../../message/headers';
import { CassetteRequest } from '../../message/message';
import { originOf, requestUri } from '../../message/uri';
import { nextTick, nextTurn } from '../../platform/clock';
import type { Capture } from '../../scope/capture';
import { isEjectedError } from '../../scope/exchange-messages';
import { currentFrame } from '../../scope/ownership';
import type { RoutedExchange } from '../../scope/routed-exchange';
import type { Reply } from '../../scope/scope';
import type { Transport } from '../../scope/transport';
import { Playback } from '../playback';
import { route } from '../route';
import type { ConnectOptions, Request } from './internals';
import { abortRequest, LiveRequest, sendLive } from './live';
import type { MemorySocket, SocketUser } from './memory-socket';
import { watchRequest } from './outgoing';
import { rewind } from './rewind';
import { SocketSink } from './sink';
import { attachSocket } from './socket-pool';

/** One node:http request. It gets the real agent's socket if it goes live, and a socket in memory if not. */
export class HttpTransport implements Transport, SocketUser {
  private readonly request: Request;
  private readonly options: ConnectOptions;
  private readonly origin: string;
  private exchange!: RoutedExchange;
  private socket?: MemorySocket;
  private playback?: Playback;
  private live?: LiveRequest;
  private hasContinued = false;
  private isConstructing = true;

  constructor(request: Request, options: ConnectOptions) {
    this.request = request;
    this.options = options;
    this.origin = originOf(request.protocol, options.host, options.port);
  }

  /** Routes the request, which is still in its constructor. */
  start(): void {
    const { request, options } = this;
    const upgrade = request.getHeader('upgrade');
    const headers = new HeaderList(upgrade === undefined ? [] : ['Upgrade', String(upgrade)]);
    const exchange = route(
      new CassetteRequest(request.method, requestUri(this.origin, request.path), headers),
      this,
      Boolean(options.socketPath),
    );
    if (!exchange) {
      const frame = currentFrame();
      if (frame) new LiveRequest(request, frame, undefined).watch();
      return sendLive(request, options);
    }
    this.exchange = exchange;
    const noteHead = watchRequest(request, exchange);
    exchange.start();
    noteHead();
    this.isConstructing = false;
    if (!exchange.isAnswered) nextTick(() => this.connectMeanwhile());
  }

  reply(reply: Reply): void {
    const socket = this.attach(reply.error && failedStep(reply.error));
    socket.sent = undefined;
    this.playback = new Playback(this.exchange, reply, new SocketSink(this.request, socket, this.hasContinued));
    if (socket.user === this) this.playback.start();
    else this.playback.stop();
  }

  goLive(capture: Capture | undefined): void {
    const { request, socket, exchange } = this;
    const live = (this.live = new LiveRequest(request, exchange.frame, capture, exchange));
    live.watch();
    if (!socket) return this.send(live);
    nextTurn(() => {
      if (request.destroyed) return live.fail(ABANDONED);
      rewind(request, socket);
      live.skipsContinue = this.hasContinued;
      exchange.run(() => this.send(live));
    });
  }

  refuse(error: Error): void {
    const socket = this.attach('connect');
    if (isEjectedError(error)) abortRequest(this.request, error);
    else nextTurn(() => socket.user === this && socket.destroy(error));
  }

  hurry(): void {
    (this.playback ?? this.live)?.hurry();
  }

  cut(error: Error): void {
    if (this.playback) this.playback.cut(error);
    else abortRequest(this.request, error);
  }

  peekHeaders(): HeaderList {
    return this.request._header ? this.exchange.request.headers : headersFrom(this.request.getHeaders());
  }

  onWritten(): void {
    if (!this.exchange.isAnswered && !this.hasContinued) nextTurn(() => this.continueIfExpected());
  }

  onRead(): void {
    this.playback?.resume();
  }

  /** A server with nothing to say would close its side too. */
  onEnded(): void {
    if (this.playback?.isHolding) this.socket!.push(null);
  }

  onGone(): void {
    this.playback?.stop();
    this.exchange.leave();
  }

  /** An agent may throw, as it does for a bad key. Only while the constructor is running can the client catch that. */
  private send(live: LiveRequest): void {
    try {
      sendLive(this.request, this.options);
    } catch (error) {
      live.fail(failureOf(error));
      if (this.isConstructing) throw error;
      this.request.onSocket(undefined, error as Error);
    }
  }

  private attach(failsAt?: 'connect' | 'handshake'): MemorySocket {
    return (this.socket ??= attachSocket(this.request, this.options, this.origin, this, failsAt));
  }

  /** The answer needs more of the request, and some clients write nothing until they are connected or told to continue. */
  private connectMeanwhile(): void {
    if (this.exchange.isAnswered) return;
    this.attach().sent = [];
  }

  /** Tells a client that waits with `Expect: 100-continue` to go on, unless the answer has come without its body. */
  private continueIfExpected(): void {
    const { isAnswered, request } = this.exchange;
    if (
      isAnswered ||
      this.hasContinued ||
      this.socket?.user !== this ||
      !/100-continue/i.test(request.headers.get('expect') ?? '')
    )
      return;
    this.hasContinued = true;
    this.socket.receive(Buffer.from('HTTP/1.1 100 Continue\r\n\r\n'));
  }
}
