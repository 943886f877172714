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

/** What the server had seen of other interactions before it sent one event or message. */
export interface Wait {
  /** The index of the event or message. The number of them stands for the end, and 0 for a whole response. */
  before: number;
  /** The numbers of those steps. */
  steps: number[];
  /** How long the client took over them, where that was a second or more. */
  seconds?: number;
}

/** A request with what came of it: a response, or else an error. */
export interface Interaction {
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
  /** The messages of a WebSocket, in order. */
  messages?: SocketMessage[];
  /** @internal The number by which others wait for its `request`, or for its message at an index. */
  steps?: Record<string, number>;
  /** @internal */
  waits?: Wait[];
  /** The delays, if it was recorded with `timing`. */
  timing?: Timing;
  /** @internal The keys that a person added to it in its file, for a save to put back. */
  addedKeys?: object;
}

/** Whether a response may carry a body. Where it may not, `Content-Length` describes some other body. */
export function allowsBody(method: string, status: number): boolean {
  return method !== 'HEAD' && status !== 204 && status !== 304 && status >= 200;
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
