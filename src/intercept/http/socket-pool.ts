// What an agent does for a request, with sockets in memory: make or reuse one, set its timeout, take it back.
import { nextTurn } from '../../platform/clock';
import type { Wrap } from '../../platform/patches';
import type { AnyAgent, ConnectOptions, Request } from './internals';
import { type FailingStep, MemorySocket, type SocketUser } from './memory-socket';

/** An agent's sockets: all that are open, and by origin those that are kept alive. */
interface Pool {
  open: Set<MemorySocket>;
  idle: Map<string, MemorySocket[]>;
}

let pools = new WeakMap<AnyAgent, Pool>();

/** Lets go of the sockets that are kept alive. They hold nothing that needs closing. */
export function forgetSockets(): void {
  pools = new WeakMap();
}

/** Makes an agent's `destroy` close its sockets in memory too. */
export const destroyWithAgent: Wrap = (destroy) =>
  function (this: AnyAgent) {
    for (const socket of pools.get(this)?.open ?? []) socket.destroy();
    return destroy.call(this);
  };

function poolOf(agent: AnyAgent): Pool {
  if (!pools.has(agent)) pools.set(agent, { open: new Set(), idle: new Map() });
  return pools.get(agent)!;
}

function idleList({ idle }: Pool, origin: string): MemorySocket[] {
  if (!idle.has(origin)) idle.set(origin, []);
  return idle.get(origin)!;
}

function createSocket(request: Request, options: ConnectOptions, idle: MemorySocket[] | undefined): MemorySocket {
  const socket = new MemorySocket({
    host: options.host,
    port: Number(options.port),
    isSecure: request.protocol === 'https:',
    isUnix: Boolean(options.socketPath),
  });
  if (request.agent) {
    const pool = poolOf(request.agent);
    pool.open.add(socket);
    socket.once('close', () => pool.open.delete(socket));
  }
  socket.on('free', () => takeBack(socket, idle));
  return socket;
}

/** Keeps a socket for the next request, if its agent keeps any and this one is fit for it. */
function takeBack(socket: MemorySocket, idle: MemorySocket[] | undefined): void {
  socket.release();
  socket._httpMessage = null;
  socket.sent = undefined;
  const isReusable = !socket.connecting && socket.writable && socket.readableLength === 0;
  if (idle && isReusable) {
    socket.setTimeout(0);
    idle.push(socket);
  } else {
    socket.destroy();
  }
}

/** Takes the latest idle socket that is still open. */
function takeIdle(idle: MemorySocket[]): MemorySocket | undefined {
  let socket = idle.pop();
  while (socket?.destroyed) socket = idle.pop();
  return socket;
}

/** Gives `request` a socket in memory. One that is to fail while it connects is always a new one. */
export function attachSocket(
  request: Request,
  options: ConnectOptions,
  origin: string,
  user: SocketUser,
  failsAt?: FailingStep,
): MemorySocket {
  const { agent } = request;
  const idle = agent?.keepAlive ? idleList(poolOf(agent), options.socketPath ?? origin) : undefined;
  const reused = idle && !failsAt ? takeIdle(idle) : undefined;
  const socket = reused ?? createSocket(request, options, idle);
  socket.user = user;
  const timeout = request.timeout ?? agent?.options?.timeout;
  if (timeout) socket.setTimeout(timeout);
  request.reusedSocket = Boolean(reused);
  request.onSocket(socket);
  if (!reused) nextTurn(() => socket.open(failsAt));
  return socket;
}
