// An HTTP/2 server in memory. A client on it gets Node's own streams, with their frames, flow control and events.
import type { ClientHttp2Session, ClientHttp2Stream, IncomingHttpHeaders, ServerHttp2Stream } from 'node:http2';
import type { Duplex } from 'node:stream';
import { http2 } from '../../platform/builtins';
import { type Method, privateField } from '../../platform/patches';
import { forward, sentTrailers } from './forward';
import { showAsConnected } from './session-properties';
import { socketPair } from './socket-pair';

/** Is given the server's side of a client's stream. */
type OnArrival = (stream: ServerHttp2Stream, headers: IncomingHttpHeaders) => void;

/** The sessions that links make for themselves, whose requests are nobody's. */
const ourSessions = new WeakSet<object>();
/** The links that stand in for connections, by the socket that the client was given. */
const links = new WeakMap<object, Link>();

/** Whether a session is one that a link made. */
export function isOurSession(session: object): boolean {
  return ourSessions.has(session);
}

function ignore(): void {}

function connectOver(origin: string, options: object, createConnection: () => Duplex): ClientHttp2Session {
  const session = http2().connect(origin, { ...options, createConnection });
  session.on('error', ignore);
  ourSessions.add(session);
  return session;
}

/** One connection to a server in memory. */
export class Link {
  /** The client's end. */
  readonly socket: Duplex;
  session!: ClientHttp2Session;
  /** The streams that are open on each real session. One that is going away may still have some. */
  private readonly forwarding = new WeakMap<ClientHttp2Session, Set<object>>();
  private readonly expected = new Map<ClientHttp2Stream, OnArrival>();

  private constructor(
    private readonly origin: string,
    /** The real session, for streams that go live after all. */
    private readonly upstream: () => ClientHttp2Session,
  ) {
    const [near, far] = socketPair();
    this.socket = near;
    const server = http2().createServer({ maxSessionMemory: 1000, settings: { enableConnectProtocol: true } });
    server.on('stream', (stream, headers) => this.accept(stream, headers));
    server.emit('connection', far);
  }

  /** A link that stands in for a connection. `connect` makes the real one, if it is ever needed. */
  static inPlaceOf(origin: string, options: object, connect: () => Duplex): Link {
    let real: ClientHttp2Session | undefined;
    const link = new Link(origin, () => {
      if (!real || real.closed || real.destroyed) real = connectOver(origin, options, connect);
      return real;
    });
    link.socket.once('close', () => real?.destroy());
    link.addClientSocket(link.socket);
    return link;
  }

  /** The link that a user's session was built on, if any. */
  static under(session: ClientHttp2Session): Link | undefined {
    // Node wraps a socket with no handle, and keeps it as `stream`.
    const socket = privateField<{ stream?: object }>(session, 'socket')?.stream;
    const link = socket && links.get(socket);
    if (link && !link.session) link.adopt(session);
    return link;
  }

  /** A link with a session of its own, for a stream that a real session must not send yet. */
  static beside(origin: string, real: ClientHttp2Session): Link {
    const link = new Link(origin, () => real);
    link.session = connectOver(origin, {}, () => link.socket);
    return link;
  }

  /** Notes a socket by which the client reaches this link. */
  addClientSocket(socket: Duplex): void {
    links.set(socket, this);
  }

  /** Takes the user's session, and makes it look as it would over TLS. */
  private adopt(session: ClientHttp2Session): void {
    this.session = session;
    showAsConnected(session, this.origin);
  }

  /** Calls `onArrival` with the server's side of `stream`. */
  expect(stream: ClientHttp2Stream, onArrival: OnArrival): void {
    this.expected.set(stream, onArrival);
    // A stream that closes before it has an id was never sent.
    stream.once('close', () => {
      if (stream.id === undefined) this.expected.delete(stream);
    });
  }

  /** Sends a stream on to the real server, and gives the real stream and its session. */
  forward(
    stream: ServerHttp2Stream,
    headers: IncomingHttpHeaders,
    onError: (error: Error) => void,
    open?: Method,
  ): [ClientHttp2Stream, ClientHttp2Session] {
    const real = this.upstream();
    const outgoing = forward(stream, headers, real, onError, open);
    if (isOurSession(real)) this.refWhileOpen(real, outgoing);
    return [outgoing, real];
  }

  /** The client can't unref a session that the link made, so that one holds the process only while it has streams. */
  private refWhileOpen(real: ClientHttp2Session, stream: ClientHttp2Stream): void {
    const streams = this.forwarding.get(real) ?? new Set<object>();
    this.forwarding.set(real, streams);
    streams.add(stream);
    real.ref();
    stream.once('close', () => {
      streams.delete(stream);
      if (streams.size === 0) real.unref();
    });
  }

  /** A stream that nobody expects is nobody's: it comes from a pooled session that outlived its cassette. */
  private accept(stream: ServerHttp2Stream, headers: IncomingHttpHeaders): void {
    stream.on('error', ignore);
    stream.once('trailers', (trailers) => sentTrailers.set(stream, trailers));
    for (const [client, onArrival] of this.expected) {
      if (client.id !== stream.id) continue;
      this.expected.delete(client);
      return onArrival(stream, headers);
    }
    this.forward(stream, headers, (error) => {
      if (this.session) this.session.destroy(error);
      else this.socket.destroy();
    });
  }
}
