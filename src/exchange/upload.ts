import { FrameCounter, isGrpc } from '../message/grpc';
import type { HeaderList } from '../message/headers';
import { type CassetteRequest, setWireBody, wireBody } from '../message/message';
import { now } from '../platform/clock';
import { BodyCollector } from './body-collector';
import type { ClientListener } from './exchange';
import { type Moment, thisMoment } from './moments';

/** How much of a gRPC request that has not ended is shown to the scopes, for them to compare with recordings. */
const SHOWN_BYTES = 64 * 1024;

export class Upload {
  /** As `Exchange.sentAt`. */
  readonly stepMoments: Moment[] = [];
  listener?: ClientListener;
  private frames?: FrameCounter;
  /** Let go once the body has ended, or nobody wants it. */
  private body?: BodyCollector = new BodyCollector();
  private sentAt?: number;

  constructor(private readonly request: CassetteRequest) {
    request.partial = true;
  }

  get isCollecting(): boolean {
    return this.body !== undefined;
  }

  /** Whether it is a series of messages, between which its client may wait for the server's. */
  get isConversation(): boolean {
    return this.frames !== undefined;
  }

  /** As `Exchange.listenToClient`. */
  listen(listener: ClientListener): void {
    const sent = this.body?.bytes() ?? wireBody(this.request) ?? this.request.body;
    this.listener = listener;
    if (sent.length > 0) listener.onWrite(sent);
    if (!this.body) listener.onEnd();
  }

  /** When a chunk was last sent. Only a closing scope asks, so the clock is read from the first asking on. */
  lastSentAt(): number {
    this.sentAt ??= now();
    return this.sentAt;
  }

  setHeaders(headers: HeaderList): void {
    this.request.headers = headers;
    if (isGrpc(headers)) this.frames ??= new FrameCounter();
    this.body?.expect(headers.get('content-length'));
  }

  /** A chunk of the body. Gives how many bytes have been sent in all. */
  write(chunk: Uint8Array): number {
    this.body?.add(chunk);
    if (this.sentAt !== undefined) this.sentAt = now();
    for (let ended = this.frames?.add(chunk) ?? 0; ended > 0; ended--) this.stepMoments.push(thisMoment());
    if (this.frames && this.body && this.body.size <= SHOWN_BYTES) this.request.body = this.body.bytes();
    this.listener?.onWrite(chunk);
    return this.body?.size ?? 0;
  }

  /** Gives the request its body, and says whether that is within the limit. One that is not stays partial. */
  end(): boolean {
    const fits = !this.body?.overflowed;
    this.keepBodySoFar();
    this.stopCollecting();
    if (fits) this.request.partial = false;
    if (this.frames) this.stepMoments.push(thisMoment());
    this.listener?.onEnd();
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
