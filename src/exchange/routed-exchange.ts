import { isOpenEnded } from '../message/events';
import { ABANDONED, type Failure } from '../message/failure';
import type { HeaderList } from '../message/headers';
import type { Call } from '../message/interaction';
import type { CassetteRequest } from '../message/message';
import { nextTurn, startTimer, stopTimer } from '../platform/clock';
import { setDeadline } from '../platform/deadlines';
import type { Activity } from '../scope/activity/activity';
import { type Miss, reportMisses } from '../scope/misses';
import { Owners } from '../scope/owners';
import { currentFrame, type Frame, runInFrame } from '../scope/ownership';
import type { PendingRequest } from '../scope/pending';
import type { Answer, Answerer, Reply } from '../scope/scope';
import { Capture, type CaptureListener } from './capture';
import type { ClientListener, Exchange, Stage } from './exchange';
import { Inquiry } from './inquiry';
import { logAnswer, silentClientError, stillOpenError, tooLargeError } from './messages';
import { type Moment, takeTurn, thisMoment } from './moments';
import type { Transport } from './transport';
import { Upload } from './upload';

/** How long a body may be under way before scopes are asked whether they can do without it. */
const SLOW_AFTER = 50;
/** How long a gRPC client may be silent, with no answer yet, before it is taken to be waiting for one. */
const SILENT_AFTER = 3000;

/** An exchange is `asking` until it has its answer, which puts it in one of the other states for good. */
type State = 'asking' | 'replying' | 'recording' | 'passing' | 'refused';

const STATE_AFTER: Record<Answer['kind'], State> = {
  reply: 'replying',
  record: 'recording',
  pass: 'passing',
  refuse: 'refused',
};

/** One request's way from its transport, through the scopes that might answer it, to an answer. */
export class RoutedExchange implements Exchange, PendingRequest {
  readonly number: number = takeTurn();
  readonly call: Call;
  readonly socketPath: string | undefined;
  readonly sentUri: string | undefined;
  /** The async context that started the request. */
  readonly frame: Frame | undefined = currentFrame();

  forbiddenWith: Exchange['forbiddenWith'];
  /** Its scope has closed while its stream was open, and the client has not been told. */
  isMuted = false;
  private readonly upload: Upload;
  private readonly owners: Owners;
  private readonly inquiry: Inquiry;
  /** Let go once a live response is over, since a recording outlives the client's request and its socket. */
  private transport?: Transport;
  private state: State = 'asking';
  private currentStage: Stage = 'line';
  private liveCapture?: Capture;
  private slowTimer?: NodeJS.Timeout;
  private cancelSilence?: () => void;
  private onWhole?: () => void;
  private listener?: CaptureListener;
  private isWatched = false;
  private hasOverflowed = false;

  constructor(
    readonly request: CassetteRequest,
    answerers: Answerer[],
    transport: Transport,
    private readonly logs: boolean,
  ) {
    this.call = { request };
    this.transport = transport;
    this.socketPath = transport.socketPath;
    this.sentUri = transport.sentUri;
    this.upload = new Upload(request);
    this.owners = new Owners(this, answerers);
    this.inquiry = new Inquiry(this, answerers, this.owners, {
      onAnswer: (answer) => this.deliver(answer),
      onMisses: (misses) => this.refuseMissed(misses),
    });
  }

  // What a scope sees: `Exchange`.

  get stage(): Stage {
    return this.currentStage;
  }

  get capture(): Capture | undefined {
    return this.liveCapture;
  }

  get isTooLarge(): boolean {
    return this.hasOverflowed;
  }

  get sentAt(): readonly Moment[] {
    return this.upload.stepMoments;
  }

  listenToClient(listener: ClientListener): void {
    this.upload.listen(listener);
  }

  watch(listener?: CaptureListener): void {
    this.isWatched = true;
    this.listener ??= listener;
  }

  describe(): string {
    this.peekHeaders();
    return this.owners.describe(this.request);
  }

  // What a closing scope does: `PendingRequest`.

  lastActiveAt(): number | undefined {
    if (this.state === 'replying') return undefined;
    return Math.max(this.capture?.heardAt ?? 0, this.upload.lastSentAt());
  }

  onDone(listener: () => void): void {
    this.owners.onDone(listener);
  }

  finishSoon(): void {
    if (this.capture) this.capture.ejectedAt ??= thisMoment();
    this.transport?.finishSoon();
  }

  cut(): void {
    const error = this.ejectedError();
    // The end of the capture lets the transport go.
    const { transport } = this;
    this.capture?.fail(ABANDONED);
    // A client that is told of a stream's end opens it again, in some other test.
    this.isMuted = this.isRecording && isOpenEnded(this.call.response);
    if (this.isMuted) transport?.mute();
    else if (this.isAnswered) transport?.cut(error);
    else this.deliver({ kind: 'refuse', error });
    this.markDone();
  }

  // What its transport asks and tells.

  get isAnswered(): boolean {
    return this.state !== 'asking';
  }

  get isRecording(): boolean {
    return this.state === 'recording';
  }

  /** What its client's scope is waiting for, where that is followed. */
  get activity(): Activity | undefined {
    return this.transport?.isRemote ? undefined : this.owners.activity;
  }

  /** Runs `work` in the async context that started the request. */
  run<T>(work: () => T): T {
    return runInFrame(this.frame, work);
  }

  /** Asks with the method and the URI, which is often enough to send the request live at once. */
  start(): void {
    this.inquiry.ask();
  }

  setHeaders(headers: HeaderList): void {
    this.upload.setHeaders(headers);
  }

  /** The head has gone out, and the body has not ended yet. */
  headSent(): void {
    if (this.stage !== 'line') return;
    this.advance('head');
    if (!this.isAnswered) this.slowTimer = startTimer(() => this.advance('slow'), SLOW_AFTER);
    this.awaitNextMessage();
  }

  /** The head has gone out, and the body is known to be slow. */
  stall(): void {
    this.headSent();
    if (this.stage === 'head') this.advance('slow');
  }

  /** A chunk of the body. Gives how many bytes have been sent in all. */
  write(chunk: Uint8Array): number {
    const size = this.upload.write(chunk);
    // With one more message, a recording may be due.
    if (this.upload.isConversation && this.stage === 'slow') this.inquiry.ask();
    else if (this.upload.isConversation) nextTurn(() => this.stage === 'head' && this.advance('slow'));
    this.awaitNextMessage();
    return size;
  }

  end(): void {
    if (!this.upload.isCollecting) return;
    const fits = this.upload.end();
    if (!fits) this.noteOverflow();
    this.cancelSilence?.();
    this.advance('whole');
    this.onWhole?.();
  }

  /** Calls `listener` when the body ends, in place of any earlier listener. */
  whenWhole(listener: () => void): void {
    this.onWhole = listener;
  }

  /**
   * The client gave up, or its connection failed, before an answer. A recording of the same, if there is one, counts
   * as played.
   */
  leave(failure: Failure = ABANDONED): void {
    if (this.isAnswered) return;
    this.advance('left');
    this.upload.listener?.onLeave?.();
    this.capture?.fail(failure);
    if (!this.isAnswered) this.settle({ kind: 'pass', why: 'abandoned by the client' });
    this.markDone();
  }

  /** Nothing more will happen that its scope has to wait for. */
  markDone(): void {
    this.owners.markDone();
  }

  /** Fails the request's scope. */
  fail(error: Error): void {
    this.owners.fail(error);
  }

  ejectedError(): Error {
    return stillOpenError(this.describe(), this.owners.label);
  }

  private awaitNextMessage(): void {
    if (!this.upload.isConversation || this.isAnswered || !this.upload.isCollecting) return;
    const refuse = (): void =>
      this.deliver({ kind: 'refuse', error: this.owners.fail(silentClientError(this.describe())) });
    this.cancelSilence?.();
    this.cancelSilence = setDeadline(refuse, SILENT_AFTER);
  }

  private peekHeaders(): void {
    if (this.stage === 'line' && this.transport?.peekHeaders) this.request.headers = this.transport.peekHeaders();
  }

  /** More of the request is known, so the scopes are asked again. */
  private advance(stage: Stage): void {
    if (this.slowTimer) stopTimer(this.slowTimer);
    const isFinal = this.stage === 'whole' || this.stage === 'left';
    if (!isFinal) this.currentStage = stage;
    this.inquiry.ask();
  }

  /** Takes the state that the answer calls for. */
  private settle(answer: Answer): void {
    this.state = STATE_AFTER[answer.kind];
    this.inquiry.close();
    this.cancelSilence?.();
    if (this.slowTimer) stopTimer(this.slowTimer);
    if (this.logs) logAnswer(answer, this.describe(), this.owners.label);
  }

  /** Settles on an answer and carries it out. If the client has left, its transport is not told. */
  private deliver(answer: Answer): void {
    this.settle(answer);
    if (answer.kind === 'reply') this.reply(answer.reply);
    else if (answer.kind === 'refuse') this.refuse(answer.error);
    else this.goLive();
  }

  private reply(reply: Reply): void {
    if (reply.response) this.call.response = reply.response;
    else this.call.error = reply.error;
    if (this.stage === 'left') return;
    this.transport?.reply(reply);
  }

  private refuse(error: Error): void {
    this.call.error = error;
    if (this.stage === 'left') return;
    this.markDone();
    this.transport?.refuse(error);
  }

  private goLive(): void {
    if (this.isRecording || this.isWatched) {
      this.liveCapture = new Capture(this.call, () => this.finishCapture(), this.listener);
    } else this.upload.stopCollecting();
    if (this.stage === 'left') return;
    const { activity, capture } = this;
    // A timer that races a request is started in the same turn, before it or after.
    if (activity && this.isRecording) nextTurn(() => Object.assign(capture!, { rivals: activity.runningTimers() }));
    if (!this.isRecording) this.markDone();
    this.transport?.goLive(this.capture);
  }

  /** A request that its client gave up is no miss. */
  private refuseMissed(misses: Miss[]): void {
    if (this.stage === 'left') return;
    this.peekHeaders();
    const error = reportMisses(misses, this.request);
    this.deliver({ kind: 'refuse', error });
  }

  private finishCapture(): void {
    this.upload.keepBodySoFar();
    if (this.hasOverflowed || this.capture!.overflowed) this.noteOverflow();
    this.transport = undefined;
    this.markDone();
  }

  private noteOverflow(): void {
    this.hasOverflowed = true;
    if (this.isRecording) this.fail(tooLargeError(this.describe()));
  }
}
