import { type Interaction, mapMessages } from '../../message/interaction';
import { type CassetteRequest, withStartOfBody } from '../../message/message';
import { lazyChunk } from '../../platform/dependencies';
import { lazy } from '../../platform/lazy';
import { printable } from '../../platform/notices';
import type { SecretPolicy } from '../policy';
import type { SecretRemover } from './secret-remover';

// eslint-disable-next-line @typescript-eslint/no-require-imports
const removerChunk = lazyChunk((): typeof import('./secret-remover') => require('./remover.js'));

/** The body of a response may still be on its way, if no more than this many calls have followed it. */
const RECENT = 8;

/** Takes secrets out of what an error or a log shows: the request's own, and those of every call so far. */
export class DisplayRedactor {
  /** It reads the environment, which a run without a message need not pay for. */
  private readonly remover: () => SecretRemover;
  /** The calls that have been learned in full, and how many at the front of the list are such. */
  private readonly learned = new WeakSet<Interaction>();
  private learnedCount = 0;

  /** `calls` is a list that grows. */
  constructor(
    policy: SecretPolicy,
    private readonly calls: readonly Interaction[],
  ) {
    this.remover = lazy(() => new (removerChunk().SecretRemover)(policy));
  }

  /** The requests as they may be shown. */
  show(requests: CassetteRequest[]): CassetteRequest[] {
    this.learnCalls();
    return this.remover()
      .remove(requests.map((request) => ({ request })))
      .map(({ request }) => request);
  }

  /** A request's method and URI, on one line. */
  describe(request: CassetteRequest): string {
    const { method, uri } = this.show([withStartOfBody(request)])[0]!;
    return printable(`${method} ${uri}`);
  }

  /** A call that is still under way may show more secrets later, so it is read again. */
  private learnCalls(): void {
    for (let at = this.learnedCount; at < this.calls.length; at++) {
      const call = this.calls[at]!;
      if (!this.learned.has(call)) this.remover().learn(mapMessages(call, withStartOfBody));
      const isOver =
        call.error || (call.response && (call.response.body.length > 0 || at < this.calls.length - RECENT));
      if (!isOver) continue;
      this.learned.add(call);
      if (at === this.learnedCount) this.learnedCount++;
    }
  }
}
