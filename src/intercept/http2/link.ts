// An HTTP/2 server in memory. A client on it gets Node's own streams, with their frames, flow control and events.
import type { ClientHttp2Session, ClientHttp2Stream, IncomingHttpHeaders, ServerHttp2Stream } from 'node:http2';
import { Duplex, http2, isIP } from '../../platform/builtins';
import { nextTurn } from '../../platform/clock';
import { type Method, privateField } from '../../platform/patches';
import { TLS_PROPERTIES } from '../tls-properties';
import { forward, sentTrailers } from './forward';

type Properties = Record<string | symbol, unknown>;

/** What a client would read from a socket that is connected to `origin`. */
function socketProperties({ protocol, hostname, port }: URL): Properties {
  const isSecure = protocol === 'https:';
  const defaultPort = isSecure ? 443 : 80;
  const peer = { remoteAddress: isIP(hostname) ? hostname : '127.0.0.1', remotePort: Number(port || defaultPort) };
  return isSecure ? { ...peer, ...TLS_PROPERTIES, alpnProtocol: 'h2', servername: hostname } : peer;
}

/** Makes a session in memory look as it would if it were connected to `origin`, over TLS where that calls for it. */
function showAsConnected(session: ClientHttp2Session, origin: string): void {
  const url = new URL(origin);
  const shown = socketProperties(url);
  const shownFirst: ProxyHandler<object> = {
    get: (target, key) => (key in shown ? shown[key] : Reflect.get(target, key)),
  };
  const getSocket = (): object | undefined => {
    const socket: object | undefined = Reflect.get(Object.getPrototypeOf(session), 'socket', session);
    return socket && new Proxy(socket, shownFirst);
  };
  Object.defineProperty(session, 'socket', { get: getSocket, configurable: true });
  if (url.protocol !== 'https:') return;
  Object.defineProperties(session, {
    encrypted: { value: true, configurable: true },
    alpnProtocol: { value: 'h2', configurable: true },
    originSet: { value: [origin], configurable: true },
  });
}

/** One end of a pair. `other` gives the opposite end, which may not exist yet. */
function createEnd(other: () => Duplex): Duplex {
  return new Duplex({
    read() {},
    write(chunk: Buffer, _, done) {
      const copy = Buffer.from(chunk);
      nextTurn(() => other().push(copy));
      done();
    },
    final(done) {
      nextTurn(() => {
        other().push(null);
        done();
      });
    },
    destroy(error, done) {
      nextTurn(() => {
        other().destroy();
        done(error);
      });
    },
  });
}

/** Two streams, each of which reads on a later turn what the other writes. */
function socketPair(): [Duplex, Duplex] {
  const near: Duplex = createEnd(() => far);
  const far: Duplex = createEnd(() => near);
  return [near, far];
}

/** Is given the server's side of a client's stream. */
type OnArrival = (stream: ServerHttp2Stream, headers: IncomingHttpHeaders) => void;

/** The sessions that links make for themselves, whose requests are nobody's. */
const ourSessions = new WeakSet<object>();
/** The links that stand in for connections, by the socket that the client was given. */
const links = new WeakMap<object, Link>();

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
