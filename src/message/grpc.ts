// gRPC's framing: a flag, a length of four bytes, and the message.
// https://github.com/grpc/grpc/blob/master/doc/PROTOCOL-HTTP2.md
import { decode } from './coding';
import { type HeaderList, mediaType } from './headers';

const PREFIX = 5;
const COMPRESSED = 1;

/** Whether a body with these headers is a series of gRPC frames. */
export function isGrpc(headers: HeaderList): boolean {
  return /^application\/grpc(\+|$)/.test(mediaType(headers));
}

/** A message in its frame. */
export function frameOf(message: Uint8Array): Buffer {
  const prefix = Buffer.alloc(PREFIX);
  prefix.writeUInt32BE(message.length, 1);
  return Buffer.concat([prefix, message]);
}

/** The whole frames that `bytes` begin with, and whatever follows them. */
export function splitFrames(bytes: Buffer): { frames: Buffer[]; rest: Buffer } {
  const frames: Buffer[] = [];
  let start = 0;
  while (start + PREFIX <= bytes.length && bytes[start]! <= COMPRESSED) {
    const end = start + PREFIX + bytes.readUInt32BE(start + 1);
    if (end > bytes.length) break;
    frames.push(bytes.subarray(start, end));
    start = end;
  }
  return { frames, rest: bytes.subarray(start) };
}

/** The message in a frame, or `undefined` if it is compressed in a way that can't be undone. */
export function messageIn(frame: Buffer, headers: HeaderList): Buffer | undefined {
  const message = frame.subarray(PREFIX);
  if (frame[0] !== COMPRESSED) return message;
  const coding = headers.get('grpc-encoding');
  return coding === 'gzip' || coding === 'deflate' ? decode(message, [coding], false) : undefined;
}

/** The messages of a gRPC body, or `undefined` if it is no such body, or is not whole. */
export function messagesOf(headers: HeaderList, body: Buffer): Buffer[] | undefined {
  if (!isGrpc(headers)) return undefined;
  const { frames, rest } = splitFrames(body);
  const messages = frames.map((frame) => messageIn(frame, headers));
  return rest.length === 0 && messages.every((message) => message !== undefined) ? messages : undefined;
}

/** The header in which a recorded response keeps its `Turns`. No client is given it. */
export const TURNS_HEADER = 'cassette-deck-turns';

/** How far the client had got when each part of a response came. Each message is a step, and so is its end. */
export interface Turns {
  /** For the head, for each message and for the status. */
  steps: number[];
  /** The longest that the client was silent before its end, in whole seconds. */
  pause: number;
}

/** `Turns` as their header has them: `0 1 2 3`, or `0 1 2 3; pause=5`. */
export function spellTurns({ steps, pause }: Turns): string {
  return steps.join(' ') + (pause > 0 ? `; pause=${pause}` : '');
}

/** The turns of a response. One that has none waits for nothing. */
export function turnsOf(headers: HeaderList | undefined): Turns {
  const [steps = '', pause = '0'] = headers?.get(TURNS_HEADER)?.split('; pause=') ?? [];
  return { steps: steps.match(/\d+/g)?.map(Number) ?? [], pause: Number(pause) || 0 };
}
