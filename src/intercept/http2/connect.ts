// An HTTP/2 client connects before its first request. Where that request may be replayed, it connects in memory.
import type { Duplex } from 'node:stream';
import { originOf } from '../../message/uri';
import { http2, net } from '../../platform/builtins';
import { nextTurn } from '../../platform/clock';
import { lazy } from '../../platform/lazy';
import type { Method, Wrap } from '../../platform/patches';
import { type Site, sitesAbove } from '../../platform/stack';
import { isBuiltinLoaded } from '../hooks/loaded';
import { MemorySocket } from '../http/memory-socket';
import { Link } from './link';
import { needsConnection, negotiate } from './negotiate';

/** How many wrappers of other libraries may stand between `http2.connect` and ours. */
const MAX_WRAPPERS = 6;

/** `http2.connect` may have been imported long ago, but it looks up `net.connect` and `tls.connect` each time. */
function siteInHttp2(wrapper: Method): Site | undefined {
  if (!isBuiltinLoaded('http2')) return undefined;
  return sitesAbove(wrapper, MAX_WRAPPERS).find(({ file }) => file.startsWith('node:internal/http2/'));
}

/** The line at which `http2.connect` calls `net.connect`. It calls a user's `createConnection` from another. */
const lineOfPlainConnect = lazy((): number => {
  const { connect } = net;
  let line = 0;
  const stop = (): never => {
    line = siteInHttp2(stop)?.line ?? 0;
    throw new Error('The call was only made to be seen.');
  };
  Object.assign(net, { connect: stop });
  try {
    http2().connect('http://localhost');
  } catch {
    // That is how it is stopped.
  } finally {
    Object.assign(net, { connect });
  }
  return line;
});

interface Target {
  host?: string;
  port?: number | string;
  socket?: unknown;
  ALPNProtocols?: unknown;
}

/**
 * Whether a client connects for one request, to choose a protocol or to build a session, as got does. It hands on that
 * request's options. So does an agent of node:http, for a request that has been routed already, and it adds its key.
 */
function isForRequest(target: Target): boolean {
  return ('method' in target || 'headers' in target) && !('_agentKey' in target);
}

/** The arguments of `tls.connect`, in any form with a port. They are copied, since clients go on to change them. */
function targetOf(args: unknown[]): Target {
  const positional = args.filter((arg) => typeof arg === 'string' || typeof arg === 'number');
  const [port, host] = positional as [Target['port'], Target['host']];
  const options = args.find((arg) => typeof arg === 'object');
  return Object.assign({ port, host }, options, { signal: undefined });
}

/** Joins a socket to a stream, so that each reads what the other writes. */
function bridge(socket: MemorySocket, far: Duplex): void {
  socket.sent = [];
  socket.user = {
    onWritten() {
      for (const chunk of socket.sent!.splice(0)) far.write(chunk);
    },
    onRead() {},
    onEnded: () => far.end(),
    onGone: () => far.destroy(),
  };
  far.on('data', (chunk) => socket.receive(chunk));
  far.on('close', () => socket.destroy());
}

/** A TLS socket for a client that waits for the handshake itself. Without a link it has only its protocol to tell. */
function secureSocket({ host = 'localhost', port }: Target, link: Link | undefined, onSecure: unknown): MemorySocket {
  const socket = new MemorySocket({ host, port: Number(port), isSecure: true, isUnix: false });
  Object.assign(socket, { alpnProtocol: link ? 'h2' : 'http/1.1' });
  if (typeof onSecure === 'function') socket.once('secureConnect', onSecure as () => void);
  if (link) {
    link.addClientSocket(socket);
    bridge(socket, link.socket);
  }
  nextTurn(() => {
    socket.open();
    // An agent would keep it for a request that goes live.
    if (!link) socket.destroy();
  });
  return socket;
}

/** Wraps `net.connect`. Only a call from `http2.connect` itself is known to be for HTTP/2. */
export const connectPlain: Wrap = (connect) =>
  function wrapper(this: unknown, ...args: unknown[]): unknown {
    const target = args[0] as Target | undefined;
    if (typeof target?.host !== 'string') return connect.apply(this, args);
    const site = siteInHttp2(wrapper);
    if (!site || site.line !== lineOfPlainConnect()) return connect.apply(this, args);

    const origin = originOf('http:', target.host, target.port);
    if (needsConnection(origin)) return connect.apply(this, args);
    const link = Link.inPlaceOf(origin, target, () => connect.apply(this, args));
    return link.socket;
  };

/** Wraps `tls.connect`. A socket that is for no known HTTP/2 client, or that runs over another socket, stays real. */
export const connectSecure: Wrap = (connect) =>
  function wrapper(this: unknown, ...args: unknown[]): unknown {
    const target = targetOf(args);
    const offered = Array.isArray(target.ALPNProtocols) ? target.ALPNProtocols : [];
    const mayBeHttp2 = offered.includes('h2') && target.port && !target.socket;
    if (!mayBeHttp2) return connect.apply(this, args);
    const isForSession = siteInHttp2(wrapper) !== undefined;
    if (!isForSession && !isForRequest(target)) return connect.apply(this, args);

    const origin = originOf('https:', target.host ?? 'localhost', target.port);
    if (needsConnection(origin)) return connect.apply(this, args);
    const hasChoice = !isForSession && offered.includes('http/1.1');
    const protocol = hasChoice ? negotiate(origin) : 'h2';
    if (!protocol) return connect.apply(this, args);
    const link = protocol === 'h2' ? Link.inPlaceOf(origin, target, () => connect.call(this, target)) : undefined;
    const onSecure = args.find((arg) => typeof arg === 'function');
    return secureSocket(target, link, onSecure);
  };
