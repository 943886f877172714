import type { MatchRules } from '../matching/rules';
import { type Interaction, mapMessages } from '../message/interaction';
import { withoutOriginal } from '../message/message';
import { withTrueLengths } from '../message/wire';
import { notify } from '../platform/notices';
import type { Call } from '../scope/call';
import type { Exchange } from '../scope/exchange';
import { escapeLookalikes } from '../secrets/remove/placeholders';
import { SecretRemover } from '../secrets/remove/secret-remover';
import { refuseCaseClash } from '../storage/names';
import { saveCassette } from '../storage/save';
import { applyHook } from './hooks';
import type { Opened } from './open';
import { saveNotices } from './save-notices';
import { keepUnchanged } from './unchanged';

function isRecorded({ capture, isTooLarge }: Exchange): boolean {
  return Boolean(capture?.isDone) && !isTooLarge;
}

/** Gathers what a run records, and saves it without its secrets. */
export class Recorder {
  private readonly opened: Opened;
  private readonly rules: MatchRules;
  private exchanges: Exchange[] = [];
  private saved?: Interaction[];

  constructor(opened: Opened, rules: MatchRules) {
    this.opened = opened;
    this.rules = rules;
  }

  /** Takes on a request that is about to go live. */
  add(exchange: Exchange): void {
    this.exchanges.push(exchange);
  }

  /** Whether there is anything to save. */
  get hasRecorded(): boolean {
    return this.exchanges.some(isRecorded);
  }

  /** What has been recorded so far, in the order sent. After the save, it is as in the file. */
  get interactions(): Interaction[] {
    return (
      this.saved ??
      this.exchanges
        .filter(isRecorded)
        .sort((a, b) => a.number - b.number)
        .map(({ call, capture }) => ({
          ...call,
          recordedAt: this.opened.openedAt,
          ...(this.opened.settings.timing && { timing: capture!.timing() }),
        }))
    );
  }

  /** Writes the cassette. `calls` are all of the run's, since the secrets of a replayed request are secrets too. */
  async save(calls: Call[]): Promise<void> {
    const {
      path,
      settings,
      policy,
      plan: { replaces },
      isExpired,
    } = this.opened;
    const remover = new SecretRemover(policy);
    let fresh = escapeLookalikes(this.interactions, policy);
    // A hook may delete the header that shows a value to be a secret, and leave its echo.
    if (settings.beforeRecord || calls.length > fresh.length) for (const call of calls) remover.learn(call);
    if (settings.beforeRecord) {
      fresh = (await applyHook(fresh, settings.beforeRecord, 'beforeRecord')).map(withTrueLengths);
    }
    if (settings.preserveExactBodyBytes === false) {
      fresh = fresh.map((interaction) => mapMessages(interaction, withoutOriginal));
    }
    if (!settings.storage) refuseCaseClash(settings.dir, path);

    let added: Interaction[] = [];
    let standIns: string[] = [];
    await saveCassette(
      path,
      (current) => {
        const old = current?.interactions ?? [];
        const kept = replaces ? [] : old;
        const all = remover.remove([...kept, ...fresh]);
        added = all.slice(kept.length);
        standIns = [...remover.standIns];
        if (!replaces) return all;
        // Old text may hold, in a place that counts as noise, what has since been named a secret.
        const clean = remover.remove(old).filter((interaction, index) => interaction === old[index]);
        return keepUnchanged(clean, all, this.rules, isExpired);
      },
      settings.storage,
    );
    this.saved = added;
    this.exchanges = [];
    for (const notice of saveNotices(this.opened, { fresh, added, standIns })) notify(notice);
  }
}
