// gRPC's framing: a flag, a length of four bytes, and the message.
// https://github.com/grpc/grpc/blob/master/doc/PROTOCOL-HTTP2.md
import { decode } from './coding';
import { type HeaderList, mediaType } from './headers';

/** How many bytes of a frame come before its message. */
export const FRAME_PREFIX = 5;
const COMPRESSED = 1;

export function isGrpc(headers: HeaderList): boolean {
  return /^application\/grpc(\+|$)/.test(mediaType(headers));
}

export function frameOf(message: Uint8Array): Buffer {
  const prefix = Buffer.alloc(FRAME_PREFIX);
  prefix.writeUInt32BE(message.length, 1);
  return Buffer.concat([prefix, message]);
}

/** The whole frames that `bytes` begin with, and whatever follows them. */
export function splitFrames(bytes: Buffer, highestFlag = COMPRESSED): { frames: Buffer[]; rest: Buffer } {
  const frames: Buffer[] = [];
  let start = 0;
  while (start + FRAME_PREFIX <= bytes.length && bytes[start]! <= highestFlag) {
    const end = start + FRAME_PREFIX + bytes.readUInt32BE(start + 1);
    if (end > bytes.length) break;
    frames.push(bytes.subarray(start, end));
    start = end;
  }
  return { frames, rest: bytes.subarray(start) };
}

export function isCompressed(frame: Buffer): boolean {
  return (frame[0]! & COMPRESSED) !== 0;
}

/** The message in a frame, or `undefined` if it is compressed in a way that can't be undone. */
export function messageIn(frame: Buffer, headers: HeaderList): Buffer | undefined {
  const message = frame.subarray(FRAME_PREFIX);
  if (!isCompressed(frame)) return message;
  const coding = headers.get('grpc-encoding');
  return coding === 'gzip' || coding === 'deflate' ? decode(message, [coding], false) : undefined;
}

/** Counts the frames of a body as its chunks pass, and keeps none of them. */
export class FrameCounter {
  private prefix: number[] = [];
  /** How many bytes of the current message are still to come. */
  private missing = 0;

  /** How many frames end in this chunk. */
  add(chunk: Uint8Array): number {
    let ended = 0;
    for (let at = 0; at < chunk.length;) {
      if (this.prefix.length < FRAME_PREFIX) {
        this.prefix.push(chunk[at++]!);
        if (this.prefix.length < FRAME_PREFIX) continue;
        this.missing = Buffer.from(this.prefix).readUInt32BE(1);
      }
      const taken = Math.min(this.missing, chunk.length - at);
      this.missing -= taken;
      at += taken;
      if (this.missing > 0) break;
      this.prefix = [];
      ended++;
    }
    return ended;
  }
}
