import { CassetteError, type CassetteErrorCode, CassetteMissError } from '../errors';
import { type CassetteRequest, wireBody } from '../message/message';
import type { CaptureListener } from '../scope/capture';
import type { Exchange } from '../scope/exchange';
import { type Gate, Scope, type Verdict, WAIT } from '../scope/scope';
import { SecretPolicy } from '../secrets/policy';
import { DisplayRedactor } from '../secrets/remove/display-redactor';
import { ParentLine } from './parent-line';
import { type Heard, revivedResponse, type SentRequest, type Ticket } from './protocol';

const LIVE: Verdict = { kind: 'pass', why: 'live, as its cassette says' };

function sentRequest({ request, socketPath, stage }: Exchange): SentRequest {
  const body = stage === 'whole' ? (wireBody(request) ?? request.body) : undefined;
  return { method: request.method, uri: request.uri, headers: request.headers.raw, body, socketPath };
}

function refusal(answer: { message: string; code?: string }): Verdict {
  const { message, code } = answer;
  const error =
    code === 'ERR_CASSETTE_MISS'
      ? new CassetteMissError(message)
      : new CassetteError(code as CassetteErrorCode, message);
  return { kind: 'refuse', error };
}

/** Stands, in another process, for the cassette of a ticket. That cassette decides, and this process does the rest. */
export class RemoteScope extends Scope {
  override readonly isCassette = true;
  override readonly coversChildren = true;
  readonly label = "the parent's cassette";
  readonly allowMisses = false;
  readonly isOff = false;
  readonly records = false;
  readonly ticket: Ticket;
  private readonly line: ParentLine;

  constructor(ticket: Ticket) {
    super();
    this.ticket = ticket;
    this.line = new ParentLine(ticket);
  }

  answer(exchange: Exchange): Verdict | Promise<Verdict> {
    return exchange.stage === 'line' || exchange.stage === 'head' ? WAIT : this.ask(exchange);
  }

  ignores(): boolean {
    return false;
  }

  sendsLive(): boolean {
    return false;
  }

  httpVersionsAt(): string[] {
    return [];
  }

  describe(request: CassetteRequest): string {
    return new DisplayRedactor(new SecretPolicy(), []).describe(request);
  }

  finish(): void {
    this.line.close();
  }

  private async ask(exchange: Exchange): Promise<Verdict> {
    const { number: id } = exchange;
    const stage = exchange.stage as 'slow' | 'whole' | 'left';
    const answer = await this.line.ask({ kind: 'ask', id, stage, request: sentRequest(exchange) });
    if (!answer) {
      const message = `${exchange.describe()} was sent by a process whose cassette has closed.`;
      return refusal({ code: 'ERR_CASSETTE_EJECTED', message });
    }
    if (answer.kind === 'wait') return exchange.stage === stage ? WAIT : this.ask(exchange);
    if (answer.kind === 'refuse') return refusal(answer);
    if (answer.kind === 'reply') {
      const { reply, heldIndexes } = answer;
      const response = reply.response && revivedResponse(reply.response);
      return {
        kind: 'reply',
        reply: { ...reply, response, gate: heldIndexes && this.gate(id, heldIndexes) },
        why: 'replayed',
      };
    }
    if (answer.kind === 'watch') exchange.watch(this.relay(exchange, stage === 'whole'));
    return LIVE;
  }

  /** Passes on what a live request hears as it hears it, so that nothing is lost if this process is killed. */
  private relay(exchange: Exchange, hasSentBody: boolean): CaptureListener {
    const { number: id } = exchange;
    let owesBody = !hasSentBody;
    const tell = (heard: Heard): void => {
      if (owesBody && exchange.stage === 'whole') {
        owesBody = false;
        this.line.tell({ kind: 'body', id, body: sentRequest(exchange).body! });
      }
      this.line.tell({ kind: 'heard', id, heard });
    };
    return {
      inform: (status, statusText, { raw }) => tell({ event: 'inform', status, statusText, headers: raw }),
      head: (status, statusText, { raw }, httpVersion) =>
        tell({ event: 'head', status, statusText, headers: raw, httpVersion }),
      data: (chunk) => tell({ event: 'data', chunk }),
      end: (trailers) => tell({ event: 'end', trailers: trailers?.raw }),
      fail: (failure) => tell({ event: 'fail', failure }),
    };
  }

  private gate(id: number, indexes: number[]): Gate {
    const held = new Set(indexes);
    const hold = (index: number, open: () => void): (() => void) | undefined => {
      if (!held.has(index)) return undefined;
      void this.line.ask({ kind: 'hold', id, index }).then(open);
      return () => {};
    };
    return { indexes, hold };
  }
}
