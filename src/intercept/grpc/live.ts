// A live call is made by the caller's own channel. This file only listens.
import { frameOf } from '../../message/grpc';
import { splitUri } from '../../message/uri';
import type { RoutedExchange } from '../../exchange/routed-exchange';
import { readHeaders } from '../client-values';
import { awaitConnection } from '../tunnels';
import type { Inbox } from './inbox';
import type { CallControls, Listener, Metadata, Status } from './internals';
import { trailersOf } from './status';

/** Tells a capture and the client what comes back on a call. */
export class LiveCall implements Listener {
  /** grpc-js asks a proxy for its tunnel through node:http. */
  private readonly connected: () => void;
  private isReading = false;
  private isDraining = false;

  constructor(
    private readonly call: CallControls,
    private readonly inbox: Inbox,
    private readonly exchange: RoutedExchange,
  ) {
    this.connected = awaitConnection(exchange.frame, splitUri(exchange.request.uri).host);
  }

  /** Asks for one message, if anybody is waiting for it. */
  read(): void {
    const isWanted = this.isDraining || this.inbox.wantsMessage;
    if (this.isReading || !isWanted) return;
    this.isReading = true;
    this.call.startRead();
  }

  /** Reads the response whether or not the client does. */
  finishSoon(): void {
    this.isDraining = true;
    this.read();
  }

  onReceiveMetadata(metadata: Metadata): void {
    this.connected();
    this.exchange.capture?.head(200, '', readHeaders(metadata.toHttp2Headers()), '2');
    this.inbox.metadata(metadata);
    this.inbox.deliver();
  }

  onReceiveMessage(message: Buffer): void {
    this.isReading = false;
    this.exchange.capture?.data(frameOf(message));
    this.inbox.message(message);
    this.inbox.deliver();
    this.read();
  }

  onReceiveStatus(status: Status): void {
    this.connected();
    if (this.exchange.isMuted) return;
    this.captureEnd(status);
    this.inbox.status(status);
    this.inbox.deliver();
  }

  /** A status that comes with no metadata before it is a response of trailers only, which stand in its head. */
  private captureEnd(status: Status): void {
    const { capture } = this.exchange;
    if (!capture) return;
    const trailers = trailersOf(status);
    if (capture.hasHead) return capture.end(trailers);
    capture.head(200, '', trailers, '2');
    capture.end();
  }
}
