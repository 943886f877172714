import type { SocketMessage } from '../message/socket-message';
import type { CaptureListener } from '../exchange/capture';
import type { Exchange } from '../exchange/exchange';
import { outlivedError } from '../exchange/messages';
import type { Dialogue, Gate, Scope, Verdict } from '../scope/scope';
import { setShift } from '../scope/shifted-time';
import type { ParentLine } from './parent-line';
import { type FromParent, type Heard, revivedError, revivedMessage, revivedResponse, sentMessage } from './protocol';

const LIVE: Verdict = { kind: 'pass', why: 'live, as its cassette says' };

/** One request of this process, as its cassette in another is told of it. Everything is passed on as it happens. */
export class AskedRequest {
  private readonly id: number;
  private giveVerdict?: (verdict: Verdict) => void;
  private onOpen?: () => void;
  private onSaid?: (message: SocketMessage | undefined) => void;
  private onMiss?: (error: Error) => void;

  constructor(
    private readonly exchange: Exchange,
    private readonly line: ParentLine,
    private readonly scope: Scope,
  ) {
    this.id = exchange.number;
  }

  /** Resolves to what the cassette says. */
  ask(): Promise<Verdict> {
    const { exchange, line, id } = this;
    const { request, socketPath, stage } = exchange;
    const isForbidden = exchange.forbiddenWith !== undefined;
    const leave = (): void => {
      line.tell({ kind: 'leave', id });
      line.forget(id);
    };
    line.listen(id, (message) => this.hear(message));
    line.ask({
      kind: 'start',
      id,
      request: { method: request.method, uri: request.uri, headers: request.headers.raw, socketPath, isForbidden },
    });
    exchange.listenToClient({
      onWrite: (chunk) => line.tell({ kind: 'write', id, chunk }),
      onEnd: () => line.tell({ kind: 'end', id }),
      onLeave: leave,
    });
    if (stage === 'slow') line.tell({ kind: 'stall', id });
    return new Promise((resolve) => {
      this.giveVerdict = resolve;
    });
  }

  private hear(message: FromParent | undefined): void {
    if (!message || message.kind === 'open') this.onOpen?.();
    if (!message || message.kind === 'said') this.onSaid?.(message?.message && revivedMessage(message.message));
    if (message?.kind === 'missed') this.onMiss?.(revivedError(message));
    const { giveVerdict } = this;
    this.giveVerdict = undefined;
    giveVerdict?.(this.verdictIn(message));
  }

  private verdictIn(answer: FromParent | undefined): Verdict {
    const { exchange } = this;
    if (answer?.kind !== 'reply' || !(answer.held || answer.serversTurns)) this.line.forget(this.id);
    if (!answer) {
      if (this.scope.ignores(exchange.request.uri)) return LIVE;
      return { kind: 'refuse', error: outlivedError(exchange.describe()) };
    }
    if (answer.kind === 'refuse') return { kind: 'refuse', error: revivedError(answer) };
    if (answer.kind === 'forbidden') return exchange.forbiddenWith!;
    if (answer.kind === 'live') return LIVE;
    if (answer.kind !== 'reply') {
      exchange.watch(this.relay());
      return answer.kind === 'record' ? { kind: 'record' } : LIVE;
    }
    const { reply, held, serversTurns, shift } = answer;
    setShift(this.scope, shift);
    const response = reply.response && revivedResponse(reply.response);
    const gate = held && this.gate(held);
    return {
      kind: 'reply',
      reply: { ...reply, response, gate, dialogue: serversTurns && this.dialogue(serversTurns) },
      why: 'replayed',
    };
  }

  /** Nothing that has been heard is lost if this process is killed. */
  private relay(): CaptureListener {
    const tell = (heard: Heard): void => this.line.tell({ kind: 'heard', id: this.id, heard });
    return {
      inform: (status, statusText, { raw }) => tell({ event: 'inform', status, statusText, headers: raw }),
      head: (status, statusText, { raw }, httpVersion) =>
        tell({ event: 'head', status, statusText, headers: raw, httpVersion }),
      data: (chunk) => tell({ event: 'data', chunk }),
      outlast: (timer) => tell({ event: 'timer', timer }),
      openConversation: () => tell({ event: 'conversation' }),
      message: (message) => tell({ event: 'message', message: sentMessage(message) }),
      end: (trailers) => tell({ event: 'end', trailers: trailers?.raw }),
      fail: (failure) => tell({ event: 'fail', failure }),
    };
  }

  private gate(held: Gate['held']): Gate {
    const { line, id } = this;
    return {
      held,
      hold: (piece, open) => {
        this.onOpen = open;
        line.ask({ kind: 'hold', id, piece });
        return () => {
          this.onOpen = undefined;
        };
      },
      arrive: (piece) => line.tell({ kind: 'arrive', id, piece }),
      leave: () => {
        line.tell({ kind: 'done', id });
        line.forget(id);
      },
    };
  }

  private dialogue(serversTurns: number[]): Dialogue {
    const { line, id } = this;
    return {
      serversTurns,
      hear: (message, onMiss) => {
        this.onMiss = onMiss;
        line.tell({ kind: 'hear', id, message: sentMessage(message) });
      },
      say: (index, give) => {
        this.onSaid = give;
        line.ask({ kind: 'say', id, index });
      },
    };
  }
}
