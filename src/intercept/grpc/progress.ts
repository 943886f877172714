import { now, startTimer, stopTimer } from '../../platform/clock';

/** How much longer than it was when recorded a client may be silent, before it is taken to be waiting itself. */
const PATIENCE = 3000;

/** A wait for the client. */
export interface Wait {
  /** How many steps the client must have taken. */
  steps: number;
  /** The longest silence that was recorded, in seconds. */
  pause: number;
  onReached(): void;
  /** The client has gone silent short of that. */
  onStalled(): void;
}

/** How far a client has got with its side of a call. Each message is a step, and so is its end. */
export class Progress {
  steps = 0;
  isEnded = false;
  private lastStepAt = now();
  private longestSilence = 0;
  private wait?: Wait;
  private timer?: NodeJS.Timeout;

  /** The longest silence so far, in whole seconds. */
  get pause(): number {
    const current = this.isEnded ? 0 : now() - this.lastStepAt;
    return Math.floor(Math.max(this.longestSilence, current) / 1000);
  }

  /** Whether the client has got that far, or will get no further. */
  hasReached(steps: number): boolean {
    return this.isEnded || this.steps >= steps;
  }

  /** The client has sent a message, or with `isEnd`, has sent its last. */
  step(isEnd: boolean): void {
    this.longestSilence = Math.max(this.longestSilence, now() - this.lastStepAt);
    this.lastStepAt = now();
    this.steps++;
    this.isEnded = isEnd;
    if (this.wait) this.await(this.wait);
  }

  /** Waits for the client, in place of any earlier wait. */
  await(wait: Wait): void {
    this.stopWaiting();
    if (this.hasReached(wait.steps)) return wait.onReached();
    const stall = (): void => {
      this.stopWaiting();
      wait.onStalled();
    };
    this.wait = wait;
    this.timer = startTimer(stall, PATIENCE + 2000 * wait.pause);
  }

  stopWaiting(): void {
    if (this.timer) stopTimer(this.timer);
    this.timer = undefined;
    this.wait = undefined;
  }
}
