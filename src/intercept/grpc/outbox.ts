import { nextTick } from '../../platform/clock';
import type { CallControls, WriteContext } from './internals';

/** Keeps a client's messages until it is known whether they go live, and then sends them one at a time. */
export class Outbox {
  isEnded = false;
  private held: [WriteContext, Buffer][] | undefined = [];
  private live?: CallControls;
  private isSending = false;
  private hasSentEnd = false;

  /** A message. Until the call goes live it is acknowledged at once, since the answer may need the next. */
  write(context: WriteContext, message: Buffer): void {
    if (this.live) this.held?.push([context, message]);
    else this.acknowledge(context, message);
    this.sendNext();
  }

  end(): void {
    this.isEnded = true;
    this.sendNext();
  }

  /** Sends what has been kept, and whatever follows. */
  sendTo(live: CallControls): void {
    this.live = live;
    this.sendNext();
  }

  /** Nothing will be sent. */
  discard(): void {
    this.held = undefined;
  }

  private acknowledge({ callback, flags }: WriteContext, message: Buffer): void {
    this.held?.push([{ flags }, Buffer.from(message)]);
    if (callback) nextTick(callback);
  }

  private sendNext(): void {
    const { live, held } = this;
    if (!live || !held) return;
    if (!this.isSending && held.length > 0) this.send(live, ...held.shift()!);
    if (!this.isEnded || held.length > 0 || this.hasSentEnd) return;
    this.hasSentEnd = true;
    live.halfClose();
  }

  private send(live: CallControls, context: WriteContext, message: Buffer): void {
    const callback = (error?: Error | null): void => {
      this.isSending = false;
      this.sendNext();
      context.callback?.(error);
    };
    this.isSending = true;
    live.sendMessageWithContext({ ...context, callback }, message);
  }
}
