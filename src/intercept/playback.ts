// The pace of a replayed response, the same for every transport.
import { comesInPieces, isOpenEnded } from '../message/events';
import { ABANDONED, type Failure } from '../message/failure';
import type { HeaderList } from '../message/headers';
import type { CassetteResponse, Informational } from '../message/message';
import { toWire } from '../message/wire';
import { nextTurn, now, startTimer, stopTimer } from '../platform/clock';
import { isRunning, type Timer, timerLike } from '../scope/activity/timers';
import { decodeAtOnce } from '../exchange/decoding';
import { upgradeError } from '../exchange/messages';
import { aheadOfZeroTimers } from '../exchange/moments';
import type { RoutedExchange } from '../exchange/routed-exchange';
import type { Dialogue, Gate, Reply } from '../scope/scope';
import type { MemorySocket } from './http/memory-socket';
import { handshakeFor } from './websocket/frames';
import { type Pacer, type Pause, SocketReplay, type Turn } from './websocket/replay';

/** As much as a socket reads at once. */
const SLICE = 64 * 1024;
/** Clients drop what they have not read when an error comes, so it follows the last bytes at a distance. */
const BEFORE_CUT = 10;
/** A client may take a few more requests to say goodbye, so a closing scope leaves a gate shut for this many turns. */
const CLOSE_GRACE_TICKS = 200;
/** A client's last message may still be on its way through compression when its scope closes. */
const LAST_WORD = 50;
/** The piece before one that was held takes up to this many turns to reach its client, as it does over HTTP/2. */
const SETTLING_TURNS = 8;
/** A piece that lost to the end of its test waits this much longer than that took, in case this run is slower. */
const EJECT_MARGIN_MS = 500;
const FOREVER = 2 ** 31 - 1;

/** Hands a response to one kind of client. */
export interface Sink {
  /** Whether the client's writes are still to be acknowledged. It is never told of those after its response. */
  isBusy?(): boolean;
  inform(reply: Informational): void;
  /** With `isEmpty`, no body follows. Gives `false` to pause until `Playback.resume`, as `data` does. */
  head(response: CassetteResponse, headers: HeaderList, isEmpty: boolean): boolean;
  data(chunk: Buffer): boolean;
  end(trailers: HeaderList | undefined): void;
  /** The socket for a WebSocket. The client may write to it as soon as it has the handshake, from `upgrade`. */
  socketToUpgrade?(): MemorySocket;
  upgrade?(response: CassetteResponse, headers: HeaderList, socket: MemorySocket): void;
  /** A recorded failure, to be given as this client would give it. */
  fail(failure: Failure): void;
  /** An error of ours. */
  abort(error: Error): void;
  /** This turn's calls are over, so what they gave may go out in one piece. */
  flush?(): void;
  /** Nothing will come for a while, so the client's own timeouts apply. */
  idle?(): void;
}

/** What comes before the next step: a delay in milliseconds, where 0 is one turn of the event loop, or a wait. */
type Interlude = Pause | 'reader' | 'upload' | 'client';

function withoutLastByte(pieces: Buffer[]): { body: Buffer[]; lastByte?: Buffer } {
  const last = pieces.at(-1);
  if (!last?.length) return { body: pieces };
  return { body: pieces.with(-1, last.subarray(0, -1)), lastByte: last.subarray(-1) };
}

/** Plays one reply into a sink. */
export class Playback implements Pacer {
  isClosing = false;
  private readonly steps: Iterator<Interlude, void>;
  private waitingFor?: Interlude;
  private timer?: NodeJS.Timeout;
  /** Whether the client has asked for more since the last chunk. */
  private isWanted = false;
  private readonly gate?: Gate;
  /** The client's timers that were running when its request was sent. */
  private rivals: Timer[] = [];
  private leaveGate?: () => void;
  private socket?: MemorySocket;
  private isOver = false;

  constructor(
    private readonly exchange: RoutedExchange,
    reply: Reply,
    private readonly sink: Sink,
  ) {
    this.gate = reply.gate;
    this.steps = this.script(reply);
  }

  /** Whether nothing more will come until the client gives up. */
  get isHolding(): boolean {
    return this.waitingFor === 'client' || this.exchange.isMuted;
  }

  /** Starts on the next turn of the event loop. */
  start(): void {
    this.wait(0);
  }

  resume(): void {
    this.isWanted = true;
    if (this.waitingFor === 'reader') this.wait(0);
  }

  /** What it was waiting for may have happened. */
  wake(turn: Turn = 0): void {
    if (this.waitingFor === 'signal') this.wait(turn);
  }

  /** Waits until a piece may go. Gives the kind of any further turn before it. */
  *passGate(piece: string): Generator<Pause, Turn> {
    const hold = this.gate?.held.get(piece);
    if (!hold) return 0;
    const rivals = hold.timers?.flatMap((timer) => timerLike(timer, this.rivals) ?? []) ?? [];
    while (rivals.some(isRunning) && !this.isClosing) yield 1;
    if (hold.eject) yield hold.eject + EJECT_MARGIN_MS;
    const turn: Turn = hold.beatsTimer ? 'hurried' : 0;
    let isOpen = false;
    this.leaveGate = this.gate!.hold(piece, () => {
      isOpen = true;
      this.wake(turn);
    });
    while (!isOpen && !this.isClosing) yield 'signal';
    const partingEnds = now() + (this.socket ? LAST_WORD : 0);
    for (let count = 0; !isOpen && (count < CLOSE_GRACE_TICKS || now() < partingEnds); count++) yield 0;
    this.leaveGate();
    const followsOthers = hold.number ?? hold.timers ?? hold.eject;
    for (let count = 0; followsOthers && count < SETTLING_TURNS; count++) yield turn;
    for (const until = now() + (hold.gap ?? 0); now() < until && !this.isClosing;) {
      yield 1;
      if (!this.exchange.activity?.isBusyWithin(hold.gap!)) break;
    }
    return turn;
  }

  /** Skips delays and pauses. A stream that would stay open goes quiet, and any other such response is cut. */
  finishSoon(): void {
    this.isClosing = true;
    if (this.waitingFor) this.wait(this.waitingFor);
  }

  /** Stops, because the client has gone or the reply is over. */
  stop(): void {
    if (this.isOver) return;
    this.isOver = true;
    this.waitingFor = undefined;
    if (this.timer) stopTimer(this.timer);
    this.leaveGate?.();
    this.gate?.leave();
    this.exchange.markDone();
  }

  /** Stops, and gives the client `error`. */
  cut(error: Error): void {
    if (this.isOver) return;
    this.stop();
    if (this.socket) this.socket.destroy();
    else this.sink.abort(error);
  }

  /** Gives the reply to the sink step by step, and yields what to wait for between steps. */
  private *script(reply: Reply): Generator<Interlude, void> {
    const { response, error, timing, gate } = reply;
    const { sink } = this;
    if (gate) this.rivals = this.exchange.activity?.runningTimers() ?? [];
    if (response) decodeAtOnce(response.status, response.headers);
    if (timing?.response) yield timing.response;
    if (gate) yield* this.passGate('head');
    if (!response) return yield* this.ending(error!);
    while (this.exchange.stage === 'whole' && sink.isBusy?.()) yield 0;
    for (let index = 0; index < (response.informational?.length ?? 0); index++) {
      sink.inform(response.informational![index]!);
      yield 0;
    }
    if (reply.dialogue) return yield* this.converse(reply, reply.dialogue);
    // The body of any other reply is held as a whole, with its end.
    const gatesEvents = gate !== undefined && comesInPieces(response);
    const { request } = this.exchange;
    const { headers, pieces, trailers } = toWire(request.method, response, request);
    const failure = response.open ? ABANDONED : response.error;
    const awaitsUpload = Boolean(response.endsAfterRequest) && this.exchange.stage !== 'whole';
    const isEmpty = pieces.length === 0 && !failure && !awaitsUpload && !gate?.held.has('end');
    // A body with a length is over at its last byte.
    const holdsLastByte = awaitsUpload && !failure && headers.has('content-length');
    const { body, lastByte } = holdsLastByte ? withoutLastByte(pieces) : { body: pieces, lastByte: undefined };
    gate?.arrive('head');
    let flowing = sink.head(response, headers, isEmpty);
    if (gate && !gatesEvents) yield* this.passGate('end');
    for (let index = 0; index < body.length; index++) {
      const gap = timing?.events?.[index];
      const turn = gatesEvents ? yield* this.passGate(String(index)) : 0;
      const piece =
        gatesEvents && reply.revise && !headers.has('content-length') ? reply.revise(body[index]!) : body[index]!;
      if (gap || pieces.length > 1) yield gap || turn;
      for (let at = 0; at < piece.length; at += SLICE) {
        if (!flowing && !this.isWanted) yield 'reader';
        else if (at > 0) yield 0;
        if (this.isOver) return;
        this.isWanted = false;
        const slice = piece.length <= SLICE ? piece : piece.subarray(at, at + SLICE);
        if (gatesEvents && at + SLICE >= piece.length) gate.arrive(String(index));
        flowing = sink.data(slice);
      }
    }
    if (gatesEvents) yield* this.passGate('end');
    if (awaitsUpload) yield* this.restOfUpload();
    if (lastByte && !flowing && !this.isWanted) yield 'reader';
    if (lastByte && !this.isOver) sink.data(lastByte);
    if (this.isOver) return;
    if (!failure) {
      gate?.arrive('end');
      return sink.end(trailers);
    }
    if (!flowing && !this.isWanted) yield 'reader';
    yield BEFORE_CUT;
    yield* this.ending(failure);
  }

  /** Accepts a WebSocket, and plays the server's part in it. */
  private *converse(reply: Reply, dialogue: Dialogue): Generator<Interlude, void> {
    const { sink, exchange } = this;
    if (!sink.upgrade) return this.cut(upgradeError(exchange));
    const headers = handshakeFor(exchange.request, reply.response!);
    this.socket = sink.socketToUpgrade!();
    const replay = new SocketReplay(this.socket, headers, dialogue, this);
    reply.gate?.arrive('head');
    sink.upgrade(reply.response!, headers, this.socket);
    yield* replay.script(reply);
  }

  /** Waits until the client has sent all of its request, and has been told so. */
  private *restOfUpload(): Generator<Interlude, void> {
    if (this.exchange.stage !== 'whole') {
      this.exchange.whenWhole(() => {
        if (this.waitingFor === 'upload') this.wait(0);
      });
      yield 'upload';
    }
    while (this.exchange.stage === 'whole' && this.sink.isBusy?.()) yield 0;
  }

  /** Ends with a failure. Where the recorded client gave up, the reply stays open until this one does. */
  private *ending(failure: Failure): Generator<Interlude, void> {
    if (failure.code !== ABANDONED.code) return this.sink.fail(failure);
    yield 'client';
    this.exchange.isMuted = isOpenEnded(this.exchange.call.response);
    if (!this.exchange.isMuted) this.cut(this.exchange.ejectedError());
  }

  private wait(what: Interlude): void {
    if (this.isOver) return;
    if (this.timer) stopTimer(this.timer);
    // The client may have ended its request on what this very step gave it.
    const isMet = what === 'upload' && this.exchange.stage === 'whole';
    this.waitingFor = this.isClosing || isMet || what === 'hurried' ? 0 : what;
    if (what === 'hurried') return aheadOfZeroTimers(this.step);
    if (this.waitingFor === 0) {
      nextTurn(this.step);
      return;
    }
    if (what === 'reader') return;
    // The timer also holds the event loop, as an open socket would.
    this.timer = startTimer(this.step, typeof what === 'number' ? what : FOREVER);
    this.sink.idle?.();
  }

  private readonly advance = (): IteratorResult<Interlude, void> => {
    const next = this.steps.next();
    this.sink.flush?.();
    return next;
  };

  private readonly step = (): void => {
    if (this.isOver) return;
    this.waitingFor = undefined;
    let next: IteratorResult<Interlude, void> | undefined;
    try {
      next = this.exchange.run(this.advance);
    } finally {
      // A listener of the client's may throw. That is an uncaught exception, as it would be on a socket.
      if (!next || next.done) this.stop();
      else this.wait(next.value);
    }
  };
}
