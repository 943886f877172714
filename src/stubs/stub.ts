import type { Exchange } from '../exchange/exchange';
import { ANY, compileUrlPattern, isUrlPattern, type UrlMatcher, type UrlPattern } from '../matching/url-pattern';
import { TOKEN } from '../message/headers';
import type { Call } from '../message/interaction';
import type { CassetteRequest } from '../message/message';
import type { PASS_THROUGH } from '../options/arguments';
import { expecting } from '../options/check';
import { History } from '../scope/history';
import type { Reply } from '../scope/scope';
import { checkConditions, type Conditions, unmetCondition } from './conditions';
import { prepare, type ReplyOutcome, type Responder, type StubReply, type StubRequest } from './reply';

/** A request that stubs saw, with what came of it. */
export interface StubCall extends Call {
  /** The request, with the `params` of the URL pattern. */
  request: StubRequest;
}

/** One stub. */
export interface Stub {
  /** The requests that it answered, in the order sent. */
  readonly calls: StubCall[];
}

type Prepared = ReturnType<typeof prepare>;

const aMethod = expecting(
  'a method name or ANY',
  (value) => value === ANY || (typeof value === 'string' && TOKEN.test(value)),
);
const aUrlPattern = expecting('a URL, //host/path, /path, a RegExp or ANY', isUrlPattern);
const notAnEmptyList = expecting(
  'a list with at least one entry',
  (value) => !Array.isArray(value) || value.length > 0,
);

/** A fixed answer is checked at once. A function's answer can be checked only when it is given. */
function prepareEntry(entry: ReplyOutcome | Responder, place: string): Prepared | Responder {
  return typeof entry === 'function' ? entry : prepare(entry, place);
}

function prepareReplies(reply: StubReply): (Prepared | Responder)[] {
  if (Array.isArray(reply)) return reply.map((entry, index) => prepareEntry(entry, `reply[${index}]`));
  return [prepareEntry(reply as ReplyOutcome | Responder, 'reply')];
}

/** A method and a URL pattern, with conditions and replies. */
export class StubEntry {
  readonly history = new History();
  readonly method: string | typeof ANY;
  private readonly matchUrl: UrlMatcher;
  private readonly replies: (Prepared | Responder)[];
  private used = 0;

  constructor(
    method: string | typeof ANY,
    readonly url: UrlPattern,
    reply: StubReply,
    private readonly conditions: Conditions,
    caseSensitive: boolean,
  ) {
    aMethod(method, "The stub's method");
    aUrlPattern(url, "The stub's URL");
    checkConditions(conditions, 'conditions');
    notAnEmptyList(reply, "The stub's reply");
    this.method = method === ANY || /^(\*|any)$/i.test(method) ? ANY : method.toUpperCase();
    this.matchUrl = compileUrlPattern(url, {
      caseSensitive: conditions.caseSensitive ?? caseSensitive,
      exactQuery: conditions.exactQuery,
    });
    this.replies = prepareReplies(reply);
  }

  /** Why it can't answer a request, going by the method and the URL, or `undefined` if it might. */
  ruledOut({ method, uri }: CassetteRequest): string | undefined {
    const match = this.matchUrl(uri);
    if (typeof match === 'string') return match;
    if (this.method !== ANY && this.method !== method.toUpperCase()) return 'the method differs';
    const times = this.conditions.times ?? Infinity;
    return this.used >= times ? `it is used up, with times: ${times}` : undefined;
  }

  /** The answer to a whole request, or the reason why it gives none. */
  async answer(exchange: Exchange): Promise<Reply | typeof PASS_THROUGH | string> {
    const { when } = this.conditions;
    const unmet = this.ruledOut(exchange.request) ?? unmetCondition(this.conditions, exchange.request);
    if (unmet) return unmet;
    const params = this.matchUrl(exchange.request.uri);
    const request = Object.assign(exchange.request, { params }) as StubRequest;
    if (when) {
      const isAccepted = await when(request);
      if (!isAccepted) return 'its when function refused it';
      // Another request may have used the stub up while `when` was awaited.
      const lateReason = this.ruledOut(request);
      if (lateReason) return lateReason;
    }

    const lastIndex = this.replies.length - 1;
    const entry = this.replies[Math.min(this.used, lastIndex)]!;
    this.used++;
    if (typeof entry !== 'function') {
      this.history.add(exchange);
      return entry;
    }
    const outcome = await entry(request);
    if (outcome === undefined) {
      this.used--;
      return 'its function gave no reply';
    }
    this.history.add(exchange);
    return prepare(outcome, "The stub function's reply");
  }
}
