import { CassetteError } from '../../errors';
import type { Failure } from '../../message/failure';
import { messageIn, splitFrames } from '../../message/grpc';
import { HeaderList } from '../../message/headers';
import { type CassetteResponse, EMPTY } from '../../message/message';
import type { RoutedExchange } from '../../exchange/routed-exchange';
import type { Sink } from '../playback';
import type { Inbox } from './inbox';
import type { MetadataClass, Status } from './internals';
import { endingOf, metadataOf, statusOf } from './status';

/** grpc-js takes these out of the initial metadata. */
const CODING_HEADERS = ['grpc-encoding', 'grpc-accept-encoding'];

/** The call that a sink plays to. */
export interface Recipient {
  exchange: RoutedExchange;
  inbox: Inbox;

  Metadata: MetadataClass;

  /** Ends the call, after the messages so far. */
  finish(status: Status): void;
  /** Ends the call at once, with an error of ours. */
  abort(error: Error): void;
}

export class CallSink implements Sink {
  private httpStatus = 200;
  private headers = new HeaderList();
  private isTrailersOnly = false;

  /** The start of a frame whose end has not come. */
  private rest: Buffer = EMPTY;

  constructor(private readonly to: Recipient) {}

  inform(): void {}

  head({ status, trailers }: CassetteResponse, headers: HeaderList, isEmpty: boolean): boolean {
    this.httpStatus = status;
    this.headers = headers;
    this.isTrailersOnly = !trailers && (isEmpty || headers.has('grpc-status'));
    if (!this.isTrailersOnly) this.to.inbox.metadata(metadataOf(this.to.Metadata, this.headers, CODING_HEADERS));
    return true;
  }

  data(chunk: Buffer): boolean {
    // Any other body is an error page.
    if (this.httpStatus !== 200) return true;
    const { frames, rest } = splitFrames(Buffer.concat([this.rest, chunk]));
    this.rest = rest;
    for (const frame of frames) {
      const message = messageIn(frame, this.headers);
      if (message) this.to.inbox.message(message);
      else this.refuseBody();
    }
    return true;
  }

  end(trailers = new HeaderList()): void {
    if (this.rest.length > 0) return this.refuseBody();
    const ending = this.isTrailersOnly ? this.headers : trailers;
    this.to.finish(statusOf(this.to.Metadata, ending, this.httpStatus));
  }

  fail(failure: Failure): void {
    this.to.finish({ ...endingOf(failure), metadata: metadataOf(this.to.Metadata, []) });
  }

  abort(error: Error): void {
    this.to.abort(error);
  }

  private refuseBody(): void {
    const error = new CassetteError(
      'ERR_CASSETTE_UNREADABLE',
      `The reply to ${this.to.exchange.describe()} is not a series of whole gRPC messages. ` +
        'An edit, or the removal of a secret, may have changed the length of one. ' +
        'Record it again with CASSETTE_MODE=all, and name in redact.keep any value that it must hold.',
    );
    this.to.exchange.fail(error);
    this.abort(error);
  }
}
