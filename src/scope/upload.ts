import type { HeaderList } from '../message/headers';
import { type CassetteRequest, setWireBody } from '../message/message';
import { now } from '../platform/clock';
import { BodyCollector } from './body-collector';

/** Fills in a request from what its client sends. */
export class Upload {
  private readonly request: CassetteRequest;
  /** Let go once the body has ended, or nobody wants it. */
  private body?: BodyCollector = new BodyCollector();
  private sentAt?: number;

  constructor(request: CassetteRequest) {
    this.request = request;
    request.partial = true;
  }

  /** Whether more of the body is awaited. */
  get isCollecting(): boolean {
    return this.body !== undefined;
  }

  /** When a chunk was last sent. Only a closing scope asks, so the clock is read from the first asking on. */
  lastSentAt(): number {
    this.sentAt ??= now();
    return this.sentAt;
  }

  /** The headers are final. */
  setHeaders(headers: HeaderList): void {
    this.request.headers = headers;
    this.body?.expect(headers.get('content-length'));
  }

  /** A chunk of the body. Gives how many bytes have been sent in all. */
  write(chunk: Uint8Array): number {
    this.body?.add(chunk);
    if (this.sentAt !== undefined) this.sentAt = now();
    return this.body?.size ?? 0;
  }

  /** Gives the request its body, and says whether that is within the limit. One that is not stays partial. */
  end(): boolean {
    const fits = !this.body?.overflowed;
    this.keepBodySoFar();
    this.stopCollecting();
    if (fits) this.request.partial = false;
    return fits;
  }

  /** Gives the request as much of its body as has been sent. */
  keepBodySoFar(): void {
    if (this.body) setWireBody(this.request, this.body.bytes());
  }

  /** Nobody wants the rest of the body. */
  stopCollecting(): void {
    this.body = undefined;
  }
}
