import { ANY, compileUrlPattern, isUrlPattern, type UrlMatcher, type UrlPattern } from '../matching/url-pattern';
import { TOKEN } from '../message/headers';
import type { CassetteRequest } from '../message/message';
import { expecting } from '../options/check';
import type { PASS_THROUGH } from '../options/pass-through';
import type { Exchange } from '../scope/exchange';
import { History } from '../scope/history';
import type { Call, Reply } from '../scope/scope';
import { checkConditions, type Conditions, unmetCondition } from './conditions';
import { type Outcome, prepare, type Responder, type StubReply, type StubRequest } from './reply';

/** A request that stubs saw, with what came of it. */
export interface StubCall extends Call {
  request: StubRequest;
}

/** One stub. */
export interface Stub {
  /** The requests that it answered, in the order sent. */
  readonly calls: StubCall[];
}

type Prepared = ReturnType<typeof prepare>;

/** A method and a URL pattern, with conditions and replies. */
export class StubEntry {
  readonly history = new History();
  readonly method: string | typeof ANY;
  readonly url: UrlPattern;
  private readonly matchUrl: UrlMatcher;
  private readonly conditions: Conditions;
  private readonly replies: (Prepared | Responder)[];
  private used = 0;

  constructor(
    method: string | typeof ANY,
    url: UrlPattern,
    reply: StubReply,
    conditions: Conditions,
    caseSensitive: boolean,
  ) {
    expecting('a method name or ANY', () => method === ANY || (typeof method === 'string' && TOKEN.test(method)))(
      method,
      "The stub's method",
    );
    expecting('a URL, //host/path, /path, a RegExp or ANY', isUrlPattern)(url, "The stub's URL");
    checkConditions(conditions, 'conditions');
    const isList = Array.isArray(reply);
    expecting('a list with at least one entry', () => !isList || reply.length > 0)(reply, "The stub's reply");
    this.method = method === ANY || /^(\*|any)$/i.test(method) ? ANY : method.toUpperCase();
    this.url = url;
    this.matchUrl = compileUrlPattern(url, {
      caseSensitive: conditions.caseSensitive ?? caseSensitive,
      exactQuery: conditions.exactQuery,
    });
    this.conditions = conditions;
    this.replies = ((isList ? reply : [reply]) as (Outcome | Responder)[]).map((entry, index) =>
      typeof entry === 'function' ? entry : prepare(entry, isList ? `reply[${index}]` : 'reply'),
    );
  }

  /** Why it can't answer a request, going by the method and the URL, or `undefined` if it might. */
  ruledOut({ method, uri }: CassetteRequest): string | undefined {
    const match = this.matchUrl(uri);
    if (typeof match === 'string') return match;
    if (this.method !== ANY && this.method !== method.toUpperCase()) return 'the method differs';
    return this.used >= (this.conditions.times ?? Infinity)
      ? `it is used up, with times: ${this.conditions.times}`
      : undefined;
  }

  /** The answer to a whole request, or the reason why it gives none. */
  async answer(exchange: Exchange): Promise<Reply | typeof PASS_THROUGH | string> {
    const { when } = this.conditions;
    const unmet = this.ruledOut(exchange.request) ?? unmetCondition(this.conditions, exchange.request);
    if (unmet) return unmet;
    const request = Object.assign(exchange.request, { params: this.matchUrl(exchange.request.uri) }) as StubRequest;
    // Another request may use the stub up while `when` is awaited.
    const late = when && ((await when(request)) ? this.ruledOut(request) : 'its when function refused it');
    if (late) return late;

    const entry = this.replies[Math.min(this.used++, this.replies.length - 1)]!;
    const outcome = typeof entry === 'function' ? await entry(request) : undefined;
    if (typeof entry === 'function' && outcome === undefined) {
      this.used--;
      return 'its function gave no reply';
    }
    this.history.add(exchange);
    return typeof entry === 'function' ? prepare(outcome!, "The stub function's reply") : entry;
  }
}
