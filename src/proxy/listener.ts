import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import { CassetteError, codeOf } from '../errors';
import { EMPTY } from '../message/message';
import { http, once } from '../platform/builtins';
import type { Scope } from '../scope/scope';
import { Forwarder, MAX_HEAD_BYTES, type Route } from './forwarder';
import { headBytes, inPairs, omitting } from './headers';
import { hangUp, lastResponse, type Refusal, sendRefusal } from './refusal';

const ADDRESS = '127.0.0.1';

/** Java and `curl --http2` offer HTTP/2 with an ordinary request. That is declined, as is any offer with a body. */
function isUpgradeToPassOn({ headers }: IncomingMessage): boolean {
  const hasBody = 'transfer-encoding' in headers || Number(headers['content-length']) > 0;
  return !hasBody && headers.upgrade?.toLowerCase() !== 'h2c';
}

/** An upload may take any time, and a connection may stay idle for as long as its client likes. */
const SERVER_OPTIONS = {
  maxHeaderSize: MAX_HEAD_BYTES,
  headersTimeout: 60_000,
  requestTimeout: 0,
  keepAliveTimeout: 0,
  shouldUpgradeCallback: isUpgradeToPassOn,
};

/** What a listener lets in, and where that goes. */
export interface Rules {
  route(request: IncomingMessage): Route | Refusal;
  /** Takes over the connection of a `CONNECT`, or refuses it. */
  connect(request: IncomingMessage, socket: Socket, listener: Listener): Refusal | undefined;
  /** Whether what can't be read on a connection is a client's that was let in, given its latest bytes. */
  isTrusted(socket: Socket, bytes: Buffer): boolean;
  /** Is told the text of each 502. */
  onFailure?(message: string): void;
}

export function checkOpen(scope: Scope): void {
  if (scope.isOpen) return;
  throw new CassetteError(
    'ERR_CASSETTE_EJECTED',
    `${scope.label} has been ejected, so it can have no proxy. Await cassette.proxy() before the eject.`,
  );
}

/** An HTTP server on loopback whose requests a scope answers. It stops when that closes. */
export class Listener {
  readonly forwarder: Forwarder;
  readonly server: Server = http.createServer(SERVER_OPTIONS);
  private readonly sockets = new Set<Socket>();

  constructor(
    readonly scope: Scope,
    private readonly rules: Rules,
  ) {
    this.forwarder = new Forwarder(scope, rules.onFailure);
    this.server.on('connection', (socket) => this.track(socket));
    this.server.on('clientError', (error, socket) => this.onClientError(error, socket as Socket));
    this.server.on('request', (request, response) => this.answer(request, response, false));
    this.server.on('upgrade', (request, socket, early) => this.onUpgrade(request, socket as Socket, early));
    this.server.on('connect', (request, socket, early) => this.onConnect(request, socket as Socket, early));
  }

  /** Listens on `port`, or on a free one for 0. Resolves to its host and port. */
  async listen(port: number): Promise<string> {
    // A worker of a cluster would otherwise share the port with the others.
    await once(this.server.listen({ host: ADDRESS, port, exclusive: true }), 'listening');
    if (!this.scope.isOpen) this.close();
    checkOpen(this.scope);
    this.scope.finalizers.push(() => this.close());
    return `${ADDRESS}:${(this.server.address() as AddressInfo).port}`;
  }

  /** Reads requests from a connection, starting with any bytes that were put back on it. */
  accept(socket: Socket): void {
    this.server.emit('connection', socket);
    socket.resume();
  }

  /** Fails the scope for something that can be neither recorded nor replayed, and ends its connection. */
  failOn(socket: Socket, what: string, status?: number): void {
    const { message } = this.scope.fail(new CassetteError('ERR_CASSETTE_UNREADABLE', `The proxy can't read ${what}`));
    this.rules.onFailure?.(message);
    hangUp(socket, status, message);
  }

  private onClientError(error: Error & { rawPacket?: Buffer; reason?: string }, socket: Socket): void {
    const code = codeOf(error) ?? '';
    const status = code === 'HPE_HEADER_OVERFLOW' ? 431 : 400;
    if (!code.startsWith('HPE_') || code === 'HPE_INVALID_EOF_STATE') return hangUp(socket);
    if (!this.rules.isTrusted(socket, error.rawPacket ?? EMPTY)) return hangUp(socket, status);
    const fix = code === 'HPE_INVALID_URL' ? 'Percent-encode its URL.' : 'Have the client send valid HTTP/1.1.';
    this.failOn(socket, `a request: ${error.reason ?? code}. ${fix}`, status);
  }

  private close(): void {
    this.server.close();
    for (const socket of this.sockets) socket.destroy();
    this.forwarder.close();
  }

  private track(socket: Socket): void {
    if (this.sockets.has(socket)) return;
    this.sockets.add(socket);
    // Node's own listener leaves at an upgrade or a tunnel.
    socket.on('error', () => socket.destroy());
    socket.once('close', () => this.sockets.delete(socket));
  }

  private answer(request: IncomingMessage, response: ServerResponse, isUpgrade: boolean): void {
    const route = this.rules.route(request);
    if ('status' in route) sendRefusal(response, { ...route, headers: { ...route.headers, Connection: 'close' } });
    else this.forwarder.forward(request, response, route, isUpgrade);
  }

  private onUpgrade(request: IncomingMessage, socket: Socket, early: Buffer): void {
    if (early.length > 0) socket.unshift(early);
    if (isUpgradeToPassOn(request)) this.answer(request, lastResponse(request, socket), true);
    else this.declineUpgrade(request, socket);
  }

  /** For a Node that has no `shouldUpgradeCallback`. The request is read again, without its offer. */
  private declineUpgrade({ method, url, httpVersion, rawHeaders }: IncomingMessage, socket: Socket): void {
    const headers = omitting(inPairs(rawHeaders), 'upgrade');
    socket.unshift(headBytes(`${method} ${url} HTTP/${httpVersion}`, headers));
    this.accept(socket);
  }

  private onConnect(request: IncomingMessage, socket: Socket, early: Buffer): void {
    if (early.length > 0) socket.unshift(early);
    const refusal = this.rules.connect(request, socket, this);
    if (refusal) sendRefusal(lastResponse(request, socket), refusal);
  }
}
