// node:http2 connects before its first request, so there are two hooks: on the connection and on `request`.
import type {
  ClientHttp2Session,
  ClientHttp2Stream,
  ClientSessionRequestOptions,
  OutgoingHttpHeaders,
} from 'node:http2';
import { http2, net, PassThrough, tls } from '../../platform/builtins';
import { nextTick } from '../../platform/clock';
import { listen, type Method, override, patchMethod, symbolOf, type Wrap } from '../../platform/patches';
import { OTHER_RUNTIME } from '../../platform/realm';
import { currentFrame, currentScope, runInFrame } from '../../scope/ownership';
import { hookGrpc } from '../grpc/hook';
import { seenCall } from '../grpc/seen';
import { isBuiltinLoaded } from '../hooks/loaded';
import { tripWire } from '../hooks/tripwires';
import { connectPlain, connectSecure } from './connect';
import { isOurSession, Link } from './link';
import { noteCaller } from './live';
import { abortStream } from './sink';
import { Http2Transport } from './transport';

let sessionPrototype: object | undefined;
/** The sessions whose requests have come through the hook. */
const hookedSessions = new WeakSet<object>();

const interceptRequest: Wrap = (request) =>
  function (this: ClientHttp2Session, headers?: OutgoingHttpHeaders, options?: ClientSessionRequestOptions) {
    hookedSessions.add(this);
    // undici's requests have been seen already, at their dispatcher.
    if (this.closed || this.destroyed || isOurSession(this) || symbolOf(this, 'client')) {
      return request.call(this, headers, options);
    }
    const seen = seenCall(headers);
    if (!seen) return new Http2Transport(this, Link.under(this), request, [headers, options]).start();
    const stream = request.call(this, headers, options);
    if (seen.frame) noteCaller(stream, this, seen.frame);
    return stream;
  };

/** Learns the class of client sessions. One that is being built on a link has its socket by the next tick. */
export function noticeSession(session: object): void {
  if (!('request' in session)) return;
  if (!sessionPrototype) {
    sessionPrototype = Object.getPrototypeOf(session) as object;
    patchMethod(sessionPrototype, 'request', interceptRequest);
  }
  nextTick(() => Link.under(session as ClientHttp2Session));
}

/** A session may be open already. Building one more, on no connection, shows its class. */
function revealSessionClass(): void {
  const session = http2().connect('http://localhost', { createConnection: () => new PassThrough() });
  noticeSession(session);
  session.on('error', () => {});
  session.destroy();
}

/** A session that is about to connect needs its class hooked, whether or not that is seen as it is built. */
function revealingSessions(wrap: Wrap): Wrap {
  return (connect) => {
    const wrapped = wrap(connect);
    return function (this: unknown, ...args: unknown[]) {
      if (!sessionPrototype && isBuiltinLoaded('http2')) revealSessionClass();
      return wrapped.apply(this, args);
    };
  };
}

const PLAIN = revealingSessions(connectPlain);
const SECURE = revealingSessions(connectSecure);

/** Node 22 and later tell of every stream. A link's own sessions call the method behind the hook. */
function checkHooked({ stream }: { stream: ClientHttp2Stream }): void {
  const { session } = stream;
  if (!session || hookedSessions.has(session) || isOurSession(session) || !currentScope()) return;
  const error = tripWire('node:http2', 'a request has gone past it.');
  nextTick(() => abortStream(stream, error));
}

/** Hooks node:http2, and gRPC above it, without loading either. */
export function hookHttp2(): void {
  patchMethod(net, 'connect', PLAIN);
  patchMethod(tls(), 'connect', SECURE);
  if (!OTHER_RUNTIME) listen('http2.client.stream.created', checkHooked);
  if (sessionPrototype) patchMethod(sessionPrototype, 'request', interceptRequest);
  else if (isBuiltinLoaded('http2')) revealSessionClass();
  hookGrpc();
}

// got's HTTP/2 agent, from http2-wrapper, queues callers while it connects, and then sends all their requests in the
// context of the first. Each must be sent in its own caller's, or it would go to another test's cassette.

const bound = new WeakSet<object>();

const keepFrames: Wrap = (getSession) =>
  function (this: object, origin: unknown, options: unknown, callers?: { resolve: Method }[]) {
    const frame = currentFrame();
    const newCallers = Array.isArray(callers) ? callers.filter((caller) => !bound.has(caller)) : [];
    for (const caller of newCallers) {
      const { resolve } = caller;
      bound.add(caller);
      override(caller, { resolve: (session: unknown) => runInFrame(frame, () => resolve(session)) });
    }
    return getSession.call(this, origin, options, callers);
  };

/** Hooks the class of such an agent, given an agent or the class's prototype. */
export function noticeWrapperAgent(agent: object | undefined): void {
  let holder = agent;
  while (holder && !Object.hasOwn(holder, 'getSession')) holder = Object.getPrototypeOf(holder);
  if (holder && 'normalizeOptions' in holder) patchMethod(holder, 'getSession', keepFrames);
}
