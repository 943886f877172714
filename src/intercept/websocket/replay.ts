import { errorOf, type Failure, isClosed } from '../../message/failure';
import type { HeaderList } from '../../message/headers';
import { EMPTY } from '../../message/message';
import type { SocketMessage } from '../../message/socket-message';
import { nextTurn, now } from '../../platform/clock';
import type { Dialogue, Reply } from '../../scope/scope';
import type { MemorySocket, SocketUser } from '../http/memory-socket';
import { frameOf, FrameReader, serverFrame } from './frames';

/** What comes before a step: a delay in milliseconds, where 0 is one turn of the event loop, or a wait to be woken. */
export type Pause = number | 'signal';

/** What a conversation needs of the playback that paces it. */
export interface Pacer {
  /** Whether the scope is closing, so that the client is not to be waited for. */
  readonly isHurried: boolean;
  /** Ends a wait for a `signal`. */
  wake(): void;
  /** The client has gone. */
  stop(): void;
  /** Waits until the message at `index` may go. */
  passGate(index: number): Generator<Pause, void>;
}

/** A client's last message may still be on its way through compression when its scope closes. */
const LAST_WORD = 50;

/** The server's side of a recorded WebSocket, on a socket in memory. */
export class SocketReplay implements SocketUser {
  private readonly socket: MemorySocket;
  private readonly dialogue: Dialogue;
  private readonly pacer: Pacer;
  private readonly reader: FrameReader;
  private clientClose?: SocketMessage;
  private hasSentClose = false;

  constructor(socket: MemorySocket, headers: HeaderList, dialogue: Dialogue, pacer: Pacer) {
    this.socket = socket;
    this.dialogue = dialogue;
    this.pacer = pacer;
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
  *script({ response, timing }: Reply): Generator<Pause, void> {
    const { dialogue, pacer } = this;
    for (const [index, { from }] of dialogue.messages.entries()) {
      if (from === 'client') {
        const isHeard = yield* this.until(() => dialogue.hasHeard(index));
        if (!isHeard) return this.end();
        continue;
      }
      yield* pacer.passGate(index);
      // A turn between messages lets a client that awaits one listen for the next.
      yield timing?.events?.[index] ?? 0;
      this.send(dialogue.say(index));
    }
    if (response!.error) return yield* this.drop(response!.error);
    if (!this.hasSentClose) yield* this.until(() => false);
    this.end();
  }

  /** Waits for something that the client does. Gives `false` if it closes instead, or the scope does. */
  private *until(hasHappened: () => boolean): Generator<Pause, boolean> {
    const isOpen = (): boolean => !hasHappened() && !this.clientClose;
    while (isOpen() && !this.pacer.isHurried) yield 'signal';
    const giveUpAt = isOpen() ? now() + LAST_WORD : 0;
    while (isOpen() && now() < giveUpAt) yield 0;
    return hasHappened();
  }

  private hear(message: SocketMessage): void {
    if (message.kind === 'close') this.clientClose = message;
    const miss = this.dialogue.hear(message);
    if (miss) nextTurn(() => this.socket.destroy(miss));
    else this.pacer.wake();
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

  /** A client that closes sooner than the recorded one gets its close back, as from any server. */
  private end(): void {
    if (this.clientClose && !this.hasSentClose) this.send(this.clientClose);
    if (this.hasSentClose) this.socket.push(null);
    else this.socket.destroy();
  }
}
