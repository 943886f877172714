// A live stream is made by the caller's own session. This file only listens.
import type { ClientHttp2Session, ClientHttp2Stream } from 'node:http2';
import { ABANDONED, type Failure, failureOf } from '../../message/failure';
import type { HeaderList } from '../../message/headers';
import { nextTick } from '../../platform/clock';
import type { Capture } from '../../exchange/capture';
import type { Frame } from '../../scope/ownership';
import { readHeaders } from '../client-values';
import { callers } from '../hooks/in-process';

function statusOf(headers: unknown): number {
  return (headers as Record<string, number>)[':status']!;
}

/** Tells a capture what comes back on a stream. */
export class LiveStream {
  private trailers?: HeaderList;
  private hasLeft = false;
  private isDraining = false;
  private isMuted = false;

  constructor(
    private readonly stream: ClientHttp2Stream,
    private readonly session: ClientHttp2Session,
    private readonly capture: Capture,
  ) {
    const { emit, push, close, destroy } = stream;
    stream.emit = (event: string, ...args: unknown[]) => {
      this.hear(event, args);
      return emit.call(stream, event, ...args);
    };
    stream.close = (code, callback) => {
      this.noteClosing();
      close.call(stream, code, callback);
    };
    stream.destroy = (error) => {
      this.noteClosing(error);
      return destroy.call(stream, error) as ClientHttp2Stream;
    };
    stream.push = (chunk: Buffer | null, encoding) => {
      if (this.isMuted && !this.hasLeft) return true;
      if (chunk) capture.data(chunk);
      else this.noteEnd();
      const wantsMore = push.call(stream, chunk, encoding);
      return wantsMore || this.isDraining;
    };
  }

  finishSoon(): void {
    if (!this.isDraining && !this.stream.destroyed) this.stream._read(0);
    this.isDraining = true;
  }

  /** Keeps the rest of the response from the client. The session is the client's own to close. */
  mute(): void {
    this.isMuted = true;
  }

  /** Node closes streams through the same methods as a client does, but only once the stream or its socket is gone. */
  private noteClosing(error?: unknown): void {
    const { stream, session } = this;
    if (this.hasLeft || stream.closed) return;
    const hasConnectionFailed = session.destroyed ? error : session.socket?.destroyed;
    this.hasLeft = !hasConnectionFailed;
  }

  private noteEnd(): void {
    const { stream, capture } = this;
    if (stream.destroyed || stream.rstCode || this.hasLeft) return;
    // Node emits the head and the trailers a tick after it has them.
    nextTick(() => {
      if (capture.hasHead) capture.end(this.trailers);
    });
  }

  private hear(event: string, [value, , raw]: unknown[]): void {
    const { capture } = this;
    if (event === 'headers') capture.inform(statusOf(value), '', readHeaders(raw));
    else if (event === 'response') capture.head(statusOf(value), '', readHeaders(raw), '2');
    else if (event === 'trailers') this.trailers = readHeaders(raw);
    else if (event === 'error' || event === 'close') {
      capture.fail(this.failureFrom(value as NodeJS.ErrnoException | undefined));
    }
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

/** Has a live stream handled in `frame`, if its server is in this process. */
export function noteCaller(stream: ClientHttp2Stream, session: ClientHttp2Session, frame: Frame): void {
  // The session's socket throws once the session has gone, so only its port is kept.
  const note = (): void => {
    const caller = {
      socket: { localPort: session.socket?.localPort },
      target: String(stream.sentHeaders[':path']),
      frame,
    };
    callers.add(caller);
    stream.once('close', () => callers.delete(caller));
  };
  if (stream.pending) stream.once('ready', note);
  else note();
}
