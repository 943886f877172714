// A live call is made by the caller's own channel. This file only listens.
import { frameOf, spellTurns, TURNS_HEADER } from '../../message/grpc';
import type { Exchange } from '../../scope/exchange';
import { readHeaders } from '../client-values';
import type { Inbox } from './inbox';
import type { CallControls, Listener, Metadata, Status } from './internals';
import type { Progress } from './progress';
import { trailersOf } from './status';

/** Tells a capture and the client what comes back on a call. */
export class LiveCall implements Listener {
  private readonly call: CallControls;
  private readonly inbox: Inbox;
  private readonly exchange: Exchange;
  private readonly progress: Progress;
  /** How far the client had got when each part of the response came. */
  private readonly steps: number[] = [];
  private isReading = false;
  private isDraining = false;

  constructor(call: CallControls, inbox: Inbox, exchange: Exchange, progress: Progress) {
    this.call = call;
    this.inbox = inbox;
    this.exchange = exchange;
    this.progress = progress;
  }

  /** Asks for one message, if anybody is waiting for it. */
  read(): void {
    const isWanted = this.isDraining || this.inbox.wantsMessage;
    if (this.isReading || !isWanted) return;
    this.isReading = true;
    this.call.startRead();
  }

  /** Reads the response whether or not the client does. */
  hurry(): void {
    this.isDraining = true;
    this.keepTurns();
    this.read();
  }

  onReceiveMetadata(metadata: Metadata): void {
    this.noteTurn();
    this.exchange.capture?.head(200, '', readHeaders(metadata.toHttp2Headers()), '2');
    this.inbox.metadata(metadata);
    this.inbox.deliver();
  }

  onReceiveMessage(message: Buffer): void {
    this.isReading = false;
    this.noteTurn();
    this.exchange.capture?.data(frameOf(message));
    // A call that outlives its scope gets no status in time.
    if (this.isDraining) this.keepTurns();
    this.inbox.message(message);
    this.inbox.deliver();
    this.read();
  }

  onReceiveStatus(status: Status): void {
    this.noteTurn();
    this.captureEnd(status);
    this.keepTurns();
    this.inbox.status(status);
    this.inbox.deliver();
  }

  private noteTurn(): void {
    if (this.exchange.capture?.isDone === false) this.steps.push(this.progress.steps);
  }

  /** A reply to a client that was long silent counts as early, so that in replay the same silence is not a miss. */
  private keepTurns(): void {
    const { response } = this.exchange.call;
    const { pause } = this.progress;
    if (!response || (!response.early && pause === 0)) return;
    response.early = true;
    response.headers.set(TURNS_HEADER, spellTurns({ steps: this.steps, pause }));
  }

  /** A status that comes with no metadata before it is a response of trailers only, which stand in its head. */
  private captureEnd(status: Status): void {
    const { capture } = this.exchange;
    if (!capture) return;
    const trailers = trailersOf(status);
    if (capture.hasHead) return capture.end(trailers);
    capture.head(200, '', trailers, '2');
    capture.end();
  }
}
