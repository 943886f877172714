// An app in this process handles a passed-through request in the context of whoever sent it.
import type EventEmitter from 'node:events';
import type { IncomingMessage } from 'node:http';
import type { IncomingHttpHeaders, ServerHttp2Stream } from 'node:http2';
import type { Server, Socket } from 'node:net';
import { net } from '../../platform/builtins';
import { listen, type Method, onRemoval, patchMethod, type Wrap } from '../../platform/patches';
import { noteServer } from '../../scope/own-servers';
import { chainOf, currentScope, type Frame, isInUse, runInFrame } from '../../scope/ownership';

/** A request on its way to a server that may be in this process. */
export interface Caller {
  socket: Pick<Socket, 'localPort'>;
  /** The request target. It tells callers apart on a Unix socket, which has no port, and on one HTTP/2 session. */
  target: string;
  frame: Frame;
}

/** A transport adds a caller once it has a socket, and deletes it when the request is over. */
export const callers = new Set<Caller>();

const REQUEST_EVENTS = new Set(['request', 'checkContinue', 'checkExpectation', 'upgrade', 'stream']);

function takeCaller(peer: Socket | undefined, target: string | undefined): Caller | undefined {
  for (const caller of callers) {
    if (caller.target !== target || caller.socket.localPort !== peer?.remotePort) continue;
    callers.delete(caller);
    return caller;
  }
  return undefined;
}

/** Makes an emitter's listeners run in `frame`. Otherwise they run in the context of its connection. */
export function emitInFrame(emitter: EventEmitter, frame: Frame | undefined): void {
  const { emit } = emitter;
  emitter.emit = (...args) => runInFrame(frame, () => emit.apply(emitter, args));
}

function takeCallerOf(
  incoming: IncomingMessage | ServerHttp2Stream,
  headers?: IncomingHttpHeaders,
): Caller | undefined {
  if ('socket' in incoming) return takeCaller(incoming.socket, incoming.url);
  return takeCaller(incoming.session?.socket, headers?.[':path']);
}

type FrameSource = (request: IncomingMessage) => Frame | undefined;

let frameSource: FrameSource | undefined;

/** Sets who is asked for the frame of a request that comes from another process. */
export function setFrameSource(source: FrameSource): void {
  frameSource = source;
}

export function hasFrameSource(): boolean {
  return frameSource !== undefined;
}

function frameOf(incoming: IncomingMessage | ServerHttp2Stream, headers?: IncomingHttpHeaders): Frame | undefined {
  const given = 'rawHeaders' in incoming ? frameSource?.(incoming) : undefined;
  return takeCallerOf(incoming, headers)?.frame ?? given;
}

const inCallersFrame: Wrap = (emit) =>
  function (this: Server, ...args: [string, IncomingMessage | ServerHttp2Stream, IncomingHttpHeaders]) {
    const [event, incoming, headers] = args;
    const mayHaveFrame =
      (callers.size > 0 || frameSource) && REQUEST_EVENTS.has(event) && typeof incoming?.emit === 'function';
    const frame = mayHaveFrame ? frameOf(incoming, headers) : undefined;
    if (!frame) return emit.apply(this, args);
    emitInFrame(incoming, frame);
    // The connection is this request's alone from now on, as for a WebSocket.
    if (event === 'upgrade') emitInFrame((incoming as IncomingMessage).socket, frame);
    return runInFrame(frame, () => emit.apply(this, args));
  };

/** The servers that have been given an `emit` of their own, each with the way to take it off. */
const covered = new Map<Server, () => void>();

/** Looked up at each call, since the library that wraps it may be turned off and on. */
function inheritedEmit(this: Server, ...args: unknown[]): boolean {
  return Object.getPrototypeOf(this).emit.apply(this, args);
}

/**
 * A tracer wraps `emit` on a subclass, and calls the one that it found there, which goes around the hook. Such a server
 * is hooked itself. That leaves the tracer's wrapper on top of its class, from where it can take it off again.
 */
function coverServer(server: Server | undefined): void {
  if (!server || server.emit === net.Server.prototype.emit || covered.has(server)) return;
  const own: Method | undefined = Object.hasOwn(server, 'emit') ? server.emit : undefined;
  const emit = inCallersFrame(own ?? inheritedEmit);
  const uncover = (): void => {
    covered.delete(server);
    server.off('close', uncover);
    if (server.emit !== emit) return;
    if (own) server.emit = own;
    else Reflect.deleteProperty(server, 'emit');
  };
  server.emit = emit;
  server.on('close', uncover);
  covered.set(server, uncover);
}

function onConnection({ socket }: { socket: Socket & { server?: Server } }): void {
  coverServer(socket.server);
}

/** A request may come on a connection that is older than the hooks, or than the tracer. */
function onRequest({ server }: { server: Server }): void {
  if (callers.size > 0 || frameSource) coverServer(server);
}

const notingServer: Wrap = (original) =>
  function (this: Server, ...args: unknown[]) {
    if (isInUse()) noteServer(this, chainOf(currentScope()));
    return original.apply(this, args);
  };

/** Hooks every server of this process. */
export function hookServers(): void {
  patchMethod(net.Server.prototype, 'emit', inCallersFrame);
  patchMethod(net.Server.prototype, 'listen', notingServer);
  listen('net.server.socket', onConnection);
  listen('http.server.request.start', onRequest);
  onRemoval(() => {
    callers.clear();
    for (const uncover of covered.values()) uncover();
  });
}
