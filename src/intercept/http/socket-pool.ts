// What an agent does for a request, with sockets in memory: make or reuse one, set its timeout, take it back.
import { nextTurn } from '../../platform/clock';
import type { AnyAgent, ConnectOptions, Request } from './internals';
import { MemorySocket, type SocketUser } from './memory-socket';

let idleSockets = new WeakMap<AnyAgent, Map<string, MemorySocket[]>>();

/** Lets go of the sockets that are kept alive. They hold nothing that needs closing. */
export function forgetIdleSockets(): void {
  idleSockets = new WeakMap();
}

function idleList(agent: AnyAgent, origin: string): MemorySocket[] {
  if (!idleSockets.has(agent)) idleSockets.set(agent, new Map());
  const lists = idleSockets.get(agent)!;
  if (!lists.has(origin)) lists.set(origin, []);
  return lists.get(origin)!;
}

function createSocket(request: Request, options: ConnectOptions, idle: MemorySocket[] | undefined): MemorySocket {
  const socket = new MemorySocket({ host: options.host, port: Number(options.port), isSecure: request.protocol === 'https:', isUnix: Boolean(options.socketPath) });
  return socket.on('free', () => {
    socket.release();
    socket._httpMessage = null;
    socket.sent = undefined;
    if (!idle || socket.connecting || !socket.writable || socket.readableLength > 0) socket.destroy();
    else idle.push(socket.setTimeout(0));
  });
}

/** Gives `request` a socket in memory. One that is to fail while it connects is always a new one. */
export function attachSocket(request: Request, options: ConnectOptions, origin: string, user: SocketUser, failsAt?: 'connect' | 'handshake'): MemorySocket {
  const { agent } = request;
  const idle = agent?.keepAlive ? idleList(agent, options.socketPath ?? origin) : undefined;
  let reused: MemorySocket | undefined;
  do reused = failsAt ? undefined : idle?.pop();
  while (reused?.destroyed);

  const socket = reused ?? createSocket(request, options, idle);
  socket.user = user;
  const timeout = request.timeout ?? agent?.options?.timeout;
  if (timeout) socket.setTimeout(timeout);
  request.reusedSocket = Boolean(reused);
  request.onSocket(socket);
  if (!reused) nextTurn(() => socket.open(failsAt));
  return socket;
}
