import type { Capture } from '../../exchange/capture';
import type { RoutedExchange } from '../../exchange/routed-exchange';
import type { Transport } from '../../exchange/transport';
import type { HeaderList } from '../../message/headers';
import { CassetteRequest } from '../../message/message';
import { nextTurn } from '../../platform/clock';
import { withoutCassette } from '../../scope/ownership';
import type { Reply } from '../../scope/scope';
import { Playback } from '../playback';
import { route } from '../route';
import { refusal } from './errors';
import { LiveFetch } from './live';
import { headersOf, type Outgoing, uriOf } from './outgoing';
import { Receiver } from './receiver';
import { isDecoded } from './response';
import { FetchSink } from './sink';

/** One request of the native `fetch` of Bun or Deno. It follows no redirect. */
export class FetchTransport implements Transport {
  readonly socketPath: string | undefined;
  private readonly headers: HeaderList;
  private readonly receiver: Receiver;
  /** The body to send, if the request goes live. */
  private body: Outgoing['body'];
  private exchange?: RoutedExchange;
  private playback?: Playback;
  private live?: LiveFetch;

  constructor(
    private readonly nativeFetch: typeof fetch,
    private readonly outgoing: Outgoing,
  ) {
    this.socketPath = outgoing.init.unix;
    this.body = outgoing.body;
    this.headers = headersOf(outgoing);
    this.receiver = new Receiver(outgoing, () => this.stop());
  }

  /** Routes the request, and gives its response. */
  start(): Promise<Response> {
    const { method, url } = this.outgoing;
    this.exchange = route(new CassetteRequest(method, uriOf(url), this.headers), this);
    if (this.exchange) {
      this.exchange.setHeaders(this.headers);
      this.upload(this.exchange).catch((error: unknown) => this.endWith(error));
    } else {
      this.goLive(undefined);
    }
    return this.receiver.response;
  }

  reply(reply: Reply): void {
    this.playback = new Playback(this.exchange!, reply, new FetchSink(this.receiver, this.decodes));
    this.playback.start();
  }

  goLive(capture: Capture | undefined): void {
    if (!capture) return this.receiver.handOver(this.send(this.outgoing.signal));
    this.live = new LiveFetch(capture, this.receiver, this.decodes);
    void this.live.run((signal) => this.send(signal));
  }

  refuse(error: Error): void {
    nextTurn(() => this.receiver.fail(refusal(error)));
  }

  finishSoon(): void {
    this.playback?.finishSoon();
  }

  cut(error: Error): void {
    this.endWith(refusal(error));
  }

  mute(): void {
    this.live?.mute();
  }

  private readonly decodes = (response: HeaderList): boolean => isDecoded(this.headers, this.outgoing.init, response);

  private endWith(error: unknown): void {
    this.receiver.fail(error);
    this.stop();
  }

  private stop(): void {
    this.playback?.stop();
    this.live?.stop();
    this.exchange?.leave();
  }

  /** Gives the exchange the body. A stream is read beside the copy that may go live before it has ended. */
  private async upload(exchange: RoutedExchange): Promise<void> {
    const { body } = this;
    if (body instanceof ReadableStream) {
      const [watched, sent] = body.tee();
      this.body = sent;
      exchange.start();
      exchange.headSent();
      for await (const chunk of watched) exchange.write(Buffer.from(chunk));
    } else if (body) {
      exchange.write(Buffer.from(await body));
    }
    exchange.end();
  }

  /** The request has been routed, so it is sent outside every scope, where nothing takes it for an escape. */
  private async send(signal: AbortSignal): Promise<Response> {
    const { url, method, headers, init, source } = this.outgoing;
    const body = await this.body;
    const options: RequestInit = { ...init, method, headers, body, signal, redirect: 'manual', duplex: 'half' };
    const { nativeFetch } = this;
    return withoutCassette(() => nativeFetch(source ?? url.href, options));
  }
}
