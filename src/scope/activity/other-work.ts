// What a scope's code may be waiting for, apart from its timers and its requests.
import type { Socket } from 'node:net';
import { now } from '../../platform/clock';
import { mainGlobal } from '../../platform/realm';
import { isOwnServer } from '../own-servers';

/** An answer on a socket may come in parts, and counts as whole after this many milliseconds without one. */
const ANSWERS_PAUSE = 100;

/** What an async hook is shown of a child, a socket, a compression or a job of the crypto module. */
export interface Resource {
  hasRef?(): boolean;
  bytesRead?: number;
  buffer?: unknown;
  ondone?: unknown;
}

/** Whether it is a connection to a server elsewhere. An app in this process does its own waiting in the same scope. */
function leadsElsewhere(socket: Socket & { server?: unknown; _handle?: unknown; _isStdio?: boolean }): boolean {
  if (!socket._handle || socket._isStdio || socket.server) return false;
  return socket.remotePort === undefined || !isOwnServer(`http://127.0.0.1:${socket.remotePort}/`);
}

/** By the type of a resource, whether it is at work. */
const IS_BUSY: Record<string, (resource: Resource) => unknown> = {
  PROCESSWRAP: (child) => child.hasRef?.(),
  // Some servers speak first.
  TCPWRAP: (socket) => socket.bytesRead === 0 && socket.hasRef?.(),
  ZLIB: ({ buffer }) => buffer,
};

/** Files, names and turns of the event loop are not told apart by scope. Another test's only put a leap off. */
function isProcessBusy(): boolean {
  return mainGlobal.process.getActiveResourcesInfo().some((type) => /Req|Immediate|Connect/.test(type));
}

/** The work that one scope's code has started. */
export class OtherWork {
  private readonly byId = new Map<number, () => unknown>();
  private readonly jobs = new Map<number, Resource>();
  /** The sockets that have been written to, each with how much it has read, and since when if that is an answer. */
  private readonly asking = new Map<Socket, { bytesRead: number; heardAt?: number }>();
  private unfinished = 0;

  /** Whether any of it is under way. */
  get isUnderWay(): boolean {
    // A job with no callback was done at once.
    for (const [id, { ondone }] of this.jobs) if (!ondone) this.jobs.delete(id);
    for (const [socket, { bytesRead, heardAt = Infinity }] of this.asking) {
      if (socket.bytesRead > bytesRead) this.asking.set(socket, { bytesRead: socket.bytesRead, heardAt: now() });
      else if (socket.destroyed || now() - heardAt > ANSWERS_PAUSE) this.asking.delete(socket);
    }
    return (
      this.unfinished + this.jobs.size + this.asking.size > 0 ||
      [...this.byId.values()].some((isBusy) => isBusy()) ||
      isProcessBusy()
    );
  }

  /** Notes a resource, if it is of a kind that can be waited for. */
  add(id: number, type: string, resource: Resource): void {
    if (Object.hasOwn(IS_BUSY, type)) this.byId.set(id, () => IS_BUSY[type]!(resource));
    else if (type.endsWith('REQUEST') && !type.startsWith('HTTP')) this.jobs.set(id, resource);
  }

  /** The callback of a resource is about to run. */
  noteCallback(id: number): void {
    this.jobs.delete(id);
  }

  /** Notes a write, which awaits an answer, as a query on a pool's old connection does. */
  noteWrite(socket: Socket): void {
    if (leadsElsewhere(socket)) this.asking.set(socket, { bytesRead: socket.bytesRead });
  }

  /** Notes a thread, until it exits. */
  addWorker(worker: NodeJS.EventEmitter): void {
    this.addPromise(new Promise((resolve) => worker.once('exit', resolve)));
  }

  /** Notes work that shows in no other way, until it has settled. */
  addPromise(work: Promise<unknown>): void {
    const finish = (): number => this.unfinished--;
    this.unfinished++;
    work.then(finish, finish);
  }
}
