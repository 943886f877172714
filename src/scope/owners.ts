import type { CassetteRequest } from '../message/message';
import type { Activity } from './activity/activity';
import { activityOf } from './activity/activity';
import type { PendingRequest } from './pending';
import { type Answerer, Scope } from './scope';

/** The scopes that one request belongs to. One of them at a time holds it among its pending requests. */
export class Owners {
  private holder?: Scope;
  private doneListener?: () => void;

  constructor(
    private readonly request: PendingRequest,
    /** The innermost first. Some, such as nock, are not scopes. */
    private readonly answerers: Answerer[],
  ) {}

  get label(): string | undefined {
    return this.holder?.label;
  }

  /** What the holder's code is waiting for, where that is followed. */
  get activity(): Activity | undefined {
    return this.holder && activityOf(this.holder);
  }

  /** The scope that is asked holds the request. While anything else is asked, the innermost scope does. */
  handTo(answerer: Answerer): void {
    const scope = answerer instanceof Scope ? answerer : this.scopes()[0];
    if (scope === this.holder) return;
    this.markDone();
    this.holder = scope;
    scope?.pending.add(this.request);
  }

  /** The holder need not wait for the request any longer. */
  markDone(): void {
    this.holder?.pending.delete(this.request);
    this.doneListener?.();
  }

  /** Calls `listener` each time that a holder is done with it, in place of any earlier listener. */
  onDone(listener: () => void): void {
    this.doneListener = listener;
  }

  /** Fails the holder, or else the innermost scope, and gives the error back. */
  fail(error: Error): Error {
    const scope = this.holder ?? this.scopes()[0];
    scope?.fail(error);
    return error;
  }

  /** The request's method and URI, without secrets, as the outermost scope words them. */
  describe(request: CassetteRequest): string {
    const outermost = this.scopes().at(-1);
    return outermost?.describe(request) ?? request.method;
  }

  private scopes(): Scope[] {
    return this.answerers.filter((answerer) => answerer instanceof Scope);
  }
}
