import type {
  ClientHttp2Session,
  ClientHttp2Stream,
  ClientSessionRequestOptions,
  IncomingHttpHeaders,
  ServerHttp2Stream,
} from 'node:http2';
import { ABANDONED, failureOf } from '../../message/failure';
import { CassetteRequest } from '../../message/message';
import { requestUri, splitUri } from '../../message/uri';
import { nextTurn } from '../../platform/clock';
import type { Capture } from '../../scope/capture';
import { isEjectedError } from '../../scope/exchange-messages';
import type { RoutedExchange } from '../../scope/routed-exchange';
import type { Reply } from '../../scope/scope';
import type { Transport } from '../../scope/transport';
import { bytesOf, readHeaders } from '../client-values';
import { callers, emitInFrame } from '../in-process';
import { type Method, privateField } from '../patches';
import { Playback } from '../playback';
import { route } from '../route';
import { closeWhenSent } from './forward';
import { joinSession } from './join';
import { Link } from './link';
import { LiveStream } from './live';
import { abortStream, failStream, StreamSink } from './sink';

/** Node ends the request at once for these methods, unless told otherwise. */
const BODILESS = new Set(['GET', 'HEAD', 'DELETE']);

/** One HTTP/2 request. It gets a stream of the real session if it goes live at once, and one in memory if not. */
export class Http2Transport implements Transport {
  private readonly session: ClientHttp2Session;
  private link: Link | undefined;
  private readonly request: Method;
  private readonly args: [headers: unknown, options: ClientSessionRequestOptions | undefined];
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

  constructor(session: ClientHttp2Session, link: Link | undefined, request: Method, args: Http2Transport['args']) {
    this.session = session;
    this.link = link;
    this.request = request;
    this.args = args;
  }

  /** Routes the request, and gives the client's stream. */
  start(): ClientHttp2Stream {
    const [given, options] = this.args;
    const pseudo = (name: string): string | undefined =>
      Array.isArray(given)
        ? given.find((_, at) => at % 2 && given[at - 1] === name)
        : (given as Record<string, string> | undefined)?.[name];
    const scheme = pseudo(':scheme') ?? privateField<string>(this.session, 'protocol')!.slice(0, -1);
    this.origin = `${scheme}://${splitUri(`${scheme}://${pseudo(':authority') ?? privateField(this.session, 'authority')}`).host}`;
    const method = pseudo(':method') ?? 'GET';
    const headers = readHeaders(given);
    const exchange = route(new CassetteRequest(method, requestUri(this.origin, pseudo(':path') ?? '/'), headers), this);
    if (!exchange) return this.request.apply(this.session, this.args);

    this.exchange = exchange;
    exchange.setHeaders(headers);
    try {
      if (options?.endStream ?? BODILESS.has(method)) exchange.end();
      else exchange.headSent();
      return this.watch(this.stream ?? this.openInMemory());
    } catch (error) {
      exchange.capture?.fail(ABANDONED);
      exchange.leave();
      exchange.land();
      throw error;
    }
  }

  reply(reply: Reply): void {
    this.openInMemory();
    const playback = (this.playback = new Playback(this.exchange, reply, this.sink!));
    void this.arrival!.then(([server]) => {
      server.on('drain', () => playback.resume()).resume();
      if (reply.stopsUpload) closeWhenSent(server);
      playback.start();
    });
  }

  goLive(capture: Capture | undefined): void {
    if (!this.stream && !this.link)
      return this.listen((this.stream = this.request.apply(this.session, this.args)), this.session, capture);
    const client = this.openInMemory();
    client.once('close', () => this.live ?? capture?.fail(ABANDONED));
    void this.arrival!.then(([server, headers]) => {
      if (client.closed) return;
      try {
        this.listen(
          ...this.link!.forward(server, headers, (error) => failStream(client, this.session, error), this.request),
          capture,
        );
      } catch (error) {
        capture?.fail(failureOf(error));
        client.destroy(error as Error);
      }
      this.letGo?.();
    });
  }

  refuse(error: Error): void {
    const stream = this.openInMemory();
    if (isEjectedError(error)) abortStream(stream, error);
    else nextTurn(() => stream.destroy(error));
  }

  hurry(): void {
    (this.playback ?? this.live)?.hurry();
  }

  cut(error: Error): void {
    this.playback?.stop();
    abortStream(this.stream!, error);
  }

  private listen(stream: ClientHttp2Stream, session: ClientHttp2Session, capture: Capture | undefined): void {
    const { isRecording, frame } = this.exchange;
    if (capture) this.live = new LiveStream(stream, session, capture);
    if (isRecording || !frame) return;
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

  private openInMemory(): ClientHttp2Stream {
    if (this.stream) return this.stream;
    const { session } = this;
    const link = (this.link ??= Link.beside(this.origin, session));
    const stream: ClientHttp2Stream = (this.stream = this.request.apply(link.session, this.args));
    const sink = (this.sink = new StreamSink(stream, session));
    this.arrival = new Promise((resolve) =>
      link.expect(stream, (server, headers) => {
        sink.server = server;
        if (!this.exchange.isAnswered) this.receiveMeanwhile(server, headers);
        resolve([server, headers]);
      }),
    );
    stream.once('close', () => (this.playback?.stop(), this.exchange.leave()));
    if (link.session !== session) {
      this.letGo = joinSession(stream, session, (error) => {
        this.exchange.leave(failureOf(error));
        if (!this.live) this.exchange.capture?.fail(failureOf(error));
        failStream(stream, session, error);
      });
      stream.once('close', () => link.session.destroy());
    }
    return stream;
  }

  /** The answer needs the body, so flow control must not stall the client, and nor must a wait for a 100. */
  private receiveMeanwhile(server: ServerHttp2Stream, headers: IncomingHttpHeaders): void {
    const { push } = server;
    server.push = (chunk, encoding) => push.call(server, chunk, encoding) || !this.exchange.isAnswered;
    server.read(0);
    if (headers.expect !== '100-continue') return;
    server.additionalHeaders({ ':status': 100 });
    this.sink!.skipsContinue = true;
  }

  private watch(stream: ClientHttp2Stream): ClientHttp2Stream {
    const { exchange } = this;
    const watched = (original: Method, ends: boolean): Method =>
      function (chunk, encoding, callback) {
        const isLate = stream.writableEnded || stream.closed || stream.destroyed;
        const result = original.call(this, chunk, encoding, callback);
        const bytes = isLate ? undefined : bytesOf(chunk, encoding);
        if (bytes) exchange.write(bytes);
        if (ends && !isLate) exchange.end();
        return result;
      };
    stream.write = watched(stream.write, false);
    stream.end = watched(stream.end, true);
    emitInFrame(stream, exchange.frame);
    return stream;
  }
}
