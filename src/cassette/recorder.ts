import type { MatchRules } from '../matching/rules';
import type { Interaction } from '../message/interaction';
import { changed, type Message } from '../message/message';
import { withTrueLengths } from '../message/wire';
import { notify } from '../platform/notices';
import type { Exchange } from '../scope/exchange';
import type { Call } from '../scope/scope';
import { Concealer } from '../secrets/conceal';
import type { SecretPolicy } from '../secrets/policy';
import { describeFixes, suspectsIn } from '../secrets/suspects';
import { displayPath, refuseCaseClash } from '../storage/names';
import { saveCassette } from '../storage/save';
import { applyHook } from './hooks';
import type { Settings } from './options';
import { keepUnchanged } from './unchanged';

/** How a recording joins the file. */
export interface SaveOptions {
  replaces: boolean;
  /** Interactions that keep their old text still get a new `recordedAt`. */
  renews: boolean;
  /** Every call of the run. The secrets of a replayed request are secrets too. */
  calls: Call[];
}

function withoutOriginal<T extends Message>(message: T): T {
  return message.original ? changed(message, { original: undefined } as Partial<T>) : message;
}

/** Gathers what a run records, and saves it without its secrets. */
export class Recorder {
  private readonly path: string;
  private readonly settings: Settings;
  private readonly rules: MatchRules;
  private readonly policy: SecretPolicy;
  private exchanges: Exchange[] = [];
  private saved?: Interaction[];

  constructor(path: string, settings: Settings, rules: MatchRules, policy: SecretPolicy) {
    this.path = path;
    this.settings = settings;
    this.rules = rules;
    this.policy = policy;
  }

  /** Takes on a request that is about to go live. */
  add(exchange: Exchange): void {
    this.exchanges.push(exchange);
  }

  /** What has been recorded so far, in the order sent. After the save, it is as in the file. */
  get interactions(): Interaction[] {
    return this.saved ?? this.exchanges.filter(({ capture, isTooLarge }) => capture?.isDone && !isTooLarge).sort((a, b) => a.number - b.number).map(({ call, capture }) => ({
      ...call,
      recordedAt: new Date(capture!.startedAt),
      ...(this.settings.timing && { timing: capture!.timing() }),
    }));
  }

  /** Writes the cassette. */
  async save({ replaces, renews, calls }: SaveOptions): Promise<void> {
    const { path, settings, rules } = this;
    const concealer = new Concealer(this.policy);
    let fresh = this.interactions;
    // A hook may delete the header that shows a value to be a secret, and leave its echo.
    if (settings.beforeRecord || calls.length > fresh.length) for (const call of calls) concealer.learn(call);
    if (settings.beforeRecord) fresh = (await applyHook(fresh, settings.beforeRecord, 'beforeRecord')).map(withTrueLengths);
    if (settings.preserveExactBodyBytes === false) {
      fresh = fresh.map((interaction) => ({ ...interaction, request: withoutOriginal(interaction.request), response: interaction.response && withoutOriginal(interaction.response) }));
    }
    if (!settings.storage) refuseCaseClash(settings.dir, path);

    let added: Interaction[] = [];
    await saveCassette(path, (current) => {
      const old = current?.interactions ?? [];
      const kept = replaces ? [] : old;
      const all = concealer.conceal([...kept, ...fresh]);
      added = all.slice(kept.length);
      return replaces ? keepUnchanged(old, all, rules, renews) : all;
    }, settings.storage);
    [this.saved, this.exchanges] = [added, []];
    this.warn(added, concealer.standIns);
  }

  private warn(added: Interaction[], standIns: Set<string>): void {
    const label = displayPath(this.path);
    if (standIns.size > 0) {
      notify(`${label}: the value of ${[...standIns].map((slot) => slot.replace(':', ' ')).join(', ')} also stood in a response, and was removed there too. Replay gives a stable stand-in for it.`);
    }
    const suspects = this.settings.redact === false ? [] : added.flatMap(suspectsIn);
    if (suspects.length > 0) notify(`${label} may hold a secret: ${[...new Set(suspects.map(({ what }) => what))].join(', ')}. ${describeFixes(suspects)}`);
  }
}
