import { nextTurn } from '../platform/clock';

/** The requests that a client's own connection has not been given, and the calls of its `close` that wait for them. */
export class Unsent<T> {
  readonly requests = new Set<T>();
  private readonly closings: (() => void)[] = [];

  /** That request is over, or has gone live. */
  release(request: T): void {
    if (this.requests.delete(request) && this.requests.size === 0)
      for (const close of this.closings.splice(0)) nextTurn(close);
  }

  /** Puts `close` off until the last is released. Gives `false` if there is none to wait for. */
  defers(close: () => void): boolean {
    if (this.requests.size > 0) this.closings.push(close);
    return this.requests.size > 0;
  }
}
