import { eventSizes } from '../message/events';
import { ABANDONED, type Failure } from '../message/failure';
import type { HeaderList } from '../message/headers';
import { allowsBody, type Timing } from '../message/interaction';
import { CassetteResponse, type Informational, setWireBody } from '../message/message';
import { now } from '../platform/clock';
import { BodyCollector } from './body-collector';
import type { Call } from './call';

/** Builds up a call from what a transport hears of a live response. Whatever comes after the end is ignored. */
export class Capture {
  /** When the request started, and when anything was last heard. */
  readonly startedAt = now();
  heardAt = this.startedAt;
  isDone = false;
  private readonly call: Call;
  private readonly onDone: () => void;
  private body? = new BodyCollector();
  private informational?: Informational[];
  private headAt?: number;
  /** For each chunk: how many bytes had arrived, and when. */
  private readonly arrivals: [size: number, time: number][] = [];
  /** Whether the response was past the size limit. */
  overflowed = false;

  constructor(call: Call, onDone: () => void) {
    this.call = call;
    this.onDone = onDone;
  }

  /** Whether the response has begun. */
  get hasHead(): boolean {
    return this.headAt !== undefined;
  }

  /** A 1xx reply. */
  inform(status: number, statusText: string, headers: HeaderList): void {
    (this.informational ??= []).push({ status, statusText, headers });
  }

  /** The response's head. */
  head(status: number, statusText: string, headers: HeaderList, httpVersion = '1.1'): void {
    if (this.isDone) return;
    const response = (this.call.response = new CassetteResponse(status, statusText, headers));
    if (httpVersion !== '1.1') response.httpVersion = httpVersion;
    if (this.informational) response.informational = this.informational;
    if (this.call.request.partial) response.early = true;
    if (allowsBody(this.call.request.method, status)) this.body!.expect(headers.get('content-length'));
    this.headAt = this.heardAt = now();
  }

  /** A chunk of the body, with no transfer coding and with its content coding. */
  data(chunk: Uint8Array): void {
    if (!this.body) return;
    this.body.add(chunk);
    this.arrivals.push([this.body.size, (this.heardAt = now())]);
  }

  /** The response ended in good order. */
  end(trailers?: HeaderList): void {
    if (!this.isDone && this.call.response && trailers?.raw.length) this.call.response.trailers = trailers;
    this.finish();
  }

  /** The network or the server failed, or with `ABANDONED`, the client gave up. */
  fail(failure: Failure): void {
    if (this.isDone) return;
    const { response } = this.call;
    if (!response) this.call.error = failure;
    else if (failure === ABANDONED) response.open = true;
    else response.error = failure;
    this.finish();
  }

  /** The delays before the response and between its events. */
  timing(): Timing {
    const { response, error } = this.call;
    const timing: Timing = { response: error === ABANDONED ? 0 : (this.headAt ?? this.heardAt) - this.startedAt };
    if (!response || this.arrivals.length === 0) return timing;
    const sizes = (response.original ? undefined : eventSizes(response)) ?? [this.arrivals.at(-1)![0]];
    let [end, next, previous] = [0, 0, this.headAt!];
    timing.events = sizes.map((size) => {
      for (end += size; next < this.arrivals.length - 1 && this.arrivals[next]![0] < end;) next++;
      const gap = this.arrivals[next]![1] - previous;
      previous += gap;
      return Math.max(gap, 0);
    });
    return timing;
  }

  private finish(): void {
    if (this.isDone) return;
    this.isDone = true;
    this.heardAt = now();
    this.overflowed = this.body!.overflowed;
    if (this.call.response) setWireBody(this.call.response, this.body!.bytes());
    this.body = undefined;
    this.onDone();
  }
}
