import type { CassetteRequest } from '../message/message';
import type { SecretPolicy } from '../secrets/policy';
import { DisplayRedactor } from '../secrets/remove/display-redactor';
import type { Exchange } from '../exchange/exchange';
import type { IgnoreList } from './ignore';
import { Scope, type Verdict } from './scope';

/** Refuses every request that it does not ignore. It stands where no cassette does, and never closes. */
export class RefusingScope extends Scope {
  readonly label = 'no cassette';
  readonly allowMisses = false;
  readonly isOff = false;
  readonly records = false;

  /** `errorFor` gets the request's method and URI, without secrets. */
  constructor(
    protected readonly ignored: IgnoreList,
    private readonly policy: SecretPolicy,
    private readonly errorFor: (request: string) => Error,
  ) {
    super();
    this.isOpen = true;
  }

  answer(exchange: Exchange): Verdict | Promise<Verdict> {
    return this.ignored.verdict(exchange) ?? { kind: 'refuse', error: this.errorFor(exchange.describe()) };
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

  describe(request: CassetteRequest): string {
    return new DisplayRedactor(this.policy, []).describe(request);
  }

  finish(): void {}
}
