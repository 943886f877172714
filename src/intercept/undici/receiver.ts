import type { Failure } from '../../message/failure';
import type { HeaderList } from '../../message/headers';
import type { CassetteResponse, Informational } from '../../message/message';
import { startTimer, stopTimer } from '../../platform/clock';
import { headerObject, rawHeaders } from '../client-values';
import type { MemorySocket } from '../http/memory-socket';
import type { Sink } from '../playback';
import type { Diagnostics } from './diagnostics';
import { GIVING_UP, undiciError } from './errors';
import type { Handler } from './internals';

/** What a receiver tells the transport, and asks of it. */
export interface ReceiverOwner {
  readonly diagnostics: Diagnostics;
  onResume(): void;
  onOver(): void;
  /** The dispatch is over, and goes on over the socket that this gives. */
  onUpgrade(): MemorySocket;
  /** The dispatcher's timeout for the head or the body, in milliseconds. 0 is none. */
  timeout(part: 'headers' | 'body'): number;
}

/** What a handler of the newer kind pauses and aborts with. */
class Controller {
  paused = false;
  aborted = false;
  reason: unknown = null;
  rawHeaders: Buffer[] | null = null;
  rawTrailers: Buffer[] | null = null;
  readonly #receiver: Receiver;

  constructor(receiver: Receiver) {
    this.#receiver = receiver;
  }

  pause(): void {
    this.paused = true;
  }

  resume(): void {
    this.paused = false;
    this.#receiver.resume();
  }

  abort(reason: unknown): void {
    this.aborted = true;
    this.reason = reason;
    this.#receiver.abort(reason);
  }
}

/** Calls a dispatch handler of either kind as a connection would. */
export class Receiver implements Sink {
  isOver = false;
  private readonly controller?: Controller;
  private isStarted = false;
  private awaited: 'headers' | 'body' = 'headers';
  private timer?: NodeJS.Timeout;

  constructor(
    private readonly handler: Handler,
    private readonly owner: ReceiverOwner,
  ) {
    if (typeof handler.onRequestStart === 'function') this.controller = new Controller(this);
  }

  readonly resume = (): void => this.owner.onResume();

  /** Tells the handler that its request is under way, which gives it the means to abort. */
  start(): void {
    if (this.isStarted) return;
    this.isStarted = true;
    const { controller, handler } = this;
    this.call(() => {
      if (controller) return handler.onRequestStart!(controller, {});
      return handler.onConnect?.((reason: unknown) => this.abort(reason));
    });
  }

  /** A chunk of the request's body has been taken or, with none, all of it. */
  sent(chunk?: Uint8Array): void {
    if (!this.isOver) this.owner.diagnostics.sent(chunk);
    if (chunk) this.call(() => this.handler.onBodySent?.(chunk));
    else this.call(() => this.handler.onRequestSent?.());
  }

  inform({ status, statusText, headers }: Informational): void {
    // undici never asks for a 100, and takes one for a broken connection.
    if (status !== 100) this.deliverHead(status, statusText, headers);
  }

  head({ status, statusText }: CassetteResponse, headers: HeaderList): boolean {
    this.awaited = 'body';
    return this.deliverHead(status, statusText, headers);
  }

  socketToUpgrade(): MemorySocket {
    return this.owner.onUpgrade();
  }

  upgrade({ status }: CassetteResponse, headers: HeaderList, socket: MemorySocket): void {
    const { controller, handler } = this;
    this.call(() => {
      if (!controller) return handler.onUpgrade?.(status, rawHeaders(headers), socket);
      controller.rawHeaders = rawHeaders(headers);
      return handler.onRequestUpgrade?.(controller, status, headerObject(headers), socket);
    });
    this.isOver = true;
  }

  data(chunk: Buffer): boolean {
    // The client may change what it is given.
    const copy = Buffer.from(chunk);
    const { controller, handler } = this;
    return this.call(() => {
      this.owner.diagnostics.data(copy);
      if (controller) return handler.onResponseData?.(controller, copy);
      return handler.onData?.(copy);
    });
  }

  end(trailers: HeaderList | undefined): void {
    const { controller, handler } = this;
    if (this.isOver) return;
    this.finish();
    this.owner.diagnostics.end(trailers);
    try {
      if (!controller) return handler.onComplete?.(rawHeaders(trailers));
      controller.rawTrailers = rawHeaders(trailers);
      handler.onResponseEnd?.(controller, headerObject(trailers));
    } catch (error) {
      this.deliverError(error);
    }
  }

  fail(failure: Failure): void {
    this.abort(undiciError(failure));
  }

  abort(reason: unknown): void {
    if (this.isOver) return;
    this.finish();
    this.deliverError(reason ?? undiciError(GIVING_UP.aborted));
  }

  idle(): void {
    const { awaited } = this;
    const timeout = this.owner.timeout(awaited);
    if (timeout > 0 && !this.isOver) this.timer ??= startTimer(() => this.fail(GIVING_UP[awaited]), timeout).unref();
  }

  private finish(): void {
    this.isOver = true;
    this.stopTimeout();
    this.owner.onOver();
  }

  private stopTimeout(): void {
    if (this.timer) stopTimer(this.timer);
    this.timer = undefined;
  }

  private deliverHead(status: number, statusText: string, headers: HeaderList): boolean {
    const { controller, handler } = this;
    return this.call(() => {
      handler.onResponseStarted?.();
      this.owner.diagnostics.head(status, statusText, headers);
      if (!controller) return handler.onHeaders?.(status, rawHeaders(headers), this.resume, statusText);
      controller.rawHeaders = rawHeaders(headers);
      return handler.onResponseStart?.(controller, status, headerObject(headers), statusText);
    });
  }

  private deliverError(error: unknown): void {
    this.owner.diagnostics.fail(error);
    if (this.controller) this.handler.onResponseError?.(this.controller, error);
    else this.handler.onError?.(error);
  }

  /** Calls the handler, and says whether it wants more. As in undici, a handler that throws aborts its request. */
  private call(work: () => unknown): boolean {
    if (this.isOver) return false;
    this.stopTimeout();
    try {
      const result = work();
      return this.controller ? !this.controller.paused : result !== false;
    } catch (error) {
      this.abort(error);
      return false;
    }
  }
}
