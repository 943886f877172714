// An agent's own `addRequest` may work on the request, as one that keeps cookies does, and then leave the connection
// to Node's. That work is the client's, so it is done whatever the answer. Only Node's part waits for the answer.
import type { Socket } from 'node:net';
import { http } from '../../platform/builtins';
import { type Method, override, patchMethod, type Wrap } from '../../platform/patches';
import type { AnyAgent, ConnectOptions, Request } from './internals';
import { MemorySocket } from './memory-socket';

const verdicts = new WeakMap<Method, boolean>();
const waiting = new WeakMap<Request, HeldConnection>();

/**
 * Any other method is run, and held back where it reaches Node's. This one can't be: it has connected by the time that
 * it shows its socket, and only its source says so beforehand.
 */
function connectsByItself(method: Method): boolean {
  if (!verdicts.has(method)) {
    const source = String(method);
    verdicts.set(method, source.includes('onSocket') && !/\.addRequest\b/.test(source));
  }
  return verdicts.get(method)!;
}

/** Whether an agent has an `addRequest` of its own, which ends in Node's. */
export function worksBeforeConnecting(agent: AnyAgent | undefined): boolean {
  if (!(agent instanceof http.Agent)) return false;
  let hasOwn = false;
  for (let layer: AnyAgent = agent; layer !== (http.Agent.prototype as object); layer = Object.getPrototypeOf(layer)) {
    if (!Object.hasOwn(layer, 'addRequest')) continue;
    if (connectsByItself(layer.addRequest)) return false;
    hasOwn = true;
  }
  return hasOwn;
}

const holdingBack: Wrap = (method) =>
  function (this: AnyAgent, request: Request, ...rest: unknown[]) {
    const held = waiting.get(request);
    if (!held) return method.call(this, request, ...rest);
    held.arrive(() => method.call(this, request, ...rest));
  };

/** Runs an agent's own work on a request, and holds back the connection that would follow. */
export class HeldConnection {
  private connect?: () => void;
  private isReleased = false;

  constructor(private readonly request: Request) {}

  /** Gives the request to its agent. */
  start(options: ConnectOptions): void {
    const { request } = this;
    const head = request._header;
    patchMethod(http.Agent.prototype, 'addRequest', holdingBack);
    // An agent may have kept Node's own method, which goes on to this one.
    patchMethod(request.agent!, 'createSocket', holdingBack);
    waiting.set(request, this);
    request.agent!.addRequest(request, options);
    // A proxy agent drops a head that is final, to write it anew as it connects.
    request._header ??= head;
    if (!this.connect) this.holdOwnSocket();
  }

  /** The agent's work is done, and `connect` is what is left. */
  arrive(connect: () => void): void {
    waiting.delete(this.request);
    if (this.isReleased) connect();
    else this.connect = connect;
  }

  /** The request goes live. */
  release(): void {
    this.isReleased = true;
    this.connect?.();
  }

  /** The agent may have taken another way, and come back with a socket. Only a live request is to be sent on that. */
  private holdOwnSocket(): void {
    const { request } = this;
    const { onSocket } = request;
    override(request, {
      onSocket: (socket: Socket | undefined, error?: Error) => {
        if (this.isReleased || socket instanceof MemorySocket) return onSocket.call(request, socket, error);
        const discard = (): unknown => this.isReleased || socket?.destroy();
        socket?.on('error', discard);
        if (request.destroyed) discard();
        else request.once('close', discard);
        this.arrive(() => onSocket.call(request, socket, error));
      },
    });
  }
}
