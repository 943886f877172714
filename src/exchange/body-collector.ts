import { MAX_BODY_BYTES } from '../limits';
import { EMPTY } from '../message/message';

/** Below this size, joining chunks at the end is cheaper than reserving room ahead. */
const RESERVE_FROM = 1024 * 1024;

/** Most bodies are one chunk, kept until the eject. In Node's pool, each would keep the garbage around it too. */
function unpooledCopy(chunk: Uint8Array): Buffer {
  const copy = Buffer.allocUnsafeSlow(chunk.length);
  copy.set(chunk);
  return copy;
}

/** Gathers a copy of a body as it passes, up to the size limit. */
export class BodyCollector {
  /** How many bytes have passed, kept or not. */
  size = 0;
  private chunks: Buffer[] = [];
  private reserved?: Buffer;

  /** Reserves room for a declared length, so that a large body is not held twice when its chunks are joined. */
  expect(declared: string | undefined): void {
    const length = Number(declared);
    const isWorthReserving = length >= RESERVE_FROM && length <= MAX_BODY_BYTES;
    if (this.size === 0 && isWorthReserving) this.reserved = Buffer.allocUnsafeSlow(length);
  }

  /** Whether the body is past the limit, and has been let go. */
  get overflowed(): boolean {
    return this.size > MAX_BODY_BYTES;
  }

  /** Copies `chunk`, since its owner may change it later. */
  add(chunk: Uint8Array): void {
    const offset = this.size;
    this.size += chunk.length;
    if (this.overflowed) {
      this.chunks = [];
      this.reserved = undefined;
    } else if (this.reserved && this.size <= this.reserved.length) {
      this.reserved.set(chunk, offset);
    } else {
      if (this.reserved) this.chunks.push(this.reserved.subarray(0, offset));
      this.reserved = undefined;
      this.chunks.push(offset === 0 ? unpooledCopy(chunk) : Buffer.from(chunk));
    }
  }

  /** The body so far. */
  bytes(): Buffer {
    if (this.reserved) return this.reserved.subarray(0, this.size);
    if (this.chunks.length > 1) this.chunks = [Buffer.concat(this.chunks)];
    return this.chunks[0] ?? EMPTY;
  }
}
