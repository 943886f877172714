import { CassetteError, CassetteMissError } from '../errors';
import { inMiB, MAX_BODY_BYTES } from '../limits';
import { ABANDONED } from '../message/failure';
import type { HeaderList } from '../message/headers';
import { type CassetteRequest, setWireBody } from '../message/message';
import { now, startTimer, stopTimer } from '../platform/clock';
import { debug } from '../platform/notices';
import { BodyCollector } from './body-collector';
import { Capture } from './capture';
import { currentFrame, runInFrame } from './ownership';
import { type Answer, type Answerer, type Call, type Reply, Scope, type Stage, type Verdict } from './scope';

/** How long a body may be under way before scopes are asked whether they can do without it. */
const SLOW_AFTER = 50;

/** One request inside one client library. Exactly one of the first three methods is called, once. */
export interface Transport {
  /** Plays a response or an error, and calls `exchange.land()` when it is over. */
  reply(reply: Reply): void;
  /** Sends the request for real, and tells `capture` what comes back, if there is one. */
  goLive(capture: Capture | undefined): void;
  /** Fails the request. */
  refuse(error: Error): void;
  /** Its scope is closing: skips delays, and reads a live response whether or not the client does. */
  hurry(): void;
  /** Its scope has closed: ends the request with `error`. */
  cut(error: Error): void;
  /** The headers so far, where `start` was called without them. A message needs them to know the URI's secrets. */
  peekHeaders?(): HeaderList;
}

let started = 0;

/** One request's way from its transport, through the scopes that might answer it, to an answer. */
export class Exchange {
  /** Orders requests as they were sent. */
  readonly number = ++started;
  readonly request: CassetteRequest;
  /** The request and its outcome, which is filled in as it becomes known. */
  readonly call: Call;
  readonly frame = currentFrame();
  stage: Stage = 'line';
  /** Set by a scope that wants the outcome in `call` even if the request goes live unrecorded. */
  isWatched = false;
  /** Set when a body is past the limit, and can't be recorded. */
  isTooLarge = false;
  answer?: Answer;
  capture?: Capture;
  /** Called when it is over. Set by a scope that is waiting to close. */
  onLanded?: () => void;

  /** Let go once a live response is over, since a recording outlives the client's request and its socket. */
  private transport?: Transport;
  private readonly answerers: Answerer[];
  private readonly logs: boolean;
  private position = 0;
  private holder?: Scope;
  private body? = new BodyCollector();
  private misses?: { scope: Scope; explain(): string }[];
  private isAsking = false;
  private slowTimer?: NodeJS.Timeout;
  private sentAt?: number;

  constructor(request: CassetteRequest, answerers: Answerer[], transport: Transport, logs: boolean) {
    this.request = request;
    this.call = { request };
    this.answerers = answerers;
    this.transport = transport;
    this.logs = logs;
    request.partial = true;
  }

  /** When anything last happened, or `undefined` if the request is only waiting to be played. */
  get activeAt(): number | undefined {
    return this.answer?.kind === 'reply' ? undefined : Math.max(this.capture?.heardAt ?? 0, (this.sentAt ??= now()));
  }

  /** Runs `work` in the async context that started the request. */
  run<T>(work: () => T): T {
    return runInFrame(this.frame, work);
  }

  /** Asks with the method and the URI, which is often enough to send the request live at once. */
  start(): void {
    this.ask();
  }

  /** The headers are final. */
  setHeaders(headers: HeaderList): void {
    this.request.headers = headers;
    this.body?.expect(headers.get('content-length'));
  }

  /** The head has gone out, and the body has not ended yet. */
  headSent(): void {
    if (this.stage !== 'line') return;
    this.advance('head');
    if (!this.answer) this.slowTimer = startTimer(() => this.advance('slow'), SLOW_AFTER);
  }

  /** A chunk of the body. Gives how many bytes have been sent in all. */
  write(chunk: Uint8Array): number {
    this.body?.add(chunk);
    if (this.sentAt !== undefined) this.sentAt = now();
    return this.body?.size ?? 0;
  }

  /** The body has ended. */
  end(): void {
    if (!this.body) return;
    const { overflowed } = this.body;
    setWireBody(this.request, this.body.bytes());
    this.body = undefined;
    if (overflowed) this.noteOverflow();
    else this.request.partial = false;
    this.advance('whole');
  }

  /** The client gave up, or its connection failed, before an answer. A recording of the same, if there is one, counts as played. */
  leave(failure = ABANDONED): void {
    if (this.answer) return;
    this.advance('left');
    this.capture?.fail(failure);
    if (!this.answer) this.settle({ kind: 'pass', why: 'abandoned by the client' });
    this.land();
  }

  /** Nothing more will happen that its scope has to wait for. */
  land(): void {
    this.holder?.flights.delete(this);
    this.onLanded?.();
  }

  /** Its scope is closing. */
  hurry(): void {
    this.transport?.hurry();
  }

  /** Its scope can wait no longer. */
  cut(): void {
    const error = this.ejectedError();
    const undecided = !this.answer;
    this.capture?.fail(ABANDONED);
    if (undecided) this.act({ kind: 'refuse', error });
    else this.transport?.cut(error);
    this.land();
  }

  /** The error for a request that was still open when its scope closed. */
  ejectedError(): Error {
    return new CassetteError(
      'ERR_CASSETTE_EJECTED',
      `${this.describe()} was still open when ${this.holder?.label ?? 'its scope'} closed. Await or cancel it before the end of the test.`,
    );
  }

  /** Fails the request's scope, and gives the error back. */
  fail(error: Error): Error {
    return (this.holder ?? this.scopes()[0])?.fail(error) ?? error;
  }

  /** The method and the URI, without secrets. */
  describe(): string {
    this.peekHeaders();
    return this.scopes().at(-1)?.describe(this.request) ?? this.request.method;
  }

  private peekHeaders(): void {
    if (this.stage === 'line' && this.transport?.peekHeaders) this.request.headers = this.transport.peekHeaders();
  }

  private scopes(): Scope[] {
    return this.answerers.filter((answerer) => answerer instanceof Scope);
  }

  private advance(stage: Stage): void {
    if (this.slowTimer) stopTimer(this.slowTimer);
    if (this.stage !== 'whole' && this.stage !== 'left') this.stage = stage;
    this.ask();
  }

  private ask(): void {
    while (!this.answer && !this.isAsking) {
      const answerer = this.answerers[this.position];
      if (!answerer) return this.runOut();
      if (answerer instanceof Scope && !answerer.isOpen) {
        this.position++;
        continue;
      }
      this.hold(answerer instanceof Scope ? answerer : this.scopes()[0]);
      let verdict: Verdict | Promise<Verdict>;
      try {
        verdict = this.frame === currentFrame() ? answerer.answer(this) : this.run(() => answerer.answer(this));
      } catch (error) {
        verdict = this.broken(error);
      }
      if (verdict instanceof Promise) return this.await(verdict, answerer);
      if (!this.consider(verdict, answerer)) return;
    }
  }

  private await(pending: Promise<Verdict>, answerer: Answerer): void {
    this.isAsking = true;
    void pending
      .catch((error) => this.broken(error))
      .then((verdict) => {
        this.isAsking = false;
        if (!this.answer && this.consider(verdict, answerer)) this.ask();
      });
  }

  /** A user's matcher or callback threw, perhaps with a failed assertion. The test must see that. */
  private broken(thrown: unknown): Verdict {
    return {
      kind: 'refuse',
      error: this.fail(typeof thrown === 'object' && thrown !== null ? (thrown as Error) : new Error(String(thrown))),
    };
  }

  /** Acts on a verdict, and says whether to ask the next scope. */
  private consider(verdict: Verdict, answerer: Answerer): boolean {
    if (verdict.kind === 'wait') return false;
    if (verdict.kind !== 'miss' && verdict.kind !== 'next') return (this.act(verdict), false);
    if (verdict.kind === 'miss') (this.misses ??= []).push({ scope: answerer as Scope, explain: verdict.explain });
    else this.misses = undefined;
    this.position++;
    return true;
  }

  private runOut(): void {
    const innermost = this.misses?.[0];
    if (!innermost) return this.act({ kind: 'pass', why: 'passed through' });
    if (this.stage === 'left') return;
    this.peekHeaders();
    const error = new CassetteMissError(
      this.misses!.flatMap(({ scope, explain }) => [
        explain(),
        ...scope.missNotes.flatMap((note) => note(this.request)),
      ]).join('\n\n'),
    );
    if (innermost.scope.allowMisses) innermost.scope.allowedMiss ??= error;
    else innermost.scope.fail(error);
    this.act({ kind: 'refuse', error });
  }

  private hold(scope: Scope | undefined): void {
    if (scope === this.holder) return;
    this.land();
    this.holder = scope;
    scope?.flights.add(this);
  }

  private settle(answer: Answer): void {
    this.answer = answer;
    this.misses = undefined;
    if (this.slowTimer) stopTimer(this.slowTimer);
    if (!this.logs) return;
    const fate =
      answer.kind === 'refuse'
        ? `refused (${(answer.error as CassetteError).code ?? answer.error.name})`
        : answer.kind === 'record'
          ? 'recorded'
          : answer.why;
    debug(`${this.holder?.label ?? 'no scope'}: ${this.describe()} ${fate}`);
  }

  private act(answer: Answer): void {
    this.settle(answer);
    if (answer.kind === 'reply') {
      if (answer.reply.response) this.call.response = answer.reply.response;
      else this.call.error = answer.reply.error;
    } else if (answer.kind === 'refuse') this.call.error = answer.error;
    else if (answer.kind === 'record' || this.isWatched) this.capture = new Capture(this.call, () => this.captured());
    else this.body = undefined;

    if (this.stage === 'left') return;
    if (answer.kind === 'refuse' || answer.kind === 'pass') this.land();
    if (answer.kind === 'reply') this.transport?.reply(answer.reply);
    else if (answer.kind === 'refuse') this.transport?.refuse(answer.error);
    else this.transport?.goLive(this.capture);
  }

  private captured(): void {
    if (this.body) setWireBody(this.request, this.body.bytes());
    if (this.isTooLarge || this.capture!.overflowed) this.noteOverflow();
    this.transport = undefined;
    this.land();
  }

  private noteOverflow(): void {
    this.isTooLarge = true;
    if (this.answer?.kind !== 'record') return;
    this.fail(
      new CassetteError(
        'ERR_CASSETTE_LIMIT',
        `${this.describe()} has a body past the limit of ${inMiB(MAX_BODY_BYTES)}, so it can't be recorded. Add its URL to the ignore option, or use a smaller file.`,
      ),
    );
  }
}
