import type {
  ClientHttp2Session,
  ClientHttp2Stream,
  ClientSessionRequestOptions,
  IncomingHttpHeaders,
  ServerHttp2Stream,
} from 'node:http2';
import type { Capture } from '../../exchange/capture';
import { isEjectedError } from '../../exchange/messages';
import type { RoutedExchange } from '../../exchange/routed-exchange';
import type { Transport } from '../../exchange/transport';
import { ABANDONED, failureOf } from '../../message/failure';
import { CassetteRequest } from '../../message/message';
import { requestUri, splitUri } from '../../message/uri';
import { nextTurn } from '../../platform/clock';
import { type Method, privateField } from '../../platform/patches';
import type { Reply } from '../../scope/scope';
import { bytesOf, readHeaders } from '../client-values';
import { tellIfUnseenCall } from '../grpc/seen';
import { emitInFrame } from '../hooks/in-process';
import { tripWire } from '../hooks/tripwires';
import { Playback } from '../playback';
import { route } from '../route';
import { closeWhenSent } from './forward';
import { joinSession } from './join';
import { Link } from './link';
import { LiveStream, noteCaller } from './live';
import { abortStream, failStream, StreamSink } from './sink';

// What the arguments of `session.request` ask for.

export interface RequestLine {
  method: string;
  origin: string;
  uri: string;
}

/** A pseudo-header, from an object or from names and values in turn. */
function pseudoHeader(headers: unknown, name: string): string | undefined {
  if (!Array.isArray(headers)) return (headers as Record<string, string> | undefined)?.[name];
  for (let at = 0; at < headers.length; at += 2) {
    if (headers[at] === name) return headers[at + 1];
  }
  return undefined;
}

/** Reads a request's pseudo-headers, with Node's defaults for those that are left out. */
function requestLineOf(session: ClientHttp2Session, headers: unknown): RequestLine {
  const scheme = pseudoHeader(headers, ':scheme') ?? privateField<string>(session, 'protocol')?.slice(0, -1);
  const authority = pseudoHeader(headers, ':authority') ?? privateField<string>(session, 'authority');
  if (!scheme || !authority) throw tripWire('node:http2', 'a session does not say where it leads.');
  const { host } = splitUri(`${scheme}://${authority}`);
  const origin = `${scheme}://${host}`;
  const method = pseudoHeader(headers, ':method') ?? 'GET';
  const path = pseudoHeader(headers, ':path') ?? '/';
  return { method, origin, uri: requestUri(origin, path) };
}

/** Node ends the request at once for these methods, unless told otherwise. */
const BODILESS = new Set(['GET', 'HEAD', 'DELETE']);

/** One HTTP/2 request. It gets a stream of the real session if it goes live at once, and one in memory if not. */
export class Http2Transport implements Transport {
  private origin!: string;
  private exchange!: RoutedExchange;
  private stream?: ClientHttp2Stream;
  private sink?: StreamSink;
  /** The server's side of a stream in memory. */
  private arrival?: Promise<[ServerHttp2Stream, IncomingHttpHeaders]>;
  private playback?: Playback;
  private live?: LiveStream;
  /** Lets the real session close without waiting for the stream in memory. */
  private letGo?: () => void;

  constructor(
    private readonly session: ClientHttp2Session,
    private link: Link | undefined,
    private readonly request: Method,
    private readonly args: [headers: unknown, options: ClientSessionRequestOptions | undefined],
  ) {}

  /** Routes the request, and gives the client's stream. */
  start(): ClientHttp2Stream {
    const [given, options] = this.args;
    const { method, origin, uri } = requestLineOf(this.session, given);
    this.origin = origin;
    const headers = readHeaders(given);
    const exchange = route(new CassetteRequest(method, uri, headers), this);
    if (!exchange) return this.request.apply(this.session, this.args);

    this.exchange = exchange;
    tellIfUnseenCall(headers);
    exchange.setHeaders(headers);
    try {
      const endsAtOnce = options?.endStream ?? BODILESS.has(method);
      if (endsAtOnce) exchange.end();
      else exchange.headSent();
      return this.watch(this.stream ?? this.openInMemory());
    } catch (error) {
      exchange.capture?.fail(ABANDONED);
      exchange.leave();
      exchange.markDone();
      throw error;
    }
  }

  reply(reply: Reply): void {
    this.openInMemory();
    const playback = new Playback(this.exchange, reply, this.sink!);
    this.playback = playback;
    void this.arrival!.then(([server]) => {
      server.on('drain', () => playback.resume());
      server.resume();
      if (reply.stopsUpload) closeWhenSent(server);
      playback.start();
    });
  }

  goLive(capture: Capture | undefined): void {
    if (this.stream || this.link) return this.forwardFromMemory(capture);
    const stream: ClientHttp2Stream = this.request.apply(this.session, this.args);
    this.stream = stream;
    this.listen(stream, this.session, capture);
  }

  refuse(error: Error): void {
    const stream = this.openInMemory();
    if (isEjectedError(error)) abortStream(stream, error);
    else nextTurn(() => stream.destroy(error));
  }

  finishSoon(): void {
    if (this.playback) this.playback.finishSoon();
    else this.live?.finishSoon();
  }

  cut(error: Error): void {
    this.playback?.stop();
    abortStream(this.stream!, error);
  }

  mute(): void {
    this.live?.mute();
  }

  /** The client's stream is in memory, so the link sends it on to the real server. */
  private forwardFromMemory(capture: Capture | undefined): void {
    const client = this.openInMemory();
    client.once('close', () => {
      if (!this.live) capture?.fail(ABANDONED);
    });
    void this.arrival!.then(([server, headers]) => {
      if (client.closed) return;
      try {
        const onError = (error: Error): void => failStream(client, this.session, error);
        const [realStream, realSession] = this.link!.forward(server, headers, onError, this.request);
        this.listen(realStream, realSession, capture);
      } catch (error) {
        capture?.fail(failureOf(error));
        client.destroy(error as Error);
      }
      this.letGo?.();
    });
  }

  private listen(stream: ClientHttp2Stream, session: ClientHttp2Session, capture: Capture | undefined): void {
    const { isRecording, frame } = this.exchange;
    if (capture) this.live = new LiveStream(stream, session, capture);
    if (frame && !isRecording) noteCaller(stream, session, frame);
  }

  private openInMemory(): ClientHttp2Stream {
    if (this.stream) return this.stream;
    const { session } = this;
    this.link ??= Link.beside(this.origin, session);
    const { link } = this;
    const stream: ClientHttp2Stream = this.request.apply(link.session, this.args);
    const sink = new StreamSink(stream, session);
    this.stream = stream;
    this.sink = sink;
    this.arrival = new Promise((resolve) =>
      link.expect(stream, (server, headers) => {
        sink.attach(server);
        if (!this.exchange.isAnswered) this.receiveMeanwhile(server, headers);
        resolve([server, headers]);
      }),
    );
    stream.once('close', () => {
      this.playback?.stop();
      this.exchange.leave();
    });
    if (link.session !== session) {
      this.letGo = joinSession(stream, session, (error) => this.onSessionError(stream, error));
      stream.once('close', () => link.session.destroy());
    }
    return stream;
  }

  /** The real session failed while the client's stream was in memory. */
  private onSessionError(stream: ClientHttp2Stream, error: Error): void {
    this.exchange.leave(failureOf(error));
    if (!this.live) this.exchange.capture?.fail(failureOf(error));
    failStream(stream, this.session, error);
  }

  /** The answer needs the body, so flow control must not stall the client, and nor must a wait for a 100. */
  private receiveMeanwhile(server: ServerHttp2Stream, headers: IncomingHttpHeaders): void {
    const { push } = server;
    server.push = (chunk, encoding) => {
      const wantsMore = push.call(server, chunk, encoding);
      return wantsMore || !this.exchange.isAnswered;
    };
    server.read(0);
    if (headers.expect === '100-continue') this.sink!.sendContinue();
  }

  /** Tells the exchange what the client writes, and runs the client's listeners in its own frame. */
  private watch(stream: ClientHttp2Stream): ClientHttp2Stream {
    const { exchange } = this;
    const watched = (original: Method, ends: boolean): Method =>
      function (chunk, encoding, callback) {
        const isLate = stream.writableEnded || stream.closed || stream.destroyed;
        const result = original.call(this, chunk, encoding, callback);
        if (isLate) return result;
        const bytes = bytesOf(chunk, encoding);
        if (bytes) exchange.write(bytes);
        if (ends) exchange.end();
        return result;
      };
    stream.write = watched(stream.write, false);
    stream.end = watched(stream.end, true);
    emitInFrame(stream, exchange.frame);
    return stream;
  }
}
