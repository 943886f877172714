import { HeaderList } from '../message/headers';
import type { Interaction } from '../message/interaction';
import type { CassetteRequest, CassetteResponse } from '../message/message';
import type { Capture, CaptureListener } from './capture';
import type { Moment } from './moments';
import type { Reply } from '../scope/scope';

/** One request that a cassette or a stub saw, with what came of it. */
export type Call = Pick<Interaction, 'request' | 'response' | 'error' | 'messages'>;

/**
 * How much of a request is known.
 * - `line`: its method and URI, and whatever headers are set so far.
 * - `head`: all its headers; the body is on its way.
 * - `slow`: the body has still not ended, and the client may be waiting for a response first.
 * - `whole`: all of it.
 * - `left`: the client gave up before it had sent it all.
 */
export type Stage = 'line' | 'head' | 'slow' | 'whole' | 'left';

export interface ClientListener {
  /** A chunk of the body, as it is on the wire. */
  onWrite(chunk: Uint8Array): void;
  onEnd(): void;
  /** It has given up before an answer. */
  onLeave?(): void;
}

/** One request and what comes of it, as a scope sees it. Its transport drives it as a `RoutedExchange`. */
export interface Exchange {
  /** Orders requests as they were sent. */
  readonly number: number;
  readonly request: CassetteRequest;
  /** The request and its outcome, which is filled in as it becomes known. */
  readonly call: Call;
  readonly stage: Stage;
  /** The Unix socket or the pipe that the request is for, if it is for one. */
  readonly socketPath: string | undefined;
  /** The URI that is sent, where a resolver or a proxy has made it differ from the one that was asked for. */
  readonly sentUri: string | undefined;
  /** What listens to the live response, if the request is recorded or watched. */
  readonly capture: Capture | undefined;
  readonly isTooLarge: boolean;
  /** What the project's own mocking library would answer, where it has no mock and forbids the network. */
  forbiddenWith?:
    { kind: 'refuse'; error: Error } | { kind: 'reply'; reply: { response: CassetteResponse }; why: string };
  /** When each step of a gRPC client's was taken: each message, and then its end. Other requests have none. */
  readonly sentAt: readonly Moment[];
  /** Tells `listener` what the client has sent so far, and from now on what it does. */
  listenToClient(listener: ClientListener): void;
  /** Asks for the outcome in `call` even if the request goes live unrecorded. */
  watch(listener?: CaptureListener): void;
  /** The method and the URI, without secrets. */
  describe(): string;
}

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
