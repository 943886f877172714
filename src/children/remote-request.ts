import { CassetteError, codeOf } from '../errors';
import { route } from '../intercept/route';
import { ABANDONED } from '../message/failure';
import { HeaderList } from '../message/headers';
import { CassetteRequest } from '../message/message';
import { splitUri } from '../message/uri';
import type { Capture } from '../scope/capture';
import { isOwnServer } from '../scope/own-servers';
import type { RoutedExchange } from '../scope/routed-exchange';
import type { Gate, Reply } from '../scope/scope';
import type { Transport } from '../scope/transport';
import { isUpgrade } from '../scope/upgrade';
import type { FromChild, FromParent, Heard, SentRequest } from './protocol';

/** Why a child's request is refused when nobody is left to own it. */
function outlivedError({ method, uri }: SentRequest): Error {
  return new CassetteError(
    'ERR_CASSETTE_EJECTED',
    `${method} to ${splitUri(uri).host} was sent by a process whose cassette has closed. ` +
      'Wait for the process before the end of the test, or start it inside withoutCassette.',
  );
}

function tell(capture: Capture, heard: Heard): void {
  if (heard.event === 'inform') capture.inform(heard.status, heard.statusText, new HeaderList(heard.headers));
  else if (heard.event === 'head') {
    capture.head(heard.status, heard.statusText, new HeaderList(heard.headers), heard.httpVersion);
  } else if (heard.event === 'data') capture.data(heard.chunk);
  else if (heard.event === 'end') capture.end(heard.trailers && new HeaderList(heard.trailers));
  else if (heard.event === 'fail') capture.fail(heard.failure.code === ABANDONED.code ? ABANDONED : heard.failure);
}

/** One request of another process, in the process that has the cassette. The other plays the reply, or goes live. */
export class RemoteRequest implements Transport {
  readonly socketPath?: string;
  private readonly id: number;
  private readonly send: (message: FromParent) => void;
  private exchange?: RoutedExchange;
  private capture?: Capture;
  private gate?: Gate;
  private cancelHold?: () => void;

  constructor(id: number, { socketPath }: SentRequest, send: RemoteRequest['send']) {
    this.id = id;
    this.socketPath = socketPath;
    this.send = send;
  }

  /** Whether nothing more is to be said of it. */
  get isOver(): boolean {
    if (!this.exchange) return true;
    return this.exchange.isAnswered && !this.gate && (this.capture?.isDone ?? true);
  }

  /** Takes what the other process says of it. */
  receive(message: FromChild): void {
    if (message.kind === 'ask') this.ask(message.stage, message.request);
    else if (message.kind === 'body') this.endWith(message.body);
    else if (message.kind === 'hold') this.hold(message.index);
    else if (this.capture) tell(this.capture, message.heard);
  }

  /** Stubs and mocks answer asynchronously, which can't happen while a synchronous child blocks this thread. */
  refuseIfUnanswered(): void {
    const { exchange } = this;
    if (!exchange || exchange.isAnswered) return;
    const error = new CassetteError(
      'ERR_CASSETTE_ESCAPED',
      `${exchange.describe()} comes from a synchronous child, which a stub or a mock can't answer. ` +
        'Start the child with execFile or spawn.',
    );
    exchange.fail(error);
    exchange.leave();
    this.refuse(error);
  }

  /** The other process has gone. What it had heard is kept, as for any client that left. */
  abandon(): void {
    this.cancelHold?.();
    this.exchange?.leave();
    this.capture?.fail(ABANDONED);
  }

  reply({ response, error, timing, stopsUpload, gate, dialogue }: Reply): void {
    if (dialogue) return this.refuseWebSocket();
    this.gate = gate;
    this.send({
      kind: 'reply',
      id: this.id,
      reply: { response, error, timing, stopsUpload },
      heldIndexes: gate?.indexes,
    });
    this.exchange!.land();
  }

  goLive(capture: Capture | undefined): void {
    if (this.exchange?.isRecording && isUpgrade(this.exchange.request)) {
      capture!.fail(ABANDONED);
      return this.refuseWebSocket();
    }
    this.capture = capture;
    this.send({ kind: capture ? 'watch' : 'live', id: this.id });
  }

  refuse(error: Error): void {
    this.send({ kind: 'refuse', id: this.id, message: error.message, code: codeOf(error) });
  }

  /** The other process reads at its own pace, and is not stopped. */
  hurry(): void {}

  cut(): void {}

  private ask(stage: 'slow' | 'whole' | 'left', sent: SentRequest): void {
    const headers = new HeaderList(sent.headers);
    const request = new CassetteRequest(sent.method, sent.uri, headers);
    this.exchange ??= route(request, this);
    const { exchange } = this;
    if (!exchange) {
      return isOwnServer(sent.uri, sent.socketPath) ? this.goLive(undefined) : this.refuse(outlivedError(sent));
    }
    exchange.setHeaders(headers);
    if (stage === 'whole') return this.endWith(sent.body!);
    if (stage === 'left') exchange.leave();
    else exchange.stall();
    if (stage === 'left' || !exchange.isAnswered) this.send({ kind: 'wait', id: this.id });
  }

  private refuseWebSocket(): void {
    const exchange = this.exchange!;
    const error = new CassetteError(
      'ERR_CASSETTE_UPGRADE',
      `${exchange.describe()} is a WebSocket in another process, which children does not cover. ` +
        'Add its URL to ignore, or set children: false and send it through cassette.proxy().',
    );
    exchange.fail(error);
    exchange.land();
    this.refuse(error);
  }

  private endWith(body: Buffer): void {
    this.exchange?.write(body);
    this.exchange?.end();
  }

  private hold(index: number): void {
    const open = (): void => {
      this.cancelHold?.();
      this.send({ kind: 'open', id: this.id });
    };
    this.cancelHold = this.gate?.hold(index, open);
    if (!this.cancelHold) open();
  }
}
