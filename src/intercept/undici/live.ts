// A live request is made by the caller's own dispatcher. This file only listens, on the request that undici builds.
import type { Socket } from 'node:net';
import type { Readable } from 'node:stream';
import { ABANDONED } from '../../message/failure';
import { splitUri } from '../../message/uri';
import { type Method, override } from '../../platform/patches';
import type { Capture } from '../../exchange/capture';
import { type Frame, runInFrame } from '../../scope/ownership';
import type { RoutedExchange } from '../../exchange/routed-exchange';
import { bytesOf, readHeaders } from '../client-values';
import { type Caller, callers } from '../hooks/in-process';
import { hookError } from '../hooks/tripwires';
import { awaitConnection, servingFrame } from '../tunnels';
import { type LiveSocket, watchUpgrade } from '../websocket/live';
import { watchSource, watchStream } from './body';
import { GIVING_UP, recordedFailure, undiciError } from './errors';
import type { CoreRequest, DispatchOptions, Handler } from './internals';

/** A request's methods up to undici 7, and from undici 8. Their arguments are the same. */
const OLD_NAMES = {
  start: 'onConnect',
  head: 'onHeaders',
  data: 'onData',
  end: 'onComplete',
  error: 'onError',
  upgrade: 'onUpgrade',
} as const;
const NEW_NAMES = {
  start: 'onRequestStart',
  head: 'onResponseStart',
  data: 'onResponseData',
  end: 'onResponseEnd',
  error: 'onResponseError',
  upgrade: 'onRequestUpgrade',
} as const;

const dispatches = new WeakMap<CoreRequest, LiveDispatch>();

/** Notes the socket that a request is sent on, in case it leads to an app in this process. */
export function noteSocket(message: { request: CoreRequest; socket: Socket }): void {
  dispatches.get(message.request)?.sentOn(message.request, message.socket);
}

/** Listens to a live dispatch, and runs its handler in the frame that started it, whoever opened its socket. */
export class LiveDispatch {
  private readonly capture: Capture | undefined;
  private readonly exchange: RoutedExchange | undefined;
  /** Their signal tells whether the client has aborted by a means that does not pass through here. */
  private readonly options: DispatchOptions | undefined;
  private connected?: () => void;
  private request?: CoreRequest;
  private caller?: Caller;
  private abort?: (reason: unknown) => void;
  private resume?: () => void;
  private cutBy?: Error;
  private webSocket?: LiveSocket;
  private hasLeft = false;
  private isDraining = false;
  private isMuted = false;
  /** Gives the client of a muted stream the error with which it has aborted. */
  private failMuted?: Method;

  constructor(
    private readonly frame: Frame | undefined,
    capture?: Capture,
    exchange?: RoutedExchange,
    options?: DispatchOptions,

    /** Whether the exchange learns the body from what undici sends. */
    private readonly watchesBody = false,
  ) {
    this.capture = capture;
    this.exchange = exchange;
    this.options = options;
  }

  /** A Client has made its request of the dispatch. */
  created(request: CoreRequest): void {
    const names = request.onRequestStart ? NEW_NAMES : OLD_NAMES;
    const { capture } = this;
    if (!Object.values(names).every((name) => typeof request[name] === 'function')) {
      request.error = hookError('undici', 'its request has other methods than those that are listened to.');
      return this.exchange?.fail(request.error);
    }
    this.request = request;
    this.connected = awaitConnection(this.frame, splitUri(String(request.origin)).host);
    if (this.cutBy) request.error = this.cutBy;
    dispatches.set(request, this);

    this.wrap(names.start, (call, abort: (reason: unknown) => void, context: unknown) => {
      this.connected!();
      this.abort = abort;
      const abortByClient = (reason: unknown): void => {
        this.hasLeft = true;
        if (this.failMuted) this.failMuted(reason ?? undiciError(GIVING_UP.aborted));
        else abort(reason);
      };
      return call(abortByClient, context);
    });
    this.wrap(names.head, (call, status: number, headers: unknown, resume: () => void, statusText: string) => {
      this.resume = resume;
      if (status < 200) capture?.inform(status, statusText, readHeaders(headers));
      else capture?.head(status, statusText ?? '', readHeaders(headers));
      return this.neverPauseIfDraining(call(status, headers, resume, statusText));
    });
    this.wrap(names.data, (call, chunk: Buffer) => {
      capture?.data(chunk);
      return this.neverPauseIfDraining(call(chunk));
    });
    this.wrap(names.end, (call, trailers: unknown) => {
      this.finish();
      capture?.end(readHeaders(trailers));
      return call(trailers);
    });
    this.wrap(names.upgrade, (call, status: number, headers: unknown, socket: Socket, ...rest: unknown[]) => {
      this.finish();
      capture?.head(status, 'Switching Protocols', readHeaders(headers));
      this.webSocket = watchUpgrade(this.exchange, socket);
      return call(status, headers, socket, ...rest);
    });
    this.wrap(names.error, (call, error: unknown) => {
      this.rejected(error);
      if (!this.isMuted) return call(error);
      request.aborted = true;
      this.failMuted ??= (reason) => {
        this.failMuted = () => {};
        request.aborted = false;
        call(reason);
      };
    });
    if (capture) {
      request.body = watchSource(request.body, () => {
        this.hasLeft = true;
      });
    }
    if (capture && this.watchesBody) this.watchBody(request, this.exchange!);
  }

  /** The dispatch failed, perhaps before there was a request. */
  rejected(error: unknown): void {
    this.finish();
    if (!this.capture) return;
    const hasGivenUp = this.hasLeft || this.options?.signal?.aborted;
    this.capture.fail(hasGivenUp ? ABANDONED : recordedFailure(error));
  }

  /** The request's head is going out on `socket`. */
  sentOn({ path }: CoreRequest, socket: Socket): void {
    const frame = servingFrame(this.frame, path, Boolean(this.exchange?.isRecording));
    if (!frame) return;
    this.caller = { socket, target: path, frame };
    callers.add(this.caller);
  }

  finishSoon(): void {
    if (this.isDraining) return;
    this.isDraining = true;
    this.resume?.();
  }

  /** Ends the request with `error`. */
  cut(error: Error): void {
    this.cutBy = error;
    if (this.webSocket) this.webSocket.cut();
    else if (this.abort) this.abort(error);
    else if (this.request) this.request.error = error;
  }

  /** Ends the request, and does not tell the client. */
  mute(): void {
    if (this.webSocket) return this.webSocket.mute();
    this.isMuted = true;
    this.abort?.(this.exchange!.ejectedError());
  }

  private finish(): void {
    this.connected?.();
    this.resume = undefined;
    if (this.caller) callers.delete(this.caller);
  }

  private neverPauseIfDraining(wantsMore: unknown): unknown {
    return this.isDraining || wantsMore;
  }

  private watchBody(request: CoreRequest, exchange: RoutedExchange): void {
    // Over HTTP/2, undici does not report the chunks of a Node stream, so the stream itself is watched.
    const body = request.body as Readable | null;
    if (typeof body?.pipe === 'function') return watchStream(body, exchange);
    this.wrap('onBodySent', (call, chunk: unknown) => {
      // undici adds the type of a Blob or of FormData as it sends them.
      const { headers } = exchange.request;
      const type = headers.has('content-type') ? undefined : readHeaders(request.headers).get('content-type');
      if (type) headers.append('content-type', type);
      exchange.write(bytesOf(chunk)!);
      return call(chunk);
    });
    this.wrap('onRequestSent', (call) => {
      exchange.end();
      return call();
    });
  }

  /** Puts `listener` in place of one of the request's methods. It runs in the frame, and is given the original. */
  private wrap(name: keyof Handler, listener: (call: Method, ...args: never[]) => unknown): void {
    const request = this.request!;
    const call = request[name]!.bind(request);
    override(request, {
      [name]: (...args: unknown[]) => runInFrame(this.frame, () => listener(call, ...(args as never[]))),
    });
  }
}
