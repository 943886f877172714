// A live request is made by the caller's own agent. This file only listens.
import type { InformationEvent } from 'node:http';
import type { Socket } from 'node:net';
import { ABANDONED, CLOSED, type Failure, failureOf } from '../../message/failure';
import { HeaderList } from '../../message/headers';
import { nextTick } from '../../platform/clock';
import type { Capture } from '../../scope/capture';
import { type Frame, runInFrame } from '../../scope/ownership';
import type { RoutedExchange } from '../../scope/routed-exchange';
import { upgradeError } from '../../scope/upgrade';
import { type Caller, callers } from '../in-process';
import { override } from '../patches';
import { awaitConnection } from '../route';
import type { ConnectOptions, Request, Response } from './internals';

function ignore(): void {}

/** Ends a request with an error of ours, which must not crash a client that has stopped listening. */
export function abortRequest(request: Request, error: Error): void {
  request.on('error', ignore);
  request.res?.on('error', ignore).destroy(error);
  request.destroy(error);
}

/** What ClientRequest does when it has `createConnection` and no agent. */
function connectAlone(request: Request, options: ConnectOptions): void {
  let isDone = false;
  const created = (error: Error | null, socket?: unknown): void => {
    if (!isDone) request.onSocket(error ? undefined : (socket as Socket), error ?? undefined);
    isDone = true;
  };
  try {
    const socket = options.createConnection!({ ...options, path: options.socketPath }, created);
    if (socket) created(null, socket);
  } catch (error) {
    created(error as Error);
  }
}

/** Hands a request to its own agent. */
export function sendLive(request: Request, options: ConnectOptions): void {
  if (!request.agent) return connectAlone(request, options);
  // Agents built on agent-base otherwise look for node:https in the call stack, where it no longer is.
  if ('callback' in request.agent || 'isSecureEndpoint' in request.agent)
    options.secureEndpoint ??= request.protocol === 'https:';
  request.agent.addRequest(request, options);
}

/** Listens to a live request, and runs its listeners in the frame that started it, whoever opened its socket. */
export class LiveRequest {
  /** The client has had a 100 from us already. */
  skipsContinue = false;
  private readonly request: Request;
  private readonly frame: Frame | undefined;
  private readonly capture: Capture | undefined;
  private readonly exchange: RoutedExchange | undefined;
  private readonly connected: () => void;
  private caller?: Caller;
  private hasLeft = false;
  private isDraining = false;

  constructor(request: Request, frame: Frame | undefined, capture: Capture | undefined, exchange?: RoutedExchange) {
    this.request = request;
    this.frame = frame;
    this.capture = capture;
    this.exchange = exchange;
    this.connected = awaitConnection(frame, String(request.getHeader('host')));
  }

  /** Starts listening. It wraps `emit`, since Node and clients act on whether an event has listeners. */
  watch(): void {
    const { request } = this;
    const { emit, destroy } = request;
    override(request, {
      emit: (event: string, ...args: unknown[]) => {
        this.hear(event, args[0]);
        if (
          this.skipsContinue &&
          (event === 'continue' || (event === 'information' && (args[0] as InformationEvent).statusCode === 100))
        )
          return true;
        return runInFrame(this.frame, () => emit.call(request, event, ...args));
      },
      destroy: (error) => {
        this.hasLeft = true;
        return destroy.call(request, error) as Request;
      },
    });
  }

  /** Reads the response whether or not the client does. */
  hurry(): void {
    this.isDraining = true;
    if (this.request.res && !this.request.res.complete) this.request.socket?.resume();
  }

  /** The request was never handed to its agent, or the agent threw. */
  fail(failure: Failure): void {
    this.connected();
    this.capture?.fail(failure);
  }

  private hear(event: string, value: unknown): void {
    const { capture, request, frame, exchange } = this;
    const isRecorded = exchange?.isRecording;
    if (event === 'socket') {
      this.connected();
      if (capture) (value as Socket).prependListener('timeout', this.onTimeout);
      if (frame && !isRecorded) callers.add((this.caller = { socket: value as Socket, target: request.path, frame }));
    } else if (event === 'information') {
      const { statusCode, statusMessage, rawHeaders } = value as InformationEvent;
      capture?.inform(statusCode, statusMessage, new HeaderList(rawHeaders.slice()));
    } else if (event === 'response') {
      if (capture) this.watchResponse(value as Response, capture);
    } else if (event === 'upgrade') {
      if (isRecorded) exchange.fail(upgradeError(exchange));
    } else if (event === 'error' || event === 'close') {
      this.connected();
      callers.delete(this.caller!);
      request.socket?.off('timeout', this.onTimeout);
      if (capture && !capture.isDone) capture.fail(this.failureFrom(value as Error | undefined));
    }
  }

  /** A client may give up by closing the socket itself. */
  private readonly onTimeout = (): void => {
    const socket = this.request.socket!;
    nextTick(() => (this.hasLeft ||= socket.destroyed || socket.writableEnded));
  };

  /** Node says "socket hang up" whichever side closed the connection. Only the server's side brings an end of input. */
  private failureFrom(error: Error | undefined): Failure {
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
        return runInFrame(this.frame, () => push.call(response, chunk, encoding)) || this.isDraining;
      },
      // The body of a response that nobody wants, such as a redirect's, is still recorded as far as it arrives.
      _dump: () => {
        dump.call(response);
        [isDumped, response._dumped] = [true, false];
      },
      destroy: (error) => {
        this.hasLeft ||= !this.request.socket?.destroyed;
        return destroy.call(response, error) as Response;
      },
    });
  }
}
