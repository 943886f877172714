import { CassetteError } from '../errors';
import { ANY } from '../matching/url-pattern';
import { HeaderList } from '../message/headers';
import { CassetteRequest } from '../message/message';
import { PASS_THROUGH } from '../options/arguments';
import { printable } from '../platform/notices';
import type { Exchange } from '../exchange/exchange';
import { isUpgrade } from '../exchange/messages';
import { History } from '../scope/history';
import { type Ignore, IgnoreList } from '../scope/ignore';
import { chainOf } from '../scope/ownership';
import { NEXT, Scope, type Verdict, WAIT } from '../scope/scope';
import { SecretPolicy } from '../secrets/policy';
import { DisplayRedactor } from '../secrets/remove/display-redactor';
import type { StubEntry } from './stub';

/** The options of `useStubs`. */
export interface StubOptions {
  /**
   * Fails the eject if a stub was never called.
   * @default false
   */
  requireAllCalled?: boolean;
  /**
   * Makes case count in paths and queries.
   * @default false
   */
  caseSensitive?: boolean;
  /** URL patterns or functions of the request. Such a request goes live, even if a stub would match it. */
  ignore?: Ignore;
  /**
   * Lets every request to a loopback address go live.
   * @default false
   */
  ignoreLocalhost?: boolean;
  /**
   * Keeps a miss that your code catches from failing the stubs. The client still gets the error.
   * @default false
   */
  allowMisses?: boolean;
}

/** Why a stub can't answer, going by what is known before the body, or `undefined` if it might. */
function earlyReason(stub: StubEntry, request: CassetteRequest): string | undefined {
  const reason = stub.ruledOut(request);
  if (reason !== undefined) return reason;
  return isUpgrade(request) ? 'a stub gives no Upgrade' : undefined;
}

/** An open set of stubs. */
export class StubScope extends Scope {
  readonly label = 'the stubs';
  readonly isOff = false;
  readonly records = false;
  readonly allowMisses: boolean;
  readonly history = new History();
  /** The latest first, which is their priority. */
  readonly stubs: StubEntry[] = [];
  private readonly ignored: IgnoreList;
  private readonly redactor = new DisplayRedactor(new SecretPolicy(), this.history.calls);

  constructor(private readonly options: StubOptions) {
    super();
    this.allowMisses = Boolean(options.allowMisses);
    this.ignored = new IgnoreList(options);
  }

  answer(exchange: Exchange): Verdict | Promise<Verdict> {
    const ignored = this.ignored.verdict(exchange);
    if (ignored) return ignored;
    const { request, stage } = exchange;
    const stubs = [...this.stubs];
    const reasons = stubs.map((stub) => earlyReason(stub, request));
    const isPossible = reasons.includes(undefined);
    if (isPossible && stage !== 'whole' && stage !== 'left') return WAIT;
    Object.assign(request, { params: {} });
    this.history.add(exchange);
    if (isPossible && stage === 'whole') return this.ask(stubs, exchange);
    return this.miss(request, stubs, reasons);
  }

  ignores(uri: string): boolean {
    return this.ignored.covers(uri);
  }

  sendsLive(origin: string): boolean {
    return this.ignores(`${origin}/`);
  }

  httpVersionsAt(): string[] {
    return [];
  }

  /** A cassette around the stubs knows more secrets, so it does the redacting where there is one. */
  describe(request: CassetteRequest): string {
    const cassette = chainOf(this.parent).find((scope) => !(scope instanceof StubScope));
    return cassette ? cassette.describe(this.redactor.show([request])[0]!) : this.redactor.describe(request);
  }

  finish(failure: { error: unknown } | undefined): void {
    const uncalled = this.stubs.filter(({ history }) => history.calls.length === 0).reverse();
    if (failure || !this.options.requireAllCalled || uncalled.length === 0) return;
    const lines = uncalled.map((stub) => `  ${this.nameOf(stub)}\n`);
    throw new CassetteError(
      'ERR_CASSETTE_UNCALLED',
      `${uncalled.length} of ${this.stubs.length} stubs went uncalled, and requireAllCalled is set:\n` +
        `${lines.join('')}\nRemove them, or make the calls.`,
    );
  }

  private async ask(stubs: StubEntry[], exchange: Exchange): Promise<Verdict> {
    const reasons: string[] = [];
    for (const stub of stubs) {
      const reply = await stub.answer(exchange);
      if (reply === PASS_THROUGH) return NEXT;
      if (typeof reply !== 'string') return { kind: 'reply', reply, why: 'answered by a stub' };
      reasons.push(reply);
    }
    return this.miss(exchange.request, stubs, reasons);
  }

  private nameOf({ method, url }: StubEntry): string {
    const shownMethod = method === ANY ? 'ANY' : method;
    const shownUrl = url === ANY ? 'ANY' : String(url);
    return this.describe(new CassetteRequest(shownMethod, shownUrl, new HeaderList()));
  }

  private miss(request: CassetteRequest, stubs: StubEntry[], reasons: (string | undefined)[]): Verdict {
    const explain = (): string => {
      // The scope is there for what the notes tell of, such as nock's interceptors.
      if (stubs.length === 0 && this.missNotes.some((note) => note(request).length > 0)) {
        return `Nothing answers\n  ${this.describe(request)}`;
      }
      const lines = stubs.map((stub, index) => `  ${this.nameOf(stub)}: ${printable(reasons[index] ?? '')}\n`);
      const listing = lines.length > 0 ? `The stubs, latest first:\n${lines.join('')}` : 'There are no stubs.\n';
      return (
        `No stub matches\n  ${this.describe(request)}\n\n${listing}\n` +
        'Add a stub for it, or add its URL to the ignore option to let it go live.'
      );
    };
    return { kind: 'miss', explain: () => ({ text: explain() }) };
  }
}
