// A dispatch's body: text, bytes, a Blob, FormData, a stream or an iterable.
import type { Readable } from 'node:stream';
import { types } from '../../platform/builtins';
import { afterTurn } from '../../platform/clock';
import { mainGlobal } from '../../platform/realm';
import type { RoutedExchange } from '../../exchange/routed-exchange';
import { bytesOf } from '../client-values';

/** A body that never waits would starve timers, so reading pauses for a turn after this many chunks. */
const CHUNKS_PER_TURN = 16;

/** Whether undici takes `body` for the body of a request, or for none. */
export function isValidBody(body: unknown): boolean {
  if (body === undefined || body === null || typeof body === 'string') return true;
  if (typeof body !== 'object') return false;
  if (types.isAnyArrayBuffer(body) || ArrayBuffer.isView(body)) return true;
  if (Symbol.iterator in body || Symbol.asyncIterator in body) return true;
  return 'pipe' in body || 'arrayBuffer' in body || 'stream' in body;
}

/** Tells an exchange what undici reads from a stream. A listener of its own would set the stream flowing too soon. */
export function watchStream(stream: Readable, exchange: RoutedExchange): void {
  const { emit } = stream;
  if (stream.readableEnded) return exchange.end();
  stream.emit = (event: string, ...args: unknown[]) => {
    const chunk = event === 'data' ? bytesOf(args[0]) : undefined;
    if (chunk) exchange.write(chunk);
    else if (event === 'end') exchange.end();
    return emit.call(stream, event, ...args);
  };
}

type Chunks = AsyncIterable<unknown> | Iterable<unknown>;

async function* reportingFailure(chunks: Chunks, onFailure: () => void): AsyncGenerator<unknown> {
  try {
    yield* chunks;
  } catch (error) {
    onFailure();
    throw error;
  }
}

/** The same body, which tells if its source fails. undici reports that of an iterable as it does a network's error. */
export function watchSource(body: unknown, onFailure: () => void): unknown {
  if (typeof body !== 'object' || body === null || ArrayBuffer.isView(body)) return body;
  const isIterable = Symbol.asyncIterator in body || Symbol.iterator in body;
  const isReadOtherwise = 'pipe' in body || 'stream' in body || 'append' in body;
  return isIterable && !isReadOtherwise ? reportingFailure(body as Chunks, onFailure) : body;
}

/** A Blob or FormData as chunks, with the type that undici would send. Either can be read again. */
function serialize(body: object): { chunks: Chunks; type: string | null } | undefined {
  const kind = (body as { [Symbol.toStringTag]?: string })[Symbol.toStringTag];
  if (kind === 'Blob' || kind === 'File') return { chunks: (body as Blob).stream(), type: (body as Blob).type };
  if (kind !== 'FormData') return undefined;
  // Node's Response knows only Node's own FormData.
  const form = new mainGlobal.FormData();
  for (const [name, value] of body as FormData) form.append(name, value);
  const response = new mainGlobal.Response(form);
  return { chunks: response.body!, type: response.headers.get('content-type') };
}

/** Reads a streamed body into an exchange, in place of the connection that would. */
export class BodyReader {
  private readonly iterator: AsyncIterator<unknown> | Iterator<unknown>;
  private readonly canRepeat: boolean;
  /** The chunks read while the request may yet go live. */
  private held?: Uint8Array[] = [];
  private reading?: Promise<Uint8Array | undefined>;
  private isStopped = false;
  private isDone = false;

  constructor(
    private readonly exchange: RoutedExchange,
    private readonly body: object,
  ) {
    const serialized = serialize(body);
    const chunks = serialized?.chunks ?? (body as Chunks);
    if (serialized?.type && !exchange.request.headers.has('content-type')) {
      exchange.request.headers.append('content-type', serialized.type);
    }
    this.canRepeat = Boolean(serialized);
    this.iterator = Symbol.asyncIterator in chunks ? chunks[Symbol.asyncIterator]() : chunks[Symbol.iterator]();
  }

  /** Reads to the end, or until it is stopped or handed over. Says whether it reached the end. */
  async read(onChunk: (chunk: Uint8Array) => void): Promise<boolean> {
    for (let count = 1; !this.isStopped && !this.isDone; count++) {
      this.reading = this.next();
      const chunk = await this.reading;
      if (chunk && !this.isStopped) onChunk(chunk);
      if (count % CHUNKS_PER_TURN === 0) await afterTurn();
    }
    return !this.isStopped;
  }

  /** The request will not go live, so nothing need be held. */
  release(): void {
    this.held = undefined;
  }

  /** The request is over. Its source is closed, as undici would close it. */
  stop(): void {
    if (!this.isDone && !this.isStopped) {
      const closing = this.iterator.return?.();
      Promise.resolve(closing).catch(() => {});
    }
    this.isStopped = true;
  }

  /** The whole body again, for undici to send. What it reads from now on still reaches the exchange. */
  handOver(): object {
    if (this.canRepeat) return this.body;
    this.isStopped = true;
    return this.rest();
  }

  private async *rest(): AsyncGenerator<Uint8Array> {
    try {
      yield* this.held!.splice(0);
      await this.reading;
      yield* this.held!.splice(0);
      this.release();
      while (!this.isDone) {
        const chunk = await this.next();
        if (chunk) yield chunk;
      }
    } finally {
      if (!this.isDone) await this.iterator.return?.();
    }
  }

  private async next(): Promise<Uint8Array | undefined> {
    const { done, value } = await this.iterator.next();
    if (done) {
      this.isDone = true;
      this.exchange.end();
      return undefined;
    }
    const chunk = bytesOf(value);
    if (!chunk) throw new TypeError('A chunk of a request body must be a string or bytes.');
    if (!this.canRepeat) this.held?.push(Buffer.from(chunk));
    this.exchange.write(chunk);
    return chunk;
  }
}
