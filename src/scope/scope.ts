import type { Exchange } from '../exchange/exchange';
import type { Interaction, Lateness, Step } from '../message/interaction';
import type { CassetteRequest } from '../message/message';
import type { SocketMessage } from '../message/socket-message';
import type { Cure, Gist } from './miss-error';
import type { PendingRequest } from './pending';

/** The step of a piece that is held back, and the races that it lost. With neither, it waits only for its own client. */
export type Hold = Partial<Step> & Lateness;

/** One reply's place in its cassette's timeline. A piece is `head`, `end`, or the index of an event or a message. */
export interface Gate {
  /** The pieces that it may hold back. */
  readonly held: ReadonlyMap<string, Hold>;
  /** Calls `open` once one of those may go, which may be at once. Gives a way to cancel. */
  hold(piece: string, open: () => void): () => void;
  /** A piece is reaching the client. */
  arrive(piece: string): void;
  /** No more will. */
  leave(): void;
}

/** The server's part in a recorded WebSocket. */
export interface Dialogue {
  /** The index of each of the server's messages. */
  readonly serversTurns: number[];
  /** Takes a message of the client's. Calls `onMiss` if it is not the one that was recorded. */
  hear(message: SocketMessage, onMiss: (error: Error) => void): void;
  /** Gives the server's message at `index` as it is to be sent now, or none if the client has not sent what it answers. */
  say(index: number, give: (message: SocketMessage | undefined) => void): void;
}

/** What to play: a response or an error, with any delays. */
export interface Reply extends Pick<Interaction, 'response' | 'error' | 'timing'> {
  /** The server did not take the whole of the request's body. */
  stopsUpload?: boolean;
  gate?: Gate;
  /** Gives an event of a stream as it is to go out now, since it may echo a request that came after the reply began. */
  revise?(event: Buffer): Buffer;
  dialogue?: Dialogue;
}

/** The answers that a transport acts on. `why` is for the debug log. */
export type Answer =
  | { kind: 'reply'; reply: Reply; why: string }
  | { kind: 'record' }
  | { kind: 'pass'; why: string }
  | { kind: 'refuse'; error: Error };

export interface Explanation {
  text: string;
  cure?: Cure;
  gist?: Gist;
}

/** What one scope says of a request. A `miss` and a `next` both hand it to the scope around. */
export type Verdict = Answer | { kind: 'wait' } | { kind: 'next' } | { kind: 'miss'; explain(): Explanation };

/** Ask again when more of the request is known. */
export const WAIT: Verdict = { kind: 'wait' };
/** Leave it to the scope around, or else to the network. */
export const NEXT: Verdict = { kind: 'next' };

export interface Answerer {
  answer(exchange: Exchange): Verdict | Promise<Verdict>;
}

/** A cassette or a set of stubs, as routing sees it. */
export abstract class Scope implements Answerer {
  parent?: Scope;
  isOpen = false;
  /** The first thing that went wrong. It fails the scope, even if the code under test caught it. */
  failure?: Error;
  /** Hear of that, when it happens. A runner's set-up then ends the test. */
  readonly failureListeners = new Set<(error: Error) => void>();
  readonly missCounts = new Map<string, number>();
  /** The first miss that `allowMisses` let pass. */
  allowedMiss?: Error;
  /** The requests that it is deciding, playing or recording. */
  readonly pending = new Set<PendingRequest>();
  /** Run when it closes. One that returns an error fails the scope, unless it has failed already. */
  readonly finalizers: (() => Error | void)[] = [];
  /** Each gives lines that a miss in this scope should add, about what else might have answered. */
  readonly missNotes: ((request: CassetteRequest) => string[])[] = [];

  /** Whether it is a cassette. What one of those does not answer never reaches the cassette of its test. */
  readonly isCassette: boolean = false;

  /** Whether the processes and threads that its code starts use it too. With `false`, they are left alone altogether. */
  readonly coversChildren?: boolean;

  /** Whether a mocking library's refusal stands, for a request that it has no answer to. */
  readonly refusesForbidden?: boolean;
  abstract readonly label: string;
  abstract readonly allowMisses: boolean;
  abstract readonly isOff: boolean;
  abstract readonly records: boolean;

  abstract answer(exchange: Exchange): Verdict | Promise<Verdict>;
  /** Whether it wants a request that belongs to no scope. With `isUnclaimed`, that would otherwise go live. */
  claims?(uri: string, isUnclaimed: boolean): boolean;

  /** Who is asked about what its callback sends once it has closed, if that must not go live. */
  successor?(): Scope | undefined;

  /** Keeps it from saving, if it would: its test has failed without throwing, or what it recorded is not wanted. */
  withhold?(reason: 'failed' | 'discarded'): void;

  /** Whether it leaves every request to `origin` alone, by a rule that names the host. */
  ignoresAllOf?(origin: string): boolean;

  /** Whether it leaves requests to `uri` alone, whatever else they hold. */
  abstract ignores(uri: string): boolean;
  /** Whether every request to `origin` that reaches this scope goes live, so that a connection can be made ahead. */
  abstract sendsLive(origin: string): boolean;
  /** The HTTP version of each recording that a request to `origin` might be answered with. */
  abstract httpVersionsAt(origin: string): string[];
  /** The request's method and URI, without secrets. */
  abstract describe(request: CassetteRequest): string;
  /** Runs once no request is in flight. `failure` holds what the scope is about to fail with, if anything. */
  abstract finish(failure: { error: unknown } | undefined): void | Promise<void>;

  /** Notes an error that fails the scope, and gives it back. */
  fail(error: Error): Error {
    if (this.failure) return error;
    this.failure = error;
    for (const listener of this.failureListeners) listener(error);
    return error;
  }
}
