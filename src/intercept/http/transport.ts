import type { Capture } from '../../exchange/capture';
import { isEjectedError } from '../../exchange/messages';
import type { RoutedExchange } from '../../exchange/routed-exchange';
import type { Transport } from '../../exchange/transport';
import { ABANDONED, failedStep, failureOf } from '../../message/failure';
import { HeaderList, headersFrom } from '../../message/headers';
import { CassetteRequest } from '../../message/message';
import { originOf, requestUri } from '../../message/uri';
import { nextTick, nextTurn } from '../../platform/clock';
import { currentFrame } from '../../scope/ownership';
import type { Reply } from '../../scope/scope';
import { hookError } from '../hooks/tripwires';
import { Playback } from '../playback';
import { route } from '../route';
import { HeldConnection, worksBeforeConnecting } from './agent-work';
import { abortRequest, type ConnectOptions, type Request } from './internals';
import { LiveRequest } from './live';
import type { FailingStep, MemorySocket, SocketUser } from './memory-socket';
import { watchRequest } from './outgoing';
import { rewind } from './rewind';
import { sendLive, withOpenHead } from './send';
import { SocketSink } from './sink';
import { attachSocket } from './socket-pool';

/** Node's own proxy support has put a whole URL, normalised, in place of the path that the caller gave. */
function askedTarget({ path }: Request, options: ConnectOptions): string {
  return /^https?:\/\//.test(path) ? options.path || '/' : path;
}

/** One node:http request. It gets the real agent's socket if it goes live, and a socket in memory if not. */
export class HttpTransport implements Transport, SocketUser {
  sentUri?: string;
  private readonly origin: string;
  private exchange!: RoutedExchange;
  private socket?: MemorySocket;
  private playback?: Playback;
  private live?: LiveRequest;
  private held?: HeldConnection;
  /** Whether the head was final in the constructor, where no agent could have changed it. */
  private hasFixedHead = false;
  private hasContinued = false;
  private isConstructing = true;

  constructor(
    private readonly request: Request,
    private readonly options: ConnectOptions,
    readonly removedAgent: unknown,
  ) {
    this.origin = originOf(request.protocol, options.host, options.port);
  }

  get socketPath(): string | undefined {
    return this.request.agent?.options?.socketPath || this.options.socketPath || undefined;
  }

  /** Routes the request, which is still in its constructor. */
  start(): void {
    const { request, options } = this;
    const upgrade = request.getHeader('upgrade');
    const headers = new HeaderList(upgrade === undefined ? [] : ['Upgrade', String(upgrade)]);
    const target = askedTarget(request, options);
    const uri = requestUri(this.origin, target);
    if (target !== request.path && uri !== request.path) this.sentUri = request.path;
    const exchange = route(new CassetteRequest(request.method, uri, headers), this);
    if (!exchange) {
      const frame = currentFrame();
      if (frame) new LiveRequest(request, frame, undefined).watch();
      return sendLive(request, options);
    }
    this.exchange = exchange;
    this.hasFixedHead = Boolean(request._header);
    if (worksBeforeConnecting(request.agent)) this.letAgentWork();
    const noteHead = watchRequest(request, exchange);
    exchange.start();
    noteHead();
    this.isConstructing = false;
    if (!exchange.isAnswered) nextTick(() => this.connectMeanwhile());
  }

  reply(reply: Reply): void {
    const failsAt = reply.error && failedStep(reply.error);
    const socket = this.attach(failsAt);
    socket.sent = undefined;
    const sink = new SocketSink(this.request, socket, this.hasContinued);
    this.playback = new Playback(this.exchange, reply, sink);
    if (socket.user === this) this.playback.start();
    else this.playback.stop();
  }

  goLive(capture: Capture | undefined): void {
    const { request, socket, exchange } = this;
    const live = new LiveRequest(request, exchange.frame, capture, exchange);
    this.live = live;
    live.watch();
    if (!socket) return this.send(live);
    nextTurn(() => {
      if (request.destroyed) return live.fail(ABANDONED);
      if (!Array.isArray(request.outputData)) return this.failToRewind(live);
      rewind(request, socket);
      if (this.hasContinued) live.skipContinue();
      exchange.run(() => this.send(live));
    });
  }

  refuse(error: Error): void {
    const socket = this.attach('connect');
    if (isEjectedError(error)) return abortRequest(this.request, error);
    nextTurn(() => {
      if (socket.user === this) socket.destroy(error);
    });
  }

  finishSoon(): void {
    if (this.playback) this.playback.finishSoon();
    else this.live?.finishSoon();
  }

  cut(error: Error): void {
    if (this.playback) this.playback.cut(error);
    else if (this.live) this.live.cut(error);
    else abortRequest(this.request, error);
  }

  mute(): void {
    this.live?.mute();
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

  private failToRewind(live: LiveRequest): void {
    const error = hookError('node:http', "a request's bytes can't be put back for its agent to send.");
    this.exchange.fail(error);
    live.fail(ABANDONED);
    abortRequest(this.request, error);
  }

  private letAgentWork(): void {
    this.held = new HeldConnection(this.request);
    try {
      this.held.start(this.options);
    } catch (error) {
      this.exchange.markDone();
      throw error;
    }
  }

  /** An agent may throw, as it does for a bad key. Only while the constructor is running can the client catch that. */
  private send(live: LiveRequest): void {
    const { request, options, held } = this;
    try {
      if (held) held.release();
      else if (this.hasFixedHead) sendLive(request, options);
      else withOpenHead(request, () => sendLive(request, options));
    } catch (error) {
      live.fail(failureOf(error));
      if (this.isConstructing) throw error;
      request.onSocket(undefined, error as Error);
    }
  }

  private attach(failsAt?: FailingStep): MemorySocket {
    this.socket ??= attachSocket(this.request, this.options, this.origin, this, failsAt);
    return this.socket;
  }

  /**
   * The answer needs more of the request, and some clients write nothing until they are connected or told to
   * continue.
   */
  private connectMeanwhile(): void {
    if (this.exchange.isAnswered) return;
    const socket = this.attach();
    socket.sent = [];
  }

  /** Tells a client that waits with `Expect: 100-continue` to go on, unless the answer has come without its body. */
  private continueIfExpected(): void {
    const { isAnswered, request } = this.exchange;
    if (isAnswered || this.hasContinued || this.socket?.user !== this) return;
    const expectation = request.headers.get('expect') ?? '';
    if (!/100-continue/i.test(expectation)) return;
    this.hasContinued = true;
    this.socket.receive(Buffer.from('HTTP/1.1 100 Continue\r\n\r\n'));
  }
}
