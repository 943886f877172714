import type { Exchange } from '../exchange/exchange';
import type { Call } from '../message/interaction';

/** Calls in the order sent, though a request with a body may be answered after a later one. */
export class History {
  /** The list is live: it grows as requests are made. */
  readonly calls: Call[] = [];
  private readonly numbers: number[] = [];

  /** Adds a request's call, whose outcome is filled in later, even if it goes live unrecorded. */
  add(exchange: Exchange): void {
    let at = this.numbers.length;
    while (at > 0 && this.numbers[at - 1]! > exchange.number) at--;
    this.numbers.splice(at, 0, exchange.number);
    this.calls.splice(at, 0, exchange.call);
    exchange.watch();
  }
}
