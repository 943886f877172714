import { connect, type Socket } from 'node:net';
import { encodeMessage, type FromChild, type FromParent, MessageReader, type Ticket } from './protocol';

/** A child's end of the connection to its cassette. It is made for the first request. */
export class ParentLine {
  private readonly ticket: Ticket;
  /** Who waits for the next word on each request. `undefined` tells them that the line is dead. */
  private readonly waiting = new Map<number, (answer: FromParent | undefined) => void>();
  private socket?: Socket;

  constructor(ticket: Ticket) {
    this.ticket = ticket;
  }

  /** Sends a message, and resolves to the answer, or to `undefined` if the cassette's process has gone. */
  ask(message: FromChild): Promise<FromParent | undefined> {
    this.socket ??= this.connect();
    if (this.socket.destroyed) return Promise.resolve(undefined);
    this.socket.ref();
    this.tell(message);
    return new Promise((resolve) => this.waiting.set(message.id, resolve));
  }

  /** Sends a message. */
  tell(message: FromChild): void {
    if (this.socket?.writable) this.socket.write(encodeMessage(message));
  }

  /** Hangs up. */
  close(): void {
    this.socket?.end();
  }

  private connect(): Socket {
    const reader = new MessageReader<FromParent>();
    const socket = connect(this.ticket.socket);
    socket.write(this.ticket.token);
    // As for Node's own stdout on a pipe: what has been written is not lost when the process exits at once.
    socket.once('connect', () =>
      (socket as unknown as { _handle: { setBlocking?(on: boolean): void } })._handle.setBlocking?.(true),
    );
    socket.on('data', (chunk) => {
      for (const answer of reader.read(chunk)) this.settle(answer.id, answer);
    });
    socket.on('error', () => {});
    socket.on('close', () => {
      for (const id of [...this.waiting.keys()]) this.settle(id, undefined);
    });
    return socket;
  }

  private settle(id: number, answer: FromParent | undefined): void {
    this.waiting.get(id)?.(answer);
    this.waiting.delete(id);
    if (this.waiting.size === 0) this.socket!.unref();
  }
}
