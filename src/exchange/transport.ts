import type { HeaderList } from '../message/headers';
import type { Reply } from '../scope/scope';
import type { Capture } from './capture';

/** One request inside one client library. Exactly one of `reply`, `goLive` and `refuse` is called, once. */
export interface Transport {
  /** The Unix socket or the pipe that the request is for, if it is for one. */
  readonly socketPath?: string;
  /** The URI that is sent, where a resolver or a proxy has made it differ from the one that was asked for. */
  readonly sentUri?: string;
  /** The agent that a mocking library had given the request, which is no longer on it. */
  readonly removedAgent?: unknown;
  /** Its client is in another process, and waits for the timers of that. */
  readonly isRemote?: boolean;
  /** Plays a response or an error, and calls `exchange.markDone()` when it is over. */
  reply(reply: Reply): void;
  /** Sends the request for real, and tells `capture` what comes back, if there is one. */
  goLive(capture: Capture | undefined): void;
  /** Fails the request. */
  refuse(error: Error): void;
  /** Its scope is closing: skips delays, and reads a live response whether or not the client does. */
  finishSoon(): void;
  /** Its scope has closed: ends the request with `error`. */
  cut(error: Error): void;
  /** Its scope has closed: keeps the rest of a live stream from the client, and lets the process end. */
  mute(): void;
  /** The headers so far, where `start` was called without them. A message needs them to know the URI's secrets. */
  peekHeaders?(): HeaderList;
}
