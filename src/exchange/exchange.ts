import type { Call } from '../message/interaction';
import type { CassetteRequest, CassetteResponse } from '../message/message';
import type { Capture, CaptureListener } from './capture';
import type { Moment } from './moments';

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
