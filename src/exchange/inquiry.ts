import type { Exchange } from './exchange';
import type { Miss } from '../scope/misses';
import type { Owners } from '../scope/owners';
import { currentFrame, type Frame, runInFrame } from '../scope/ownership';
import { type Answer, type Answerer, Scope, type Verdict } from '../scope/scope';

export interface InquiryListener {
  /** Somebody answered, or everybody left the request to the network. */
  onAnswer(answer: Answer): void;
  /** Nobody answered, and these scopes count that as a miss. */
  onMisses(misses: Miss[]): void;
}

type Subject = Exchange & { readonly frame: Frame | undefined };

/** Asks each answerer in turn about one request, from the innermost out, until one answers. */
export class Inquiry {
  /** Whose turn it is. */
  private position = 0;
  private misses?: Miss[];
  private isAwaitingVerdict = false;
  private isClosed = false;

  constructor(
    private readonly exchange: Subject,
    private readonly answerers: Answerer[],
    private readonly owners: Owners,
    private readonly listener: InquiryListener,
  ) {}

  /** Goes as far as it can with what is known of the request. Call it again when more is known. */
  ask(): void {
    while (!this.isClosed && !this.isAwaitingVerdict) {
      const answerer = this.answerers[this.position];
      if (!answerer) return this.endUnanswered();
      if (answerer instanceof Scope && !answerer.isOpen) {
        this.position++;
        continue;
      }
      this.owners.handTo(answerer);
      const verdict = this.verdictOf(answerer);
      if (verdict instanceof Promise) return this.awaitVerdict(verdict, answerer);
      const asksNext = this.consider(verdict, answerer);
      if (!asksNext) return;
    }
  }

  /** The request has its answer, from here or not. Nobody more is asked, and an awaited verdict is dropped. */
  close(): void {
    this.isClosed = true;
    this.misses = undefined;
  }

  /** Asks in the async context that started the request. */
  private verdictOf(answerer: Answerer): Verdict | Promise<Verdict> {
    const { exchange } = this;
    try {
      if (exchange.frame === currentFrame()) return answerer.answer(exchange);
      return runInFrame(exchange.frame, () => answerer.answer(exchange));
    } catch (error) {
      return this.refusalFor(error);
    }
  }

  private awaitVerdict(pending: Promise<Verdict>, answerer: Answerer): void {
    this.isAwaitingVerdict = true;
    void pending
      .catch((error: unknown) => this.refusalFor(error))
      .then((verdict) => {
        this.isAwaitingVerdict = false;
        if (this.isClosed) return;
        const asksNext = this.consider(verdict, answerer);
        if (asksNext) this.ask();
      });
  }

  /** A user's matcher or callback threw, perhaps with a failed assertion. The test must see that. */
  private refusalFor(thrown: unknown): Verdict {
    const isObject = typeof thrown === 'object' && thrown !== null;
    const error = isObject ? (thrown as Error) : new Error(String(thrown));
    this.owners.fail(error);
    return { kind: 'refuse', error };
  }

  /** Acts on a verdict, and says whether to ask the next answerer. */
  private consider(verdict: Verdict, answerer: Answerer): boolean {
    switch (verdict.kind) {
      case 'wait':
        return false;
      case 'miss':
        this.misses ??= [];
        this.misses.push({ scope: answerer as Scope, explain: verdict.explain });
        this.position++;
        return true;
      case 'next':
        this.misses = undefined;
        this.position++;
        return true;
      default:
        this.listener.onAnswer(verdict);
        return false;
    }
  }

  private endUnanswered(): void {
    if (this.misses) this.listener.onMisses(this.misses);
    else this.listener.onAnswer({ kind: 'pass', why: 'passed through' });
  }
}
