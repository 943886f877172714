// A live request is made by the caller's own agent. This file only listens.
import type { InformationEvent } from 'node:http';
import type { Socket } from 'node:net';
import { ABANDONED, CLOSED, type Failure, failureOf } from '../../message/failure';
import { HeaderList } from '../../message/headers';
import { nextTick } from '../../platform/clock';
import { override } from '../../platform/patches';
import type { Capture } from '../../exchange/capture';
import { type Frame, runInFrame } from '../../scope/ownership';
import type { RoutedExchange } from '../../exchange/routed-exchange';
import { type Caller, callers } from '../hooks/in-process';
import { hookError } from '../hooks/tripwires';
import { muteSocket } from '../mute';
import { awaitConnection, servingFrame } from '../tunnels';
import { type LiveSocket, watchUpgrade } from '../websocket/live';
import { abortRequest, type Request, type Response } from './internals';

function isContinue(event: string, value: unknown): boolean {
  if (event === 'information') return (value as InformationEvent).statusCode === 100;
  return event === 'continue';
}

/** Listens to a live request, and runs its listeners in the frame that started it, whoever opened its socket. */
export class LiveRequest {
  private readonly exchange: RoutedExchange | undefined;
  private readonly connected: () => void;
  private caller?: Caller;
  private webSocket?: LiveSocket;
  private skipsContinue = false;
  private hasLeft = false;
  /** What the agent ended the request with, when its socket timed out. */
  private agentsError?: Error;
  private isDraining = false;

  constructor(
    private readonly request: Request,
    private readonly frame: Frame | undefined,
    private readonly capture: Capture | undefined,
    exchange?: RoutedExchange,
  ) {
    this.exchange = exchange;
    this.connected = awaitConnection(frame, String(request.getHeader('host')));
  }

  /** Starts listening. It wraps `emit`, since Node and clients act on whether an event has listeners. */
  watch(): void {
    const { request } = this;
    const { emit, destroy } = request;
    override(request, {
      emit: (event: string, ...args: unknown[]) => {
        if (event === 'upgrade') this.onUpgrade(...(args as [Response, Socket, Buffer]));
        else this.hear(event, args[0]);
        if (this.skipsContinue && isContinue(event, args[0])) return true;
        return runInFrame(this.frame, () => emit.call(request, event, ...args));
      },
      destroy: (error) => {
        this.hasLeft = true;
        return destroy.call(request, error) as Request;
      },
    });
  }

  /** The client has had a 100 from us already, so the server's is kept from it. */
  skipContinue(): void {
    this.skipsContinue = true;
  }

  /** Reads the response whether or not the client does. */
  finishSoon(): void {
    this.isDraining = true;
    if (this.request.res && !this.request.res.complete) this.request.socket?.resume();
  }

  /** Ends the request with `error`. */
  cut(error: Error): void {
    if (this.webSocket) this.webSocket.cut();
    else abortRequest(this.request, error);
  }

  /** Keeps the rest of the response from the client. */
  mute(): void {
    if (this.webSocket) this.webSocket.mute();
    else muteSocket(this.request.socket!);
  }

  /** The request was never handed to its agent, or the agent threw. */
  fail(failure: Failure): void {
    this.connected();
    this.capture?.fail(failure);
  }

  private hear(event: string, value: unknown): void {
    const { capture } = this;
    switch (event) {
      case 'socket':
        this.onSocket(value as Socket);
        break;
      case 'information': {
        const { statusCode, statusMessage, rawHeaders } = value as InformationEvent;
        capture?.inform(statusCode, statusMessage, new HeaderList(rawHeaders.slice()));
        break;
      }
      case 'response':
        if (capture) this.watchResponse(value as Response, capture);
        break;
      case 'error':
      case 'close':
        this.onOver(value as Error | undefined);
    }
  }

  private onSocket(socket: Socket): void {
    const target = this.request.path;
    this.connected();
    if (this.capture) {
      socket.prependListener('timeout', this.onTimeout);
      socket.on('timeout', this.afterAgentsTimeout);
    }
    const frame = servingFrame(this.frame, target, Boolean(this.exchange?.isRecording));
    if (!frame) return;
    this.caller = { socket, target, frame };
    callers.add(this.caller);
  }

  private onUpgrade({ statusCode, statusMessage = '', rawHeaders }: Response, socket: Socket, head: Buffer): void {
    this.capture?.head(statusCode!, statusMessage, new HeaderList(rawHeaders.slice()));
    this.webSocket = watchUpgrade(this.exchange, socket, head);
  }

  private onOver(error: Error | undefined): void {
    const { capture } = this;
    this.connected();
    if (this.caller) callers.delete(this.caller);
    this.request.socket?.off('timeout', this.onTimeout);
    this.request.socket?.off('timeout', this.afterAgentsTimeout);
    if (!capture || capture.isDone || this.webSocket) return;
    if (!error && this.request.res?.complete) {
      this.exchange!.fail(hookError('node:http', 'a response has ended, and its body was not heard.'));
    }
    capture.fail(this.failureFrom(error));
  }

  /** A client may give up by closing the socket itself. */
  private readonly onTimeout = (): void => {
    const socket = this.request.socket!;
    nextTick(() => {
      if (socket.destroyed || socket.writableEnded) this.hasLeft = true;
    });
  };

  /** Runs after the listeners that the agent gave the socket, which replay lacks, and before the client's. */
  private readonly afterAgentsTimeout = (): void => {
    const { request } = this;
    const mayBeClients = this.hasLeft || request.listenerCount('timeout') > 0;
    if (!mayBeClients) this.agentsError = request.socket?.errored ?? undefined;
  };

  /** Node says "socket hang up" whichever side closed the connection. Only the server's side brings an end of input. */
  private failureFrom(error: Error | undefined): Failure {
    if (this.agentsError) return failureOf(this.agentsError);
    if (this.hasLeft) return ABANDONED;
    if (error && error.message !== 'socket hang up') return failureOf(error);
    return this.request.socket?.readableEnded ? CLOSED : ABANDONED;
  }

  private watchResponse(response: Response, capture: Capture): void {
    const { push, destroy, _dump: dump } = response;
    let isDumped = false;
    capture.head(
      response.statusCode!,
      response.statusMessage ?? '',
      new HeaderList(response.rawHeaders.slice()),
      response.httpVersion,
    );
    override(response, {
      push: (chunk: Buffer | null, encoding) => {
        if (chunk) capture.data(chunk);
        else if (response.complete) capture.end(new HeaderList(response.rawTrailers.slice()));
        if (chunk && isDumped) return true;
        const wantsMore = runInFrame(this.frame, () => push.call(response, chunk, encoding));
        return wantsMore || this.isDraining;
      },
      // The body of a response that nobody wants, such as a redirect's, is still recorded as far as it arrives.
      _dump: () => {
        dump.call(response);
        isDumped = true;
        response._dumped = false;
      },
      destroy: (error) => {
        if (!this.request.socket?.destroyed) this.hasLeft = true;
        return destroy.call(response, error) as Response;
      },
    });
  }
}
