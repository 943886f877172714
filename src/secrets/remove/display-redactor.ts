import type { Interaction } from '../../message/interaction';
import type { CassetteRequest } from '../../message/message';
import { printable } from '../../platform/notices';
import type { SecretPolicy } from '../policy';
import { SecretRemover } from './secret-remover';

/** The latest calls may have been still under way when they were last looked at. */
const LOOK_AGAIN = 100;

/** Takes secrets out of what an error or a log shows: the request's own, and those of every call so far. */
export class DisplayRedactor {
  private readonly remover: SecretRemover;
  private readonly calls: readonly Interaction[];
  private learned = 0;

  /** `calls` is a list that grows. */
  constructor(policy: SecretPolicy, calls: readonly Interaction[]) {
    this.remover = new SecretRemover(policy);
    this.calls = calls;
  }

  /** The requests as they may be shown. */
  show(requests: CassetteRequest[]): CassetteRequest[] {
    for (const call of this.calls.slice(Math.max(this.learned - LOOK_AGAIN, 0))) this.remover.learn(call);
    this.learned = this.calls.length;
    return this.remover.remove(requests.map((request) => ({ request }))).map(({ request }) => request);
  }

  /** A request's method and URI, on one line. */
  describe(request: CassetteRequest): string {
    const { method, uri } = this.show([request])[0]!;
    return printable(`${method} ${uri}`);
  }
}
