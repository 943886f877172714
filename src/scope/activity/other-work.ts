// What a scope's code may be waiting for, apart from its timers and its requests.
import type { Socket } from 'node:net';
import { AsyncResource } from '../../platform/builtins';
import { now } from '../../platform/clock';
import { mainGlobal } from '../../platform/realm';
import { isOwnServer } from '../own-servers';

/** An answer on a socket may come in parts, and counts as whole after this many milliseconds without one. */
const ANSWERS_PAUSE = 100;

/** What an async hook is shown of a handle or a job. */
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
  // Some servers speak first.
  TCPWRAP: (socket) => socket.bytesRead === 0 && socket.hasRef?.(),
  ZLIB: ({ buffer }) => buffer,
};

/** What waits for nothing by itself, or shows in another way: by a write, a thread, or a request of the process's. */
const IDLE_TYPES =
  /^(?:HTTP|TLSWRAP|JSSTREAM|STREAMPIPE|TCPSERVER|PIPE|TTY|SIGNAL|DNSCHANNEL|(?:FILE|DIR)HANDLE|FSREQ|WRITEWRAP|SHUTDOWN|WORKER|ELD|BLOB|Immediate)/;

/** Files, names and turns of the event loop are not told apart by scope. Another test's only put a leap off. */
function isProcessBusy(): boolean {
  return mainGlobal.process.getActiveResourcesInfo().some((type) => /Req|Immediate|Connect/.test(type));
}

export class OtherWork {
  private readonly byId = new Map<number, () => unknown>();
  private readonly jobs = new Map<number, () => unknown>();
  /** The sockets that have been written to, each with how much it has read, and since when if that is an answer. */
  private readonly asking = new Map<Socket, { bytesRead: number; heardAt?: number }>();
  private unfinished = 0;

  get isUnderWay(): boolean {
    for (const [id, isBusy] of this.jobs) if (!isBusy()) this.jobs.delete(id);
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

  /** Notes a resource. One that is not known to be idle is at work: a handle while it is open, and a job until it calls back. */
  add(id: number, type: string, resource: Resource): void {
    if (Object.hasOwn(IS_BUSY, type)) this.byId.set(id, () => IS_BUSY[type]!(resource));
    else if (IDLE_TYPES.test(type) || resource instanceof AsyncResource) return;
    else if (resource.hasRef) this.byId.set(id, () => resource.hasRef!());
    // A job of the crypto module that has no callback was done at once.
    else this.jobs.set(id, () => !type.endsWith('REQUEST') || resource.ondone);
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
