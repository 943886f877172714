// A live stream is made by the caller's own session. This file only listens.
import type { ClientHttp2Session, ClientHttp2Stream } from 'node:http2';
import { ABANDONED, type Failure, failureOf } from '../../message/failure';
import type { HeaderList } from '../../message/headers';
import { nextTick } from '../../platform/clock';
import type { Capture } from '../../scope/capture';
import { readHeaders } from '../client-values';

/** Tells a capture what comes back on a stream. */
export class LiveStream {
  private readonly stream: ClientHttp2Stream;
  private readonly capture: Capture;
  private trailers?: HeaderList;
  private hasLeft = false;
  private isDraining = false;

  constructor(stream: ClientHttp2Stream, session: ClientHttp2Session, capture: Capture) {
    this.stream = stream;
    this.capture = capture;
    const { emit, push, close, destroy } = stream;
    // Node closes streams through the same methods as a client does, but only once the stream or its socket has gone.
    const noteLeaving = (error?: unknown): void => {
      this.hasLeft ||= !stream.closed && (session.destroyed ? !error : !session.socket?.destroyed);
    };
    stream.emit = (event: string, ...args: unknown[]) => (this.hear(event, args), emit.call(stream, event, ...args));
    stream.close = (code, callback) => (noteLeaving(), close.call(stream, code, callback));
    stream.destroy = (error) => (noteLeaving(error), destroy.call(stream, error) as ClientHttp2Stream);
    stream.push = (chunk: Buffer | null, encoding) => {
      if (chunk) capture.data(chunk);
      // Node emits the head and the trailers a tick after it has them.
      else if (!stream.destroyed && !stream.rstCode && !this.hasLeft)
        nextTick(() => capture.hasHead && capture.end(this.trailers));
      return push.call(stream, chunk, encoding) || this.isDraining;
    };
  }

  /** Reads the response whether or not the client does. */
  hurry(): void {
    if (!this.isDraining && !this.stream.destroyed) this.stream._read(0);
    this.isDraining = true;
  }

  private hear(event: string, [value, , raw]: unknown[]): void {
    const { capture } = this;
    const status = (): number => (value as Record<string, number>)[':status']!;
    if (event === 'headers') capture.inform(status(), '', readHeaders(raw));
    else if (event === 'response') capture.head(status(), '', readHeaders(raw), '2');
    else if (event === 'trailers') this.trailers = readHeaders(raw);
    else if (event === 'error' || event === 'close')
      capture.fail(this.failureFrom(value as NodeJS.ErrnoException | undefined));
  }

  private failureFrom(error: NodeJS.ErrnoException | undefined): Failure {
    if (this.hasLeft) return ABANDONED;
    if (error && error.code !== 'ERR_HTTP2_STREAM_ERROR') return failureOf(error.cause ?? error);
    const { rstCode } = this.stream;
    return failureOf({
      code: 'ERR_HTTP2_STREAM_ERROR',
      message: error?.message ?? `Stream closed with error code ${rstCode}`,
      rstCode,
    });
  }
}
