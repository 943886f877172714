import { isEjectedError } from '../../exchange/messages';
import type { RoutedExchange } from '../../exchange/routed-exchange';
import type { Transport } from '../../exchange/transport';
import { ABANDONED } from '../../message/failure';
import { frameOf } from '../../message/grpc';
import { HeaderList } from '../../message/headers';
import { CassetteRequest } from '../../message/message';
import { requestUri } from '../../message/uri';
import { override } from '../../platform/patches';
import { currentFrame } from '../../scope/ownership';
import type { Reply } from '../../scope/scope';
import { readHeaders } from '../client-values';
import { Playback } from '../playback';
import { route } from '../route';
import { generateCredentials } from './credentials';
import { Inbox } from './inbox';
import {
  type Call,
  type CallControls,
  CODES,
  type Listener,
  type Metadata,
  type MetadataClass,
  originOn,
  socketPathOf,
  STATES,
  type Status,
  type WriteContext,
} from './internals';
import { LiveCall } from './live';
import { Outbox } from './outbox';
import { markSeen } from './seen';
import { CallSink } from './sink';
import { type CallEnding, metadataOf } from './status';

function headersOf(...all: Metadata[]): HeaderList {
  const given = all.flatMap((metadata) => readHeaders(metadata.toHttp2Headers()).raw);
  return new HeaderList([...given, 'content-type', 'application/grpc', 'te', 'trailers']);
}

function controlsOf(call: Call): CallControls {
  return {
    sendMessageWithContext: call.sendMessageWithContext.bind(call),
    startRead: call.startRead.bind(call),
    halfClose: call.halfClose.bind(call),
    cancelWithStatus: call.cancelWithStatus.bind(call),
  };
}

/** One gRPC call. It starts on its channel only if it goes live, so a replay resolves no name and never connects. */
export class GrpcTransport implements Transport {
  readonly socketPath: string | undefined;
  private readonly startLive: Call['start'];
  /** The call's own methods. */
  private readonly real: CallControls;
  private readonly metadata: Metadata;
  private readonly Metadata: MetadataClass;
  private readonly inbox: Inbox;
  private readonly outbox = new Outbox();

  /** The caller's deadline. A service config may give a live call an earlier one. */
  private readonly deadline: number;
  private exchange!: RoutedExchange;
  private hasHeaders = false;
  private playback?: Playback;

  private live?: LiveCall;

  constructor(
    private readonly call: Call,
    startLive: Call['start'],
    metadata: Metadata,
    private readonly listener: Listener,
  ) {
    this.startLive = startLive.bind(call);
    this.real = controlsOf(call);
    this.metadata = metadata.clone();
    this.Metadata = metadata.constructor as unknown as MetadataClass;
    this.inbox = new Inbox(listener, currentFrame());
    this.deadline = Number(call.deadline);
    this.socketPath = socketPathOf(call.channel);
  }

  /** Routes the call. */
  start(): void {
    const { call, metadata } = this;
    const uri = requestUri(originOn(call.channel, call.host), call.method);
    const exchange = call.ended ? undefined : route(new CassetteRequest('POST', uri, headersOf(metadata)), this);
    if (!exchange) return this.startLive(markSeen(metadata, {}), this.listener);

    this.exchange = exchange;
    exchange.setHeaders(exchange.request.headers);
    this.takeControls();
    const credentials = generateCredentials(call);
    if (!credentials) return this.sendHead([metadata]);
    exchange.start();
    // A live call fails by itself if its credentials do, and a replay does not need them.
    void credentials.then(
      (generated) => this.sendHead([metadata, generated]),
      () => this.sendHead([metadata]),
    );
  }

  reply(reply: Reply): void {
    const { call, exchange, inbox, Metadata } = this;
    this.outbox.discard();
    override(call, { getPeer: () => this.socketPath ?? call.host });
    const sink = new CallSink({
      exchange,
      inbox,
      Metadata,
      finish: (status) => this.finish(status),
      abort: (error) => this.cut(error),
    });
    this.playback = new Playback(exchange, reply, sink);
    this.playback.start();
  }

  goLive(): void {
    const { isRecording, frame } = this.exchange;
    const isClosed = this.call.channel.getConnectivityState(false) === STATES.shutdown;
    this.live = new LiveCall(this.real, this.inbox, this.exchange);
    this.startLive(markSeen(this.metadata, isRecording ? {} : { frame }), this.live);
    // A closed channel would keep the call waiting for ever.
    if (isClosed) this.real.cancelWithStatus(CODES.unavailable, 'Channel closed before call started');
    this.live.read();
    this.outbox.sendTo(this.real);
  }

  refuse(error: Error): void {
    this.cut(error);
  }

  finishSoon(): void {
    this.playback?.finishSoon();

    this.live?.finishSoon();
  }

  /** The code is one that no client tries again by default. */
  cut(error: Error): void {
    this.interrupt({ code: CODES.internal, details: error.message }, isEjectedError(error));
  }

  mute(): void {
    this.live = undefined;
    this.real.cancelWithStatus(CODES.cancelled, 'Its test has ended.');
  }

  private takeControls(): void {
    if (this.call.readPending) this.inbox.read();
    override(this.call, {
      sendMessageWithContext: (context, message) => this.write(context, message),
      startRead: () => this.read(),
      halfClose: () => this.end(),
      cancelWithStatus: (code, details) => this.cancel({ code, details }),
    });
  }

  private sendHead(all: Metadata[]): void {
    this.hasHeaders = true;
    this.exchange.setHeaders(headersOf(...all));
    this.exchange.headSent();
    if (this.outbox.isEnded) this.exchange.end();
  }

  private write(context: WriteContext, message: Buffer): void {
    if (this.exchange.isMuted) this.cut(this.exchange.ejectedError());
    this.outbox.write(context, message);
    if (!this.inbox.isClosed) this.exchange.write(frameOf(message));
  }

  private read(): void {
    this.inbox.read();
    this.live?.read();
  }

  private end(): void {
    if (this.exchange.isMuted) this.cut(this.exchange.ejectedError());
    if (this.inbox.isClosed || this.outbox.isEnded) return;
    this.outbox.end();
    if (this.hasHeaders) this.exchange.end();
  }

  /** The client or its deadline ends the call. So does grpc-js, for reasons that only a live call meets. */
  private cancel(ending: CallEnding): void {
    const isOwnDeadline = ending.code === CODES.deadlineExceeded && Number(this.call.deadline) === this.deadline;
    const hasGivenUp = ending.code === CODES.cancelled || isOwnDeadline;
    if (this.live && !hasGivenUp) return this.real.cancelWithStatus(ending.code, ending.details);
    this.exchange.capture?.fail(ABANDONED);
    if (this.live) return this.real.cancelWithStatus(ending.code, ending.details);
    if (this.outbox.isEnded && !this.hasHeaders) this.exchange.end();
    this.exchange.leave();
    this.interrupt({ ...ending, details: ending.details.replace(',waiting for name resolution', '') });
  }

  /** The real call is ended too, which stops its deadline and lets its channel go idle. */
  private finish(status: Status): void {
    this.inbox.status(status);
    this.real.cancelWithStatus(status.code, status.details);
  }

  private interrupt(ending: CallEnding, isQuiet = false): void {
    this.playback?.stop();

    this.exchange.capture?.fail(ABANDONED);
    this.outbox.discard();
    this.inbox.interrupt({ ...ending, metadata: metadataOf(this.Metadata, []) }, isQuiet);
    this.real.cancelWithStatus(ending.code, ending.details);
  }
}
