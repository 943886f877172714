import type { ReadableByteStreamController, ReadableStreamBYOBRequest } from 'node:stream/web';
import { allowsBody } from '../../message/interaction';
import { type Outgoing, uriOf } from './outgoing';
import { type Head, makeResponse } from './response';

/** The caller's end of one request: the promise of its response, and the stream of that response's body. */
export class Receiver {
  readonly response: Promise<Response>;
  /** Whether the caller has been given a response. */
  hasHead = false;
  private resolve!: (response: Response) => void;
  private reject!: (error: unknown) => void;
  private body?: ReadableByteStreamController;
  /** How the body ends, once the caller has read what came before. */
  private ending?: () => void;
  private isWaiting = false;
  private isOver = false;

  /** `onLeft` is called if the caller aborts the request, or cancels the body. */
  constructor(
    private readonly outgoing: Outgoing,
    private readonly onLeft: () => void,
  ) {
    this.response = new Promise((resolve, reject) => {
      this.resolve = resolve;
      this.reject = reject;
    });
    outgoing.signal.addEventListener('abort', this.onAbort);
  }

  /** Leaves the request to the runtime's own `fetch`. */
  handOver(response: Promise<Response>): void {
    this.finish();
    response.then(this.resolve, this.reject);
  }

  head(head: Head): void {
    if (this.isOver) return;
    const { method, url } = this.outgoing;
    const hasBody = allowsBody(method, head.status) && head.status !== 205;
    this.resolve(makeResponse(uriOf(url), head, hasBody ? this.openBody() : null));
    this.hasHead = true;
    if (!hasBody) this.finish();
  }

  data(chunk: Uint8Array): void {
    if (this.isOver || chunk.length === 0) return;
    this.isWaiting = false;
    // A byte stream takes over the memory that it is given.
    this.body!.enqueue(new Uint8Array(chunk));
  }

  end(): void {
    this.endWith(() => {
      this.finish();
      this.body!.close();
      (this.body!.byobRequest as ReadableStreamBYOBRequest | undefined)?.respond(0);
    });
  }

  /** The request has failed. What had arrived can still be read. */
  fail(error: unknown): void {
    this.endWith(() => this.abort(error));
  }

  private abort(error: unknown): void {
    this.finish();
    this.reject(error);
    this.body?.error(error);
  }

  private endWith(ending: () => void): void {
    if (this.isOver || this.ending) return;
    this.ending = ending;
    if (!this.body || this.isWaiting) ending();
  }

  private openBody(): ReadableStream<Uint8Array> {
    return new ReadableStream({
      type: 'bytes',
      start: (controller) => {
        this.body = controller;
      },
      pull: () => {
        this.isWaiting = true;
        if (!this.isOver) this.ending?.();
      },
      cancel: () => {
        this.finish();
        this.onLeft();
      },
    });
  }

  private finish(): void {
    this.isOver = true;
    this.outgoing.signal.removeEventListener('abort', this.onAbort);
  }

  private readonly onAbort = (): void => {
    this.abort(this.outgoing.signal.reason);
    this.onLeft();
  };
}
