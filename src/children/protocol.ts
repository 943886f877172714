// What a cassette's process and another process say to each other about the other's requests.
import type { Failure } from '../message/failure';
import { HeaderList } from '../message/headers';
import { CassetteResponse } from '../message/message';
import { v8 } from '../platform/dependencies';
import type { Reply } from '../scope/scope';

/** How a process reaches a cassette in another. */
export interface Ticket {
  /** A Unix socket, or a named pipe. */
  socket: string;
  /** The credential, which also tells whose requests they are. */
  token: string;
  /** Where a process says which servers it listens with. */
  folder: string;
}

/** A request, as far as it is known. */
export interface SentRequest {
  method: string;
  uri: string;
  headers: string[];
  /** As on the wire, if it has ended. */
  body?: Buffer;
  socketPath?: string;
}

/** One call of a capture's, with its headers as lists. */
export type Heard =
  | { event: 'inform' | 'head'; status: number; statusText: string; headers: string[]; httpVersion?: string }
  | { event: 'data'; chunk: Uint8Array }
  | { event: 'end'; trailers?: string[] }
  | { event: 'fail'; failure: Failure };

/** From the process that makes the requests. Each names a request by an `id` of its own. */
export type FromChild =
  | { kind: 'ask'; id: number; stage: 'slow' | 'whole' | 'left'; request: SentRequest }
  | { kind: 'body'; id: number; body: Buffer }
  | { kind: 'heard'; id: number; heard: Heard }
  | { kind: 'hold'; id: number; index: number };

/** From the process that has the cassette. */
export type FromParent =
  | { kind: 'wait' | 'live' | 'watch' | 'open'; id: number }
  | { kind: 'reply'; id: number; reply: Reply; heldIndexes?: number[] }
  | { kind: 'refuse'; id: number; message: string; code?: string };

/** The length of a token, which a connection starts with. */
export const TOKEN_LENGTH = 32;
const LENGTH_BYTES = 4;

/** The bytes of one message. */
export function encodeMessage(message: FromChild | FromParent): Buffer {
  const payload = v8().serialize(message);
  const length = Buffer.allocUnsafe(LENGTH_BYTES);
  length.writeUInt32BE(payload.length);
  return Buffer.concat([length, payload]);
}

/** Puts messages together from the chunks of a connection. */
export class MessageReader<T> {
  private chunks: Uint8Array[] = [];
  private size = 0;
  private needed = LENGTH_BYTES;

  /** The messages that this chunk completes. */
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
