import type { Exchange } from '../../exchange/exchange';
import { type Moment, watchEventLoop } from '../../exchange/moments';
import { unknownAfterEdit } from '../../matching/knowledge';
import { NormalRequest } from '../../matching/normal-request';
import { MatchRules } from '../../matching/rules';
import { withSteadyHandshake } from '../../message/conversation';
import { type Call, type Interaction, mapMessages } from '../../message/interaction';
import { type CassetteRequest, changed, withoutOriginal } from '../../message/message';
import { withTrueLengths } from '../../message/wire';
import { noteOrder, type Timed } from '../../order/note-order';
import { now } from '../../platform/clock';
import { displayPath, refuseCaseClash } from '../../project/names';
import { isSummedUp, logEvent } from '../../project/usage';
import type { SocketNames } from '../../scope/socket-names';
import { remember } from '../../secrets/find/known';
import { escapeLookalikes } from '../../secrets/remove/placeholders';
import { SecretRemover } from '../../secrets/remove/secret-remover';
import type { Revision } from '../../storage/revision';
import { saveCassette } from '../../storage/save';
import type { Bindings } from '../../variables/made-up/bindings';
import { applyHook } from '../config/hooks';
import { noteRenewed } from '../explain/broken-tests';
import { sealedError } from '../explain/refusals';
import { tellOfSave } from '../explain/save-notices';
import type { Opened } from '../open';
import type { Recording } from '../replay/recording';
import { noteSaved, spreadSecrets } from './late-secrets';
import { type Fresh, type Kept, merge, type Merged, type Run } from './merge';
import { RecordedSize } from './recorded-size';
import { refuseIfWorse } from './worse';

function isRecorded({ capture, isTooLarge }: Exchange): boolean {
  return Boolean(capture?.isDone) && !isTooLarge;
}

/** Gathers what a run records and uses, and saves it without its secrets. */
export class Recorder {
  private exchanges: Exchange[] = [];
  /** The saved interactions that the run has used, where it may record, with when their pieces arrived. */
  private readonly replayed: (Kept & Pick<Timed, 'start' | 'pieces'>)[] = [];
  /** The requests that take the place of saved ones, by the index of those. */
  private readonly accepted = new Map<number, CassetteRequest>();
  private saved?: Interaction[];
  private readonly size: RecordedSize;

  constructor(
    private readonly opened: Opened,
    private readonly bindings: Bindings | undefined,
    private readonly sockets: SocketNames,
  ) {
    this.size = new RecordedSize(opened);
  }

  /** Takes on a request that is about to go live. */
  add(exchange: Exchange): void {
    const previous = this.exchanges.at(-1);
    if (previous && !previous.capture?.isDone) watchEventLoop();
    this.exchanges.push(exchange);
    this.size.add(exchange);
  }

  /** Set once it is known that what was recorded does not fit in a file. */
  get sizeError(): Error | undefined {
    return this.size.error;
  }

  /** Notes that a recording has answered a request. Gives a log for when its pieces arrive. */
  keep({ number: turn }: Exchange, { number }: Recording): Map<string, Moment> {
    watchEventLoop();
    const pieces = new Map<string, Moment>();
    this.replayed.push({ turn, index: this.opened.savedIndexes[number - 1]!, start: { turn, time: now() }, pieces });
    return pieces;
  }

  /** Has `request` saved in the place of a recording's own. */
  accept({ number }: Recording, request: CassetteRequest): void {
    this.accepted.set(this.opened.savedIndexes[number - 1]!, request);
  }

  get hasRecorded(): boolean {
    return this.exchanges.some(isRecorded);
  }

  /** Whether a save would change the file. */
  get hasChanges(): boolean {
    const { plan, exists, foreign, saved } = this.opened;
    if (this.hasRecorded || this.accepted.size > 0) return true;
    // A test that sends nothing may have returned early, as for lack of a key.
    if (!plan.replaces || !exists || foreign || this.replayed.length === 0) return false;
    if (saved.some(({ unordered }) => unordered)) return true;
    const kept = this.replayed.toSorted((a, b) => a.turn - b.turn);
    // Requests that overlap may be sent in any order.
    if (kept.length === saved.length && saved.some(({ order }) => order)) return false;
    return kept.length !== saved.length || kept.some(({ index }, at) => index !== at);
  }

  /** What has been recorded so far, in the order sent. After the save, it is as in the file. */
  get interactions(): Interaction[] {
    return this.saved ?? this.recorded().fresh.map(({ interaction }) => interaction);
  }

  /** Has what `calls` show to be a secret removed from this process's other cassettes, though this one is not saved. */
  shareSecrets(calls: Interaction[]): Promise<void> {
    return spreadSecrets(this.removerFor(calls));
  }

  /** Has the secrets of what was recorded removed from every cassette that this process saves from now on. */
  rememberSecrets(): void {
    remember(this.removerFor(this.interactions).findings.shown.values());
  }

  /** Whether the file holds a value that `calls` show to be a secret. */
  wouldRemoveMore(calls: Call[]): boolean {
    const { saved } = this.opened;
    return this.removerFor(calls)
      .remove(saved)
      .some((interaction, index) => interaction !== saved[index]);
  }

  /**
   * Writes the cassette. `calls` are all of the run's, since the secrets of a replayed request are secrets too. A run
   * that `wasCutShort` has not shown which recordings are no longer used.
   */
  async save(calls: Call[], wasCutShort = false): Promise<void> {
    const { path, settings, policy, plan } = this.opened;
    if (this.sizeError) throw this.sizeError;
    const remover = new SecretRemover(policy);
    const { fresh: recorded, reordered } = this.recorded();
    const fresh = await this.prepareFresh(recorded, calls, remover);
    if (!settings.storage) refuseCaseClash(settings.dir, path);

    const run = {
      opened: this.opened,
      remover,
      fresh,
      kept: plan.prunes && wasCutShort ? this.keptWithUnused() : this.replayed,
      reordered,
      accepted: await this.prepareAccepted(),
    };
    let merged!: Merged;
    const revise: Revision = (current) => {
      merged = merge(current?.interactions ?? [], run);
      refuseIfWorse(this.opened, merged);
      if (remover.sealedSecret) throw sealedError(displayPath(path), remover.sealedSecret);
      return merged.all;
    };
    await saveCassette(path, revise, settings.storage);
    noteRenewed(this.opened, merged);
    await spreadSecrets(remover);
    noteSaved(this.opened, merged.all);
    this.saved = merged.added.map(({ saved }) => saved);
    this.exchanges = [];
    logEvent(path, {
      event: 'written',
      accepted: this.accepted.size,
      secrets: isSummedUp ? remover.removedIn(merged.all) : [],
    });
    tellOfSave(this.opened, merged);
  }

  private removerFor(calls: Interaction[]): SecretRemover {
    const remover = new SecretRemover(this.opened.policy);
    for (const call of calls) remover.learn(call);
    return remover;
  }

  private recorded(): Pick<Run, 'fresh' | 'reordered'> {
    const { settings, openedAt, saved, plan } = this.opened;
    const inOrderSent = this.exchanges.filter(isRecorded).sort((a, b) => a.number - b.number);
    const run = inOrderSent.map(({ number, call, capture, socketPath, sentAt }): Timed => {
      const interaction = withSteadyHandshake({ ...call, recordedAt: openedAt });
      if (socketPath) interaction.request = changed(interaction.request, { socket: this.sockets.nameOf(socketPath) });
      if (settings.timing) interaction.timing = capture!.timing();
      if (settings.clock) interaction.answeredAt = new Date(capture!.answeredAt);
      const pieces = capture!.pieceMoments();
      const late = capture!.lateness(pieces);
      if (late) interaction.late = late;
      return { interaction, start: { turn: number, time: capture!.startedAt }, pieces, sentAt };
    });
    // What was replayed takes its place anew, among what was recorded beside it.
    const replayed = this.replayed.map(({ index, start, pieces }): Timed => ({
      interaction: { ...saved[index]!, order: undefined },
      start,
      pieces,
    }));
    noteOrder([...run, ...replayed], plan.replays || plan.shares ? saved : []);
    const hasOverlapped = run.some(({ interaction }) => interaction.order);
    return {
      fresh: run.map(({ start, interaction }) => ({ turn: start.turn, interaction })),
      reordered: new Map(
        hasOverlapped ? replayed.map(({ interaction }, at) => [this.replayed[at]!.index, interaction]) : [],
      ),
    };
  }

  /** Only the request is new, though `beforeRecord` is shown it beside its response. */
  private async prepareAccepted(): Promise<Map<number, Interaction>> {
    const { saved, policy, openedAt } = this.opened;
    const prepared = new Map<number, Interaction>();
    for (const [index, request] of this.accepted) {
      const [escaped] = escapeLookalikes([withSteadyHandshake({ request })], policy);
      const whole = { ...saved[index]!, request: escaped!.request };
      const edited = await this.edited(whole);
      const sized = withTrueLengths({ request: (edited ?? whole).request });
      prepared.set(index, { ...saved[index]!, request: sized.request, acceptedAt: openedAt });
    }
    return prepared;
  }

  /** What `beforeRecord` leaves of an interaction. The fields that it took from the request are noted as unknown. */
  private async edited(interaction: Interaction): Promise<Interaction | undefined> {
    const { settings, policy } = this.opened;
    if (!settings.beforeRecord) return interaction;
    const edited = await applyHook(interaction, settings.beforeRecord, 'beforeRecord');
    if (!edited) return undefined;
    const rules = new MatchRules(settings.matchOn);
    const [sent, left] = [interaction, edited].map(({ request }) => new NormalRequest(request, rules, policy.blank));
    const unknown = unknownAfterEdit(sent!, left!);
    return unknown ? { ...edited, request: changed(edited.request, { unknown }) } : edited;
  }

  private keptWithUnused(): Kept[] {
    const used = new Set(this.replayed.map(({ index }) => index));
    const unused = [...this.opened.saved.keys()].filter((index) => !used.has(index));
    return [...this.replayed, ...unused.map((index) => ({ turn: Number.MAX_SAFE_INTEGER, index }))];
  }

  /** What was recorded, as it is to be saved but for its secrets. */
  private async prepareFresh(recorded: Fresh[], calls: Call[], remover: SecretRemover): Promise<Fresh[]> {
    const { policy, settings } = this.opened;
    const { beforeRecord } = settings;

    // A hook may delete the header that shows a value to be a secret, and leave its echo.
    if (beforeRecord || calls.length > recorded.length || this.opened.plan.shares) {
      // What the accept mode replays is in the file, which the save searches anyway.
      for (const call of calls) remover.learn(this.opened.plan.accepts ? { ...call, response: undefined } : call);
    }
    const escaped = escapeLookalikes(
      recorded.map(({ interaction }) => interaction),
      policy,
    );
    const fresh: Fresh[] = [];
    for (const [index, { turn }] of recorded.entries()) {
      const original = escaped[index]!;
      const edited = beforeRecord ? await this.edited(original) : original;
      if (!edited) continue;
      // One thing has one name in a cassette.
      const joined = this.bindings?.asRecorded(edited) ?? edited;
      const sized = joined === original ? joined : withTrueLengths(joined);
      const interaction = settings.preserveExactBodyBytes === false ? mapMessages(sized, withoutOriginal) : sized;
      fresh.push({ turn, interaction });
    }
    return fresh;
  }
}
