import { CassetteError, codeOf } from '../errors';
import type { Capture } from '../exchange/capture';
import { outlivedError } from '../exchange/messages';
import { thisMoment } from '../exchange/moments';
import type { RoutedExchange } from '../exchange/routed-exchange';
import type { Transport } from '../exchange/transport';
import { route } from '../intercept/route';
import { ABANDONED } from '../message/failure';
import { HeaderList } from '../message/headers';
import { CassetteRequest } from '../message/message';
import { splitUri } from '../message/uri';
import { isOwnServer } from '../scope/own-servers';
import { runInFrame } from '../scope/ownership';
import type { Hold, Reply } from '../scope/scope';
import { currentShift } from '../scope/shifted-time';
import { type FromChild, type FromParent, type Heard, revivedMessage, sentMessage, type SentRequest } from './protocol';

/** Stands for the refusal of the other process's own nock or msw, which that process gives. */
const FORBIDDEN = { kind: 'refuse', error: new Error('Its own mocks forbid it.') } as const;

function tell(capture: Capture, heard: Heard): void {
  if (heard.event === 'inform') capture.inform(heard.status, heard.statusText, new HeaderList(heard.headers));
  else if (heard.event === 'head') {
    capture.head(heard.status, heard.statusText, new HeaderList(heard.headers), heard.httpVersion);
  } else if (heard.event === 'data') capture.data(heard.chunk);
  else if (heard.event === 'timer') capture.outlast(heard.timer);
  else if (heard.event === 'conversation') capture.openConversation();
  else if (heard.event === 'message') capture.message(revivedMessage(heard.message), thisMoment());
  else if (heard.event === 'end') capture.end(heard.trailers && new HeaderList(heard.trailers));
  else if (heard.event === 'fail') capture.fail(heard.failure.code === ABANDONED.code ? ABANDONED : heard.failure);
}

/** One request of another process, in the process that has the cassette. The other plays the reply, or goes live. */
export class RemoteRequest implements Transport {
  readonly isRemote = true;
  readonly socketPath?: string;
  private readonly exchange?: RoutedExchange;
  private capture?: Capture;
  /** The reply that the other process is playing, while it has more to ask of it. */
  private playing?: Reply;
  private cancelHold?: () => void;

  constructor(
    private readonly id: number,
    sent: SentRequest,
    private readonly send: (message: FromParent) => void,
    isForOutside: boolean,
  ) {
    this.socketPath = sent.socketPath;
    const headers = new HeaderList(sent.headers);
    this.exchange = route(new CassetteRequest(sent.method, sent.uri, headers), this);
    if (this.exchange && sent.isForbidden) this.exchange.forbiddenWith = FORBIDDEN;
    if (this.exchange) this.exchange.setHeaders(headers);
    else if (isForOutside || isOwnServer(sent.uri, sent.socketPath)) this.goLive(undefined);
    else this.refuse(outlivedError(`${sent.method} to ${splitUri(sent.uri).host}`));
  }

  /** Whether nothing more is to be said of it. */
  get isOver(): boolean {
    const { exchange } = this;
    if (!exchange) return true;
    const awaitsBody = exchange.stage !== 'whole' && exchange.stage !== 'left' && exchange.call.response !== undefined;
    return exchange.isAnswered && !this.playing && (this.capture?.isDone ?? !awaitsBody);
  }

  /** Takes what the other process says of it. */
  receive(message: FromChild): void {
    const { exchange, playing, id } = this;
    switch (message.kind) {
      case 'write':
        return void exchange?.write(message.chunk);
      case 'stall':
        return exchange?.stall();
      case 'end':
        return exchange?.end();
      case 'leave':
      case 'done':
        return this.abandon();
      case 'heard':
        return this.capture && tell(this.capture, message.heard);
      case 'hold':
        this.cancelHold = playing?.gate?.hold(message.piece, () => this.send({ kind: 'open', id }));
        return;
      case 'arrive':
        return playing?.gate?.arrive(message.piece);
      case 'hear':
        return playing?.dialogue?.hear(revivedMessage(message.message), (error) => this.sendError('missed', error));
      case 'say':
        return playing?.dialogue?.say(message.index, (said) =>
          this.send({ kind: 'said', id, message: said && sentMessage(said) }),
        );
    }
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

  /** The client has gone. What it had heard is kept. */
  abandon(): void {
    this.cancelHold?.();
    this.playing?.gate?.leave();
    this.playing = undefined;
    this.exchange?.leave();
    this.capture?.fail(ABANDONED);
  }

  reply(reply: Reply): void {
    const { gate, dialogue, ...plain } = { ...reply, revise: undefined };
    if (gate || dialogue) this.playing = reply;
    const held = gate?.held ?? (dialogue && new Map<string, Hold>());
    const shift = runInFrame(this.exchange!.frame, currentShift);
    this.send({ kind: 'reply', id: this.id, reply: plain, held, serversTurns: dialogue?.serversTurns, shift });
    this.exchange!.markDone();
  }

  goLive(capture: Capture | undefined): void {
    this.capture = capture;
    const watched = this.exchange?.isRecording ? 'record' : 'watch';
    this.send({ kind: capture ? watched : 'live', id: this.id });
  }

  refuse(error: Error): void {
    if (error === FORBIDDEN.error) this.send({ kind: 'forbidden', id: this.id });
    else this.sendError('refuse', error);
  }

  /** The other process reads at its own pace, and is not stopped. */
  finishSoon(): void {}

  cut(): void {}

  mute(): void {}

  private sendError(kind: 'refuse' | 'missed', error: Error): void {
    this.send({ kind, id: this.id, message: error.message, code: codeOf(error) });
  }
}
