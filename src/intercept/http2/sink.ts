import type { ClientHttp2Session, ClientHttp2Stream, OutgoingHttpHeaders, ServerHttp2Stream } from 'node:http2';
import { errorOf, failedStep, type Failure, failureOf, isClosed } from '../../message/failure';
import type { HeaderList } from '../../message/headers';
import type { CassetteResponse, Informational } from '../../message/message';
import type { Sink } from '../playback';
import { reset } from './forward';

/** HTTP/2 forbids these, and a recording made over HTTP/1.1 has them. */
const CONNECTION_HEADER = /^(connection|keep-alive|transfer-encoding|upgrade|proxy-connection|http2-settings|te)$/;

function headerObject(headers: HeaderList, status?: number): OutgoingHttpHeaders {
  const object: OutgoingHttpHeaders = Object.create(null);
  if (status) object[':status'] = status;
  for (const [name] of headers) {
    const key = name.toLowerCase();
    if (CONNECTION_HEADER.test(key)) continue;
    const values = headers.getAll(name);
    object[key] = values.length === 1 ? values[0] : values;
  }
  return object;
}

/** Ends a stream with an error of ours, which must not crash a client that has stopped listening. */
export function abortStream(stream: ClientHttp2Stream, error: Error): void {
  stream.on('error', () => {});
  stream.destroy(error);
}

/** Fails a stream as Node would. If the connection could not be made, that is its session's error too. */
export function failStream(stream: ClientHttp2Stream, session: ClientHttp2Session, cause: Error): void {
  const wasConnected = !failedStep(failureOf(cause));
  if (wasConnected) {
    stream.destroy(cause);
    return;
  }
  const canceled = new Error(`The pending stream has been canceled (caused by: ${cause.message})`, { cause });
  Object.assign(canceled, { code: 'ERR_HTTP2_STREAM_CANCEL' });
  stream.destroy(canceled);
  session.destroy(cause);
}

export class StreamSink implements Sink {
  /** Set when the stream has arrived, which is before anything is played. */
  private server!: ServerHttp2Stream;
  private skipsContinue = false;

  constructor(
    private readonly client: ClientHttp2Stream,
    private readonly session: ClientHttp2Session,
  ) {}

  /** The stream has arrived at the server in memory. */
  attach(server: ServerHttp2Stream): void {
    this.server = server;
  }

  /** Sends a 100 ahead of the reply, in place of any that the reply has. */
  sendContinue(): void {
    this.server.additionalHeaders({ ':status': 100 });
    this.skipsContinue = true;
  }

  inform({ status, headers }: Informational): void {
    if (status === 100 && this.skipsContinue) return;
    this.send(() => this.server.additionalHeaders(headerObject(headers, status)));
  }

  head({ status, trailers }: CassetteResponse, headers: HeaderList, isEmpty: boolean): boolean {
    const options = { endStream: isEmpty && !trailers, waitForTrailers: Boolean(trailers), sendDate: false };
    this.send(() => this.server.respond(headerObject(headers, status), options));
    return true;
  }

  data(chunk: Buffer): boolean {
    if (!this.server.writable) return false;
    return this.server.write(chunk);
  }

  end(trailers: HeaderList | undefined): void {
    if (trailers) {
      const sendTrailers = (): void => this.server.sendTrailers(headerObject(trailers));
      this.server.once('wantTrailers', () => this.send(sendTrailers));
    }
    this.server.end();
  }

  fail(failure: Failure): void {
    const { rstCode } = failure as { rstCode?: number };
    if (rstCode !== undefined || isClosed(failure)) return reset(this.server, rstCode);
    failStream(this.client, this.session, errorOf(failure));
  }

  abort(error: Error): void {
    abortStream(this.client, error);
  }

  /** Node refuses to send some things that it will read, such as a status above 599. The client gets that error. */
  private send(work: () => void): void {
    try {
      if (!this.server.closed && !this.server.destroyed) work();
    } catch (error) {
      this.client.destroy(error as Error);
    }
  }
}
