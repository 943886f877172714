import type { Turns } from '../../message/grpc';
import { notify } from '../../platform/notices';
import type { Exchange } from '../../scope/exchange';
import type { Progress } from './progress';

/** Holds each part of a replayed response until the client has sent what it had when that part was recorded. */
export class TurnGate {
  private readonly turns: Turns;
  private readonly progress: Progress;
  private readonly exchange: Exchange;
  private isLifted = false;
  private held?: () => void;

  constructor(turns: Turns, progress: Progress, exchange: Exchange) {
    this.turns = turns;
    this.progress = progress;
    this.exchange = exchange;
  }

  /** Whether a part is due. The head is number 0, the messages follow, and the status is last. */
  isOpenFor(part: number): boolean {
    return this.isLifted || this.progress.hasReached(this.turns.steps[part] ?? 0);
  }

  /** Calls `proceed` once a part is due. */
  whenOpenFor(part: number, proceed: () => void): void {
    if (this.isOpenFor(part)) return proceed();
    this.held = proceed;
    this.progress.await({
      steps: this.turns.steps[part]!,
      pause: this.turns.pause,
      onReached: () => this.release(),
      onStalled: () => this.giveUp(),
    });
  }

  /** Holds nothing any more. */
  lift(): void {
    this.isLifted = true;
    this.progress.stopWaiting();
    this.release();
  }

  private release(): void {
    const { held } = this;
    this.held = undefined;
    held?.();
  }

  private giveUp(): void {
    notify(
      `The client of ${this.exchange.describe()} went silent before it had sent all that it did when it was recorded, ` +
        'so the rest of the reply was played without waiting. To record it again, run with CASSETTE_MODE=all.',
    );
    this.lift();
  }
}
