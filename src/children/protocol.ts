// What a cassette's process and another process say to each other about the other's requests.
import { CassetteError, type CassetteErrorCode } from '../errors';
import type { Failure } from '../message/failure';
import { HeaderList } from '../message/headers';
import type { FiredTimer } from '../message/interaction';
import { CassetteResponse } from '../message/message';
import { type SocketMessage, socketMessage } from '../message/socket-message';
import { v8 } from '../platform/builtins';
import { CassetteMissError } from '../scope/miss-error';
import type { Gate, Reply } from '../scope/scope';

/** How a process reaches a cassette in another. */
export interface Ticket {
  /** The credential, which also tells whose requests they are. */
  token: string;
  /** It has the sockets, and a process says there which servers it listens with. */
  folder: string;
  /** How far the cassette's `Date` was from the real time, as the ticket was issued. */
  shift?: number;
  /** The process was started outside every cassette. It is only being guarded, and may have a set-up of its own. */
  isForOutside?: boolean;
  /** Whether the refusal of the process's own nock or msw stands. */
  refusesForbidden?: boolean;
  /** Whether the cassette follows what its code is waiting for. */
  followsActivity?: boolean;
  /** The process is an app under Playwright, or is part of one. */
  takesMarks?: boolean;
}

export type SentMessage = Omit<SocketMessage, 'content'> & { body: Uint8Array };

export function sentMessage({ content, ...rest }: SocketMessage): SentMessage {
  return { ...rest, body: content.body };
}

/** The reverse. */
export function revivedMessage({ from, kind, body, code }: SentMessage): SocketMessage {
  return socketMessage(from, kind, Buffer.from(body), code);
}

export interface SentRequest {
  method: string;
  uri: string;
  headers: string[];
  socketPath?: string;
  /** That process's own nock or msw would refuse it. */
  isForbidden?: boolean;
}

/** One call of a capture's, with its headers as lists. */
export type Heard =
  | { event: 'inform' | 'head'; status: number; statusText: string; headers: string[]; httpVersion?: string }
  | { event: 'data'; chunk: Uint8Array }
  | { event: 'conversation' }
  | { event: 'timer'; timer: FiredTimer }
  | { event: 'message'; message: SentMessage }
  | { event: 'end'; trailers?: string[] }
  | { event: 'fail'; failure: Failure };

/** From the process that makes the requests. Each names a request by an `id` of its own. */
export type FromChild = { id: number } & (
  | { kind: 'start'; request: SentRequest }
  | { kind: 'write'; chunk: Uint8Array }
  | { kind: 'stall' | 'end' | 'leave' | 'done' }
  | { kind: 'heard'; heard: Heard }
  | { kind: 'hold' | 'arrive'; piece: string }
  | { kind: 'hear'; message: SentMessage }
  | { kind: 'say'; index: number }
  | ({ kind: 'failed' } & SentError)
  | { kind: 'asks' | 'hears'; pair: string }
);

export interface SentError {
  message: string;
  code?: string;
}

export function revivedError({ message, code }: SentError): Error {
  return code === 'ERR_CASSETTE_MISS'
    ? new CassetteMissError(message)
    : new CassetteError(code as CassetteErrorCode, message);
}

/** From the process that has the cassette. */
export type FromParent = { id: number } & (
  | { kind: 'live' | 'watch' | 'record' | 'open' | 'forbidden' }
  | { kind: 'reply'; reply: Reply; held?: Gate['held']; serversTurns?: number[]; shift?: number }
  | { kind: 'said'; message?: SentMessage }
  | ({ kind: 'refuse' | 'missed' } & SentError)
);

/** The length of a token, which a connection starts with. */
export const TOKEN_LENGTH = 32;
const LENGTH_BYTES = 4;

export function encodeMessage(message: FromChild | FromParent): Buffer {
  const payload = v8().serialize(message);
  const length = Buffer.allocUnsafe(LENGTH_BYTES);
  length.writeUInt32BE(payload.length);
  return Buffer.concat([length, payload]);
}

export class MessageReader<T> {
  private chunks: Uint8Array[] = [];
  private size = 0;
  private needed = LENGTH_BYTES;

  *read(chunk: Uint8Array): Generator<T> {
    this.chunks.push(chunk);
    this.size += chunk.length;
    if (this.size < this.needed) return;
    let rest = Buffer.concat(this.chunks);
    const neededFor = (bytes: Buffer): number =>
      LENGTH_BYTES + (bytes.length < LENGTH_BYTES ? 0 : bytes.readUInt32BE());
    const payloads: Buffer[] = [];
    while (rest.length >= neededFor(rest)) {
      payloads.push(rest.subarray(LENGTH_BYTES, neededFor(rest)));
      rest = rest.subarray(neededFor(rest));
    }
    this.chunks = [rest];
    this.size = rest.length;
    this.needed = neededFor(rest);
    for (const payload of payloads) yield v8().deserialize(payload) as T;
  }
}

/** A response that has been through a message, with its classes back. */
export function revivedResponse(plain: CassetteResponse): CassetteResponse {
  const revived = ({ raw }: HeaderList): HeaderList => new HeaderList(raw);
  const response = Object.assign(new CassetteResponse(0, '', plain.headers), plain, {
    headers: revived(plain.headers),
  });
  if (plain.trailers) response.trailers = revived(plain.trailers);
  if (plain.informational) {
    response.informational = plain.informational.map((reply) => ({ ...reply, headers: revived(reply.headers) }));
  }
  return response;
}
