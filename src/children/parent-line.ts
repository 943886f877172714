import type { Socket } from 'node:net';
import { codeOf } from '../errors';
import { crypto, net } from '../platform/builtins';
import { nextTick } from '../platform/clock';
import { closeSync, openSync, writeFileSync } from '../platform/fs';
import { isNamedPipe } from './addresses';
import { encodeMessage, type FromChild, type FromParent, MessageReader } from './protocol';

/** All of a pipe's instances may be taken for a moment. */
const BUSY_TRIES = 500;
const BUSY_PAUSE = 10;

function openPipe(address: string): number {
  for (let tries = 1; ; tries++) {
    try {
      return openSync(address, 'r+');
    } catch (error) {
      if (codeOf(error) !== 'EBUSY' || tries === BUSY_TRIES) throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, BUSY_PAUSE);
    }
  }
}

/**
 * A way to write that is done when it returns, so that nothing is lost if the process is killed. A socket on a named
 * pipe hangs if it is set to block, so there a second connection does the writing, opened as a file.
 */
function blockingWriter(socket: Socket, address: string, token: string): (bytes: Buffer) => void {
  if (!isNamedPipe(address)) {
    const { _handle: handle } = socket as unknown as { _handle?: { setBlocking?(on: boolean): void } };
    if (process.platform !== 'win32') socket.once('connect', () => handle?.setBlocking?.(true));
    return (bytes) => socket.write(bytes);
  }
  const pair = crypto().randomUUID();
  let pipe: number | undefined;
  const write = (bytes: Buffer): void => {
    try {
      pipe ??= openPipe(address);
      writeFileSync(pipe, bytes);
    } catch {
      socket.destroy();
    }
  };
  socket.once('close', () => pipe !== undefined && closeSync(pipe));
  socket.write(encodeMessage({ kind: 'hears', id: 0, pair }));
  write(Buffer.concat([Buffer.from(token), encodeMessage({ kind: 'asks', id: 0, pair })]));
  return write;
}

/** A child's end of the connection to its cassette. It is made for the first request. */
export class ParentLine {
  /** Who hears of each request. `undefined` tells them that the line is dead. */
  private readonly listeners = new Map<number, (message: FromParent | undefined) => void>();
  /** The requests that wait for the other process, and so keep this one alive. */
  private readonly waiting = new Set<number>();
  private socket?: Socket;

  private write!: (bytes: Buffer) => void;

  constructor(
    private readonly address: string,
    private readonly token: string,
  ) {}

  /** Whether the other process has hung up, or was not there. */
  get isDead(): boolean {
    return Boolean(this.socket?.destroyed);
  }

  /** Tells `listener` all that is said of a request, until `forget`. */
  listen(id: number, listener: (message: FromParent | undefined) => void): void {
    this.listeners.set(id, listener);
  }

  /** Nothing more is to be heard of a request. */
  forget(id: number): void {
    this.listeners.delete(id);
    this.stopWaiting(id);
  }

  ask(message: FromChild): void {
    this.tell(message);
    if (this.socket!.destroyed) return nextTick(() => this.hear(message.id, undefined));
    this.waiting.add(message.id);
    this.socket!.ref();
  }

  tell(message: FromChild): void {
    this.socket ??= this.connect();
    if (this.socket.writable) this.write(encodeMessage(message));
  }

  close(): void {
    this.socket?.end();
  }

  private connect(): Socket {
    const reader = new MessageReader<FromParent>();
    const socket = net.connect(this.address);
    socket.write(this.token);
    this.write = blockingWriter(socket, this.address, this.token);
    socket.on('data', (chunk) => {
      for (const answer of reader.read(chunk)) this.hear(answer.id, answer);
    });
    socket.on('error', () => {});
    socket.on('close', () => {
      for (const id of [...this.listeners.keys()]) this.hear(id, undefined);
    });
    return socket;
  }

  private hear(id: number, message: FromParent | undefined): void {
    this.stopWaiting(id);
    this.listeners.get(id)?.(message);
  }

  private stopWaiting(id: number): void {
    this.waiting.delete(id);
    if (this.waiting.size === 0) this.socket?.unref();
  }
}
