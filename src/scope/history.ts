import type { Exchange } from './exchange';
import type { Call } from './scope';

/** Calls in the order sent, though a request with a body may be answered after a later one. */
export class History {
  /** The list is live: it grows as requests are made. */
  readonly calls: Call[] = [];
  private readonly numbers: number[] = [];

  /** Adds a request's call, whose outcome is filled in later, even if it goes live unrecorded. */
  add(exchange: Exchange): void {
    let at = this.numbers.length;
    while (at > 0 && this.numbers[at - 1]! > exchange.number) at--;
    this.numbers.push(exchange.number);
    this.calls.push(exchange.call);
    if (at < this.calls.length - 1) {
      this.numbers.splice(at, 0, this.numbers.pop()!);
      this.calls.splice(at, 0, this.calls.pop()!);
    }
    exchange.isWatched = true;
  }
}
