import { nextTick } from '../../platform/clock';
import { type Frame, runInFrame } from '../../scope/ownership';
import type { Listener, Metadata, Status } from './internals';

/** Something for the client. */
interface Item {
  needsRead?: boolean;
  give(): void;
}

/** Hands a client what comes back: in order, in its own async context, and one message for each read. */
export class Inbox {
  /** Whether the client has asked for a message that it has not been given. */
  isReading = false;
  isClosed = false;
  private items: (Item | undefined)[] = [];
  private position = 0;

  constructor(
    private readonly listener: Listener,
    private readonly frame: Frame | undefined,
  ) {}

  get wantsMessage(): boolean {
    return this.isReading && !this.items.slice(this.position, this.position + 2).some((item) => item?.needsRead);
  }

  /** The client asks for one message. */
  read(): void {
    this.isReading = true;
    nextTick(this.deliver);
  }

  metadata(metadata: Metadata): void {
    this.add({ give: () => this.listener.onReceiveMetadata(metadata) });
  }

  message(message: Buffer): void {
    this.add({ needsRead: true, give: () => this.listener.onReceiveMessage(message) });
  }

  /** Ends the call, after the messages that came before. */
  status(status: Status): void {
    this.add({ give: () => this.listener.onReceiveStatus(status) });
    this.isClosed = true;
  }

  /** Ends the call at once, unless the client has its status. With `isQuiet`, it need not be listening for errors. */
  interrupt(status: Status, isQuiet = false): void {
    if (this.isClosed && this.position === this.items.length) return;
    const give = (): void => {
      try {
        this.listener.onReceiveStatus(status);
      } catch (error) {
        const isUnheard = (error as Partial<Status> | undefined)?.details === status.details;
        if (!isQuiet || !isUnheard) throw error;
      }
    };
    this.items = [{ give }];
    this.position = 0;
    this.isClosed = true;
    nextTick(this.deliver);
  }

  private add(item: Item): void {
    if (this.isClosed) return;
    this.items.push(item);
    nextTick(this.deliver);
  }

  /** Gives the next thing now. A live call must not fall behind, since an error drops the messages not yet read. */
  readonly deliver = (): void => {
    const item = this.items[this.position];
    if (!item || (item.needsRead && !this.isReading)) return;
    this.items[this.position++] = undefined;
    if (item.needsRead) this.isReading = false;
    nextTick(this.deliver);
    runInFrame(this.frame, item.give);
  };
}
