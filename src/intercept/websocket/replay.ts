import { errorOf, type Failure, isClosed } from '../../message/failure';
import type { HeaderList } from '../../message/headers';
import { EMPTY } from '../../message/message';
import type { SocketMessage } from '../../message/socket-message';
import { nextTurn } from '../../platform/clock';
import type { Dialogue, Reply } from '../../scope/scope';
import type { MemorySocket, SocketUser } from '../http/memory-socket';
import { frameOf, FrameReader, serverFrame } from './frames';

/** One turn of the event loop. A `hurried` one is left out if a timer of no delay could fire in it. */
export type Turn = 0 | 'hurried';

/** What comes before a step: a turn, a delay in milliseconds, or a wait to be woken. */
export type Pause = Turn | number | 'signal';

/** What a conversation needs of the playback that paces it. */
export interface Pacer {
  /** Whether the scope is closing, so that the client is not to be waited for. */
  readonly isClosing: boolean;
  /** Ends a wait for a `signal`. */
  wake(): void;
  stop(): void;
  /** Waits until a piece may go. Gives the kind of any further turn before it. */
  passGate(piece: string): Generator<Pause, Turn>;
}

/** The server's side of a recorded WebSocket, on a socket in memory. */
export class SocketReplay implements SocketUser {
  private readonly reader: FrameReader;
  private clientClose?: SocketMessage;
  private hasSentClose = false;
  /** Its scope has closed, and the client has not been told. */
  private isMuted = false;

  constructor(
    private readonly socket: MemorySocket,
    headers: HeaderList,
    private readonly dialogue: Dialogue,
    private readonly pacer: Pacer,
  ) {
    this.reader = new FrameReader('client', headers, {
      onMessage: (message) => this.hear(message),
      onPing: (data) => nextTurn(() => this.pong(data)),
      onError: (error) => socket.destroy(error),
    });
    socket.sent = [];
    socket.user = this;
  }

  onWritten(): void {
    for (const chunk of this.socket.sent!.splice(0)) this.reader.read(chunk);
  }

  onRead(): void {}

  /** A client that ends its side after a close waits for the server's close. Any other has simply left. */
  onEnded(): void {
    this.reader.read(EMPTY, () => {
      if (!this.clientClose) this.socket.push(null);
    });
  }

  onGone(): void {
    this.pacer.stop();
  }

  /** Sends each of the server's messages once the client has sent those that came before it. */
  *script({ response, timing, gate }: Reply): Generator<Pause, void> {
    const { dialogue, pacer } = this;
    for (const index of dialogue.serversTurns) {
      const turn = yield* pacer.passGate(String(index));
      // A turn between messages lets a client that awaits one listen for the next.
      yield timing?.events?.[index] || turn;
      const message = yield* this.said(index);
      if (!message) return this.end();
      gate?.arrive(String(index));
      this.send(message);
    }
    yield* pacer.passGate('end');
    if (response!.error) return yield* this.drop(response!.error);
    while (!this.hasSentClose && !this.clientClose && !pacer.isClosing) yield 'signal';
    this.end();
  }

  /** The dialogue of another process answers later. */
  private *said(index: number): Generator<Pause, SocketMessage | undefined> {
    const answers: (SocketMessage | undefined)[] = [];
    this.dialogue.say(index, (message) => {
      answers.push(message);
      this.pacer.wake();
    });
    while (answers.length === 0) yield 'signal';
    return answers[0];
  }

  private hear(message: SocketMessage): void {
    if (message.kind === 'close') this.clientClose = message;
    if (this.isMuted) return void nextTurn(() => this.end());
    this.dialogue.hear(message, (miss) => nextTurn(() => this.socket.destroy(miss)));
    this.pacer.wake();
  }

  private pong(data: Buffer): void {
    if (!this.hasSentClose) this.socket.receive(serverFrame('pong', data));
  }

  private send(message: SocketMessage): void {
    this.hasSentClose ||= message.kind === 'close';
    this.socket.receive(frameOf(message));
  }

  private *drop(failure: Failure): Generator<Pause, void> {
    yield 0;
    if (isClosed(failure)) this.socket.push(null);
    else this.socket.destroy(errorOf(failure));
  }

  /** A client that closes sooner than the recorded one gets its close back. One that outlives its scope is dropped when it next speaks. */
  private end(): void {
    if (this.clientClose && !this.hasSentClose) this.send(this.clientClose);
    if (this.hasSentClose) this.socket.push(null);
    else if (this.isMuted || !this.pacer.isClosing) this.socket.destroy();
    else this.isMuted = true;
  }
}
