import { nextTurn } from '../platform/clock';

/** The requests that a client's own connection has not been given, and the calls of `close` that wait for them. */
export class Unsent<T> {
  readonly requests = new Set<T>();
  private readonly closings: (() => void)[] = [];

  /** That request is over, or has gone live. */
  release(request: T): void {
    const wasHeld = this.requests.delete(request);
    if (!wasHeld || this.requests.size > 0) return;
    for (const close of this.closings.splice(0)) nextTurn(close);
  }

  /** Puts `close` off until the last is released. Gives `false` if there is none to wait for. */
  defers(close: () => void): boolean {
    if (this.requests.size === 0) return false;
    this.closings.push(close);
    return true;
  }
}
