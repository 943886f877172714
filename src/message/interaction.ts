import type { Failure } from './failure';
import type { CassetteRequest, CassetteResponse, Message } from './message';
import type { SocketMessage } from './socket-message';

/** Delays in milliseconds: before the response, and before each event. */
export interface Timing {
  /** The delay before the response. */
  response: number;
  /** The delay before each event or message. */
  events?: number[];
}

/** Something that the client did, or that reached it, while other requests were under way. */
export interface Step {
  /** Steps happened in the order of their numbers. No step waits for another across a skipped number. */
  number: number;
  /** How many milliseconds the client took before it, where that was long. */
  pause?: number;
  /** It came long after another reply, so the client gets up to this many milliseconds to finish its work on that. */
  gap?: number;
  /** It came so soon after another reply that a timer of no delay had yet to fire. */
  beatsTimer?: true;
}

/** A timer of the client's, which was running when the request was sent and fired before a piece of its reply. */
export interface FiredTimer {
  delay: number;
  /** How many later timers of the same delay had not fired. */
  skip?: number;
}

/** What a piece of a reply lost a race to. */
export interface Lateness {
  timers?: FiredTimer[];
  /** The end of the test, this many milliseconds after the request was sent. */
  eject?: number;
}

/** How far a gRPC client had got when each piece of its reply came. Each message is a step, and so is its end. */
export interface Turns {
  /** For the head, for each message and for the status. */
  sent: number[];
  /** The longest that the client was silent before its end, in whole seconds. */
  pause?: number;
}

/** What an interaction's reply waits for. A piece of it is `head`, `end`, or the index of an event or a message. */
export type Order = {
  /** @internal By piece, by a client's message, or as `request`. From `listens` on, the reply may answer other requests. */
  order?: Record<string, Step>;
  /** @internal By piece. */
  late?: Record<string, Lateness>;
  /** @internal */
  turns?: Turns;
};

/** Those keys of an interaction, the ones that it lacks too. */
export function orderOf(interaction: Order): Order {
  const { order, late, turns } = interaction;
  return { order, late, turns };
}

/** Whether a key of `order` is for something that the client sent. */
export function isClientStep({ messages }: Interaction, key: string): boolean {
  return key === 'request' || messages?.[Number(key)]?.from === 'client';
}

/** An object without its keys that are `undefined`. */
export function definedIn<T extends object>(fields: T): T {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined)) as T;
}

/** What a cassette keeps of a removed value, from which replay makes its stand-in. */
export interface Variable {
  /** Its prefix, its punctuation and the alphabet and length of the rest, as in `sk_{mixed:24}`. */
  shape?: string;
  /** The JSON of the first two parts of a JSON web token. */
  header?: string;
  claims?: string;
  /** The kind and the format of a private key, as in `rsa 2048 pkcs8`. */
  privateKey?: string;
}

/** A request with what came of it: a response, or else an error. */
export interface Interaction extends Order {
  /** What the client sent. */
  request: CassetteRequest;
  /** What the server answered. It is missing if the request failed. */
  response?: CassetteResponse;
  /** Why no response came, if none did. */
  error?: Failure;
  /** When it was recorded. Hand-written interactions and some other tools' formats don't say. */
  recordedAt?: Date;
  /** When its response came, if it was recorded with `clock`. */
  answeredAt?: Date;
  /** When the `accept` mode put its request in the place of the one that the response had answered. */
  acceptedAt?: Date;
  /** @internal Its place in the file is not its place among the writes, as when it was appended by a later run. */
  unordered?: boolean;
  /** @internal Its cassette replays only at the time of its recording. */
  clock?: boolean;
  /** @internal By the names in its markers. */
  variables?: Record<string, Variable>;
  /** The messages of a WebSocket, in order. */
  messages?: SocketMessage[];
  /** The delays, if it was recorded with `timing`. */
  timing?: Timing;
  /** @internal The keys that a person added to it in its file, for a save to put back. */
  addedKeys?: object;
}

/** Whether a response may carry a body. Where it may not, `Content-Length` describes some other body. */
export function allowsBody(method: string, status: number): boolean {
  return method !== 'HEAD' && status !== 204 && status !== 304 && status >= 200;
}

/** Whether the server answered, and not with an error. */
export function wasAccepted({ response }: Interaction): boolean {
  return response !== undefined && response.status < 400;
}

/** When the oldest of the interactions was recorded, if any of them says. */
export function oldestOf(interactions: Interaction[]): Date | undefined {
  let oldest: Date | undefined;
  for (const { recordedAt } of interactions) {
    if (recordedAt && (!oldest || recordedAt < oldest)) oldest = recordedAt;
  }
  return oldest;
}

/** `interaction` with `parts`, or the same object if it has them already. */
export function withParts(interaction: Interaction, parts: Partial<Interaction>): Interaction {
  const same = Object.entries(parts).every(([key, part]) => interaction[key as keyof Interaction] === part);
  return same ? interaction : { ...interaction, ...parts };
}

/** The interaction with `change` applied to its request and its response, or the same object if neither changed. */
export function mapMessages(interaction: Interaction, change: <T extends Message>(message: T) => T): Interaction {
  const { request, response } = interaction;
  return withParts(interaction, { request: change(request), response: response && change(response) });
}

/** One request that a cassette or a stub saw, with what came of it. */
export type Call = Pick<Interaction, 'request' | 'response' | 'error' | 'messages'>;
