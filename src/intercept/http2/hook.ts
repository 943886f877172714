// node:http2 connects before its first request, so there are two hooks: on the connection and on `request`.
import type { ClientHttp2Session, ClientSessionRequestOptions, OutgoingHttpHeaders } from 'node:http2';
import net from 'node:net';
import { PassThrough } from 'node:stream';
import { originOf } from '../../message/uri';
import { http2, tls } from '../../platform/dependencies';
import { mainGlobal } from '../../platform/realm';
import { stackAbove } from '../../platform/stack';
import { type Method, patchMethod, symbolOf, type Wrap } from '../patches';
import { needsConnection } from '../route';
import { isOurSession, Link } from './link';
import { Http2Transport } from './transport';

let sessionPrototype: object | undefined;
/** The link whose socket `http2.connect` is about to make a session of. */
let newLink: Link | undefined;
const links = new WeakMap<object, Link>();

const interceptRequest: Wrap = (request) => function (this: ClientHttp2Session, headers?: OutgoingHttpHeaders, options?: ClientSessionRequestOptions) {
  // undici's requests have been seen already, at their dispatcher.
  if (this.closed || this.destroyed || isOurSession(this) || symbolOf(this, 'client')) return request.call(this, headers, options);
  return new Http2Transport(this, links.get(this), request, [headers, options]).start();
};

function isCalledByHttp2(wrapper: Method): boolean {
  return /\bconnect \(node:internal\/http2\//.test(stackAbove(wrapper, 3));
}

/** `http2.connect` may have been imported by name long ago, but it looks up `net.connect` and `tls.connect` each time. */
function connectInMemory(protocol: string): Wrap {
  return (connect) => function wrapper(this: unknown, ...args: unknown[]): unknown {
    const options = (protocol === 'https:' ? { port: args[0], host: args[1], ...(args[2] as object) } : args[0]) as { host: string; port: string } | undefined;
    const origin = typeof options?.host === 'string' && isCalledByHttp2(wrapper) ? originOf(protocol, options.host, options.port) : undefined;
    if (origin === undefined || needsConnection(origin)) return connect.apply(this, args);
    newLink = Link.inPlaceOf(origin, options!, () => connect.apply(this, args));
    return newLink.socket;
  };
}

const connectPlain = connectInMemory('http:');
const connectSecure = connectInMemory('https:');

/** Learns the class of client sessions, and takes note of one that is being built on a link. */
export function noticeSession(session: object): void {
  if (!('request' in session)) return;
  if (!sessionPrototype) patchMethod((sessionPrototype = Object.getPrototypeOf(session) as object), 'request', interceptRequest);
  if (newLink) links.set(session, newLink.adopt(session as ClientHttp2Session));
  newLink = undefined;
}

/** Hooks node:http2, without loading it. */
export function hookHttp2(): void {
  patchMethod(net, 'connect', connectPlain);
  patchMethod(tls(), 'connect', connectSecure);
  if (sessionPrototype) patchMethod(sessionPrototype, 'request', interceptRequest);
  else if ((mainGlobal.process as unknown as { moduleLoadList: string[] }).moduleLoadList.includes('NativeModule http2')) {
    // A session may be open already. Building one more, on no connection, shows its class.
    http2().connect('http://localhost', { createConnection: () => new PassThrough() }).on('error', () => {}).destroy();
  }
}
