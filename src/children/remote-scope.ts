import { CassetteError, codeOf } from '../errors';
import type { CassetteRequest } from '../message/message';
import { isLoopback } from '../message/uri';
import { Activity } from '../scope/activity/activity';
import type { Exchange } from '../exchange/exchange';
import { Scope, type Verdict, WAIT } from '../scope/scope';
import { setShift } from '../scope/shifted-time';
import { SecretPolicy } from '../secrets/policy';
import { DisplayRedactor } from '../secrets/remove/display-redactor';
import { addressIn, NO_FOLDER } from './addresses';
import { AskedRequest } from './asked-request';
import { ParentLine } from './parent-line';
import type { Ticket } from './protocol';

/** Stands, in another process, for the cassette of a ticket. That cassette decides, and this process does the rest. */
export class RemoteScope extends Scope {
  private readonly activity?: Activity;
  override readonly isCassette = true;
  override readonly coversChildren = true;
  readonly label = "the parent's cassette";
  readonly allowMisses = false;
  readonly isOff = false;
  readonly records = false;
  override readonly refusesForbidden?: boolean;
  /** By their addresses. */
  private readonly lines = new Map<string, ParentLine>();

  constructor(readonly ticket: Ticket) {
    super();
    this.refusesForbidden = ticket.refusesForbidden;
    setShift(this, ticket.shift);
    if (ticket.followsActivity) this.activity = new Activity(this, { followsWork: true });
  }

  answer(exchange: Exchange): Verdict | Promise<Verdict> {
    if (exchange.stage === 'line' || exchange.stage === 'head') return WAIT;
    if (this.ticket.folder === NO_FOLDER) {
      const message = `${exchange.describe()} can't reach its cassette without a temporary folder. Set TMPDIR to one.`;
      return { kind: 'refuse', error: new CassetteError('ERR_CASSETTE_ESCAPED', message) };
    }
    return new AskedRequest(exchange, this.line, this).ask();
  }

  /** What goes wrong here, such as a request that slips past the hooks, fails the cassette there. */
  override fail(error: Error): Error {
    this.line.tell({ kind: 'failed', id: 0, message: error.message, code: codeOf(error) });
    return error;
  }

  /** What was started outside every cassette may outlive its guard, which never refused a request to this machine. */
  ignores(uri: string): boolean {
    return Boolean(this.ticket.isForOutside) && isLoopback(uri) && this.line.isDead;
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
    setShift(this, undefined);
    this.activity?.stop();
    for (const line of this.lines.values()) line.close();
  }

  private get line(): ParentLine {
    const address = addressIn(this.ticket.folder);
    if (!this.lines.has(address)) this.lines.set(address, new ParentLine(address, this.ticket.token));
    return this.lines.get(address)!;
  }
}
