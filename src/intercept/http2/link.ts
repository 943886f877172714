// An HTTP/2 server in memory. A client on it gets Node's own streams, with their frames, flow control and events.
import type { ClientHttp2Session, ClientHttp2Stream, IncomingHttpHeaders, ServerHttp2Stream } from 'node:http2';
import { isIP } from 'node:net';
import { Duplex } from 'node:stream';
import { nextTurn } from '../../platform/clock';
import { http2 } from '../../platform/dependencies';
import { type Method, privateField } from '../patches';
import { TLS_FACE } from '../tls-face';
import { forward, sentTrailers } from './forward';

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
  const session = http2()
    .connect(origin, { ...options, createConnection })
    .on('error', ignore);
  ourSessions.add(session);
  return session;
}

/** Two streams, each of which reads on a later turn what the other writes. */
function socketPair(): [Duplex, Duplex] {
  const end = (other: () => Duplex): Duplex =>
    new Duplex({
      read: ignore,
      write(chunk: Buffer, _, done) {
        const copy = Buffer.from(chunk);
        nextTurn(() => other().push(copy));
        done();
      },
      final: (done) => void nextTurn(() => (other().push(null), done())),
      destroy: (error, done) => void nextTurn(() => (other().destroy(), done(error))),
    });
  const pair: [Duplex, Duplex] = [end(() => pair[1]), end(() => pair[0])];
  return pair;
}

/** One connection to a server in memory. */
export class Link {
  /** The client's end. */
  readonly socket: Duplex;
  session!: ClientHttp2Session;
  /** The real session, for streams that go live after all. */
  private readonly upstream: () => ClientHttp2Session;
  /** The streams that are open on each real session. One that is going away may still have some. */
  private readonly forwarding = new WeakMap<ClientHttp2Session, Set<object>>();
  private readonly origin: string;
  private readonly expected = new Map<
    ClientHttp2Stream,
    (stream: ServerHttp2Stream, headers: IncomingHttpHeaders) => void
  >();

  private constructor(origin: string, upstream: () => ClientHttp2Session) {
    const [near, far] = socketPair();
    this.socket = near;
    this.origin = origin;
    this.upstream = upstream;
    const server = http2().createServer({ maxSessionMemory: 1000, settings: { enableConnectProtocol: true } });
    server.on('stream', (stream, headers) => this.accept(stream.on('error', ignore), headers)).emit('connection', far);
  }

  /** A link that stands in for a connection. `connect` makes the real one, if it is ever needed. */
  static inPlaceOf(origin: string, options: object, connect: () => Duplex): Link {
    let real: ClientHttp2Session | undefined;
    const link = new Link(origin, () =>
      real && !real.closed && !real.destroyed ? real : (real = connectOver(origin, options, connect)),
    );
    link.socket.once('close', () => real?.destroy());
    return link.through(link.socket);
  }

  /** The link that a user's session was built on, if any. Node wraps a socket with no handle, and keeps it as `stream`. */
  static under(session: ClientHttp2Session): Link | undefined {
    const link = links.get(privateField<{ stream: object }>(session, 'socket')?.stream as object);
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
  through(socket: Duplex): this {
    links.set(socket, this);
    return this;
  }

  /** Takes the user's session, and makes it look as it would over TLS. */
  private adopt(session: ClientHttp2Session): void {
    this.session = session;
    const { protocol, hostname, port } = new URL(this.origin);
    const isSecure = protocol === 'https:';
    const face: Record<string | symbol, unknown> = {
      remoteAddress: isIP(hostname) ? hostname : '127.0.0.1',
      remotePort: Number(port || (isSecure ? 443 : 80)),
      ...(isSecure && { ...TLS_FACE, alpnProtocol: 'h2', servername: hostname }),
    };
    const socket = (): unknown => {
      const own: object | undefined = Reflect.get(Object.getPrototypeOf(session), 'socket', session);
      return own && new Proxy(own, { get: (target, key) => (key in face ? face[key] : Reflect.get(target, key)) });
    };
    Object.defineProperty(session, 'socket', { get: socket, configurable: true });
    for (const [key, value] of isSecure
      ? Object.entries({ encrypted: true, alpnProtocol: 'h2', originSet: [this.origin] })
      : []) {
      Object.defineProperty(session, key, { value, configurable: true });
    }
  }

  /** Calls `onArrival` with the server's side of `stream`. */
  expect(
    stream: ClientHttp2Stream,
    onArrival: (stream: ServerHttp2Stream, headers: IncomingHttpHeaders) => void,
  ): void {
    this.expected.set(stream, onArrival);
    // A stream that closes before it has an id was never sent.
    stream.once('close', () => stream.id ?? this.expected.delete(stream));
  }

  /**
   * Sends a stream on to the real server, and gives the real stream and its session. The client can't unref a session
   * that the link made, so that one holds the process only while it has streams.
   */
  forward(
    stream: ServerHttp2Stream,
    headers: IncomingHttpHeaders,
    onError: (error: Error) => void,
    open?: Method,
  ): [ClientHttp2Stream, ClientHttp2Session] {
    const real = this.upstream();
    const outgoing = forward(stream, headers, real, onError, open);
    if (isOurSession(real)) {
      const streams = this.forwarding.get(real) ?? new Set();
      this.forwarding.set(real, streams.add(outgoing));
      real.ref();
      outgoing.once('close', () => streams.delete(outgoing) && streams.size === 0 && real.unref());
    }
    return [outgoing, real];
  }

  /** A stream that nobody expects is nobody's: it comes from a pooled session that outlived its cassette. */
  private accept(stream: ServerHttp2Stream, headers: IncomingHttpHeaders): void {
    stream.once('trailers', (trailers) => sentTrailers.set(stream, trailers));
    for (const [client, onArrival] of this.expected) {
      if (client.id !== stream.id) continue;
      this.expected.delete(client);
      return onArrival(stream, headers);
    }
    this.forward(stream, headers, (error) => (this.session ? this.session.destroy(error) : this.socket.destroy()));
  }
}
