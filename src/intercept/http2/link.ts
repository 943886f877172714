// An HTTP/2 server in memory. A client on it gets Node's own streams, with their frames, flow control and events.
import type { ClientHttp2Session, ClientHttp2Stream, IncomingHttpHeaders, ServerHttp2Stream } from 'node:http2';
import { isIP } from 'node:net';
import { Duplex } from 'node:stream';
import { nextTurn } from '../../platform/clock';
import { http2 } from '../../platform/dependencies';
import { TLS_FACE } from '../tls-face';
import { forward, sentTrailers } from './forward';

/** The sessions that links make for themselves, whose requests are nobody's. */
const ourSessions = new WeakSet<object>();

/** Whether a session is one that a link made. */
export function isOurSession(session: object): boolean {
  return ourSessions.has(session);
}

function ignore(): void {}

function connectOver(origin: string, options: object, createConnection: () => Duplex): ClientHttp2Session {
  const session = http2().connect(origin, { ...options, createConnection }).on('error', ignore);
  ourSessions.add(session);
  return session;
}

/** Two streams, each of which reads on a later turn what the other writes. */
function socketPair(): [Duplex, Duplex] {
  const end = (other: () => Duplex): Duplex => new Duplex({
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
  readonly upstream: () => ClientHttp2Session;
  private readonly origin: string;
  private readonly expected = new Map<ClientHttp2Stream, (stream: ServerHttp2Stream, headers: IncomingHttpHeaders) => void>();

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
    const link = new Link(origin, () => (real && !real.closed && !real.destroyed ? real : (real = connectOver(origin, options, connect))));
    link.socket.once('close', () => real?.destroy());
    return link;
  }

  /** A link with a session of its own, for a stream that a real session must not send yet. */
  static beside(origin: string, real: ClientHttp2Session): Link {
    const link = new Link(origin, () => real);
    link.session = connectOver(origin, {}, () => link.socket);
    return link;
  }

  /** Takes the user's session, which is being built on this link, and makes it look as it would over TLS. */
  adopt(session: ClientHttp2Session): this {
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
    for (const [key, value] of isSecure ? Object.entries({ encrypted: true, alpnProtocol: 'h2', originSet: [this.origin] }) : []) {
      Object.defineProperty(session, key, { value, configurable: true });
    }
    return this;
  }

  /** Calls `onArrival` with the server's side of `stream`. */
  expect(stream: ClientHttp2Stream, onArrival: (stream: ServerHttp2Stream, headers: IncomingHttpHeaders) => void): void {
    this.expected.set(stream, onArrival);
    // A stream that closes before it has an id was never sent.
    stream.once('close', () => stream.id ?? this.expected.delete(stream));
  }

  /** A stream that nobody expects is nobody's: it comes from a pooled session that outlived its cassette. */
  private accept(stream: ServerHttp2Stream, headers: IncomingHttpHeaders): void {
    stream.once('trailers', (trailers) => sentTrailers.set(stream, trailers));
    for (const [client, onArrival] of this.expected) {
      if (client.id !== stream.id) continue;
      this.expected.delete(client);
      return onArrival(stream, headers);
    }
    forward(stream, headers, this.upstream(), (error) => this.session.destroy(error));
  }
}
