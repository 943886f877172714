import { hookChildren } from '../children/spawn-hooks';
import { CassetteError, codeOf, messageOf } from '../errors';
import type { Exchange } from '../exchange/exchange';
import type { Call, Interaction } from '../message/interaction';
import type { CassetteRequest } from '../message/message';
import { isLoopback, splitUri } from '../message/uri';
import { perfHooks } from '../platform/builtins';
import { notify } from '../platform/notices';
import { OTHER_RUNTIME } from '../platform/realm';
import { displayPath } from '../project/names';
import { isLearner, trial } from '../project/trial';
import { isSummedUp, logEvent, logSent } from '../project/usage';
import { Activity } from '../scope/activity/activity';
import type { Thrown } from '../scope/failures';
import { History } from '../scope/history';
import { IgnoreList } from '../scope/ignore';
import { gists } from '../scope/miss-error';
import { isOwnServer } from '../scope/own-servers';
import { RefusingScope } from '../scope/refusing-scope';
import { Scope, type Verdict, WAIT } from '../scope/scope';
import { setShift } from '../scope/shifted-time';
import type { Settings } from './config/settings';
import { Deck, type DeckHost } from './deck';
import { watchForExit } from './explain/exit-notice';
import { lateError } from './explain/refusals';
import { open, type Opened, type Wanted } from './open';
import { needsClock, ReplayClock } from './replay/clock';
import { type OpenedShared, openShared, SharedDecks } from './shared';

const LONG_IDLE_MS = 400;
const OFF: Verdict = { kind: 'pass', why: 'live, since the mode is off' };

/** All that a cassette has opened: its own file, and those that it shares with other tests. */
export interface Loaded {
  opened: Opened;
  shared: OpenedShared[];
}

export async function load(wanted: Wanted, settings: Settings): Promise<Loaded> {
  const opened = await open(wanted, settings);
  return { opened, shared: settings.shared ? await openShared(opened) : [] };
}

/** A cassette follows its code where it may record a race, has one to replay, or skips waits. */
function activityFor(scope: Scope, { settings, plan, interactions, isAutomatic }: Opened): Activity | undefined {
  const hasGap = ({ order }: Interaction): boolean => Object.values(order ?? {}).some(({ gap }) => gap);
  const followsWork = settings.clock === 'fast' || interactions.some(hasGap);
  const isNeeded = followsWork || plan.records || interactions.some(({ late }) => late);
  return isNeeded && !OTHER_RUNTIME ? new Activity(scope, { followsWork, needsContext: isAutomatic }) : undefined;
}

/** An open cassette. It decides which deck a request is for, and whether they save when it closes. */
export class CassetteScope extends Scope implements DeckHost {
  override readonly isCassette = true;
  declare coversChildren?: boolean;
  declare refusesForbidden?: boolean;
  opened!: Opened;
  clock?: ReplayClock;
  private readonly history = new History();
  /** Most tests have no file and send nothing, and so need no deck. */
  private ownDeck?: Deck;
  private shared?: SharedDecks;
  private ignored!: IgnoreList;
  /** What the decks have answered, where they may yet be replaced. */
  private readonly answered?: Exchange[];
  /** Why nothing is to be saved, where the scope itself has not failed. */
  private withheld?: 'failed' | 'discarded';
  /** How long the process had been idle at the first and the latest replayed request. */
  private idle?: { atFirst: number; atLatest: number };
  private activity?: Activity;

  constructor(loaded: Loaded) {
    super();
    if (loaded.opened.isAutomatic) this.answered = [];
    this.reload(loaded);
    logEvent(loaded.opened.path, { event: 'began' });
    if (!this.isOff && !loaded.opened.isAutomatic) watchForExit(this);
    this.finalizers.push(
      () => (this.clock ? this.clock.stop() : setShift(this, undefined)),
      () => this.activity?.stop(),
      () => this.ownDeck?.review() ?? this.shared?.review(),
    );
  }

  /** What replays and records its own file. */
  get deck(): Deck {
    this.ownDeck ??= new Deck(this.opened, this);
    return this.ownDeck;
  }

  get label(): string {
    return displayPath(this.opened.path);
  }

  get allowMisses(): boolean {
    return Boolean(this.opened.settings.allowMisses);
  }

  get isOff(): boolean {
    return this.opened.settings.mode === 'off';
  }

  get records(): boolean {
    return this.opened.plan.records;
  }

  get calls(): Call[] {
    return this.history.calls;
  }

  /** Goes on with the files as they were opened under other options. The requests so far count as made under those. */
  reload({ opened, shared }: Loaded): void {
    const { settings, exists, plan } = opened;
    this.clock?.stop();
    this.activity?.stop();
    this.activity = activityFor(this, opened);
    const onlyReplays = exists && plan.replays && !plan.records;
    this.clock = onlyReplays && needsClock(opened) ? new ReplayClock(this, opened) : undefined;
    // Only what is learning is tried on another day.
    if (trial && !this.clock) setShift(this, exists && isLearner(opened.path) ? undefined : 0);
    this.coversChildren = settings.mode !== 'off' && settings.children;
    if (this.coversChildren) hookChildren();
    this.refusesForbidden = settings.forbidden === 'refuse';
    this.ignored = new IgnoreList(settings, this);
    // What went live to be verified is not to be saved under another mode.
    if (this.ownDeck?.verifier && !plan.verifies) this.answered?.splice(0);
    this.opened = opened;
    this.ownDeck = exists ? new Deck(opened, this) : undefined;
    this.shared = shared.length > 0 ? new SharedDecks(shared, this) : undefined;
    for (const exchange of this.answered ?? []) this.deckFor(exchange).adopt(exchange);
  }

  get isDiscarded(): boolean {
    return this.withheld === 'discarded';
  }

  override withhold(reason: 'failed' | 'discarded'): void {
    this.withheld ??= reason;
  }

  answer(exchange: Exchange): Verdict {
    const live = this.isOff ? OFF : this.ignored.verdict(exchange);
    if (live && live.kind !== 'pass') return live;
    if (live && isSummedUp) this.noteSent(exchange);
    if (live) return (this.refusesForbidden && exchange.forbiddenWith) || live;
    const verdict = this.deckFor(exchange).answer(exchange);
    if (verdict === WAIT || verdict === exchange.forbiddenWith) return verdict;
    if (isSummedUp) this.noteIdleTime();
    this.history.add(exchange);
    this.answered?.push(exchange);
    return verdict;
  }

  override successor(): Scope | undefined {
    const { plan, policy } = this.opened;
    if (this.isOff || plan.records || plan.verifies) return undefined;
    const { label } = this;
    return new RefusingScope(this.ignored, policy, (request) => lateError(request, label));
  }

  ignores(uri: string): boolean {
    return this.isOff || this.ignored.covers(uri);
  }

  override ignoresAllOf(origin: string): boolean {
    return this.isOff || this.ignored.coversAllOf(origin);
  }

  sendsLive(origin: string): boolean {
    if (this.opened.plan.verifies) return true;
    return this.ignores(`${origin}/`) || (this.records && this.opened.interactions.length === 0);
  }

  httpVersionsAt(origin: string): string[] {
    const { rules, interactions } = this.opened;
    const { host } = splitUri(origin);
    const anyHost = !rules.parts.includes('host');
    return interactions
      .filter(({ request }) => anyHost || splitUri(request.uri).host === host)
      .map(({ response }) => response?.httpVersion ?? '1.1');
  }

  describe(request: CassetteRequest): string {
    return this.deck.redactor.describe(request);
  }

  async finish(failure: Thrown | undefined): Promise<void> {
    const { path } = this.opened;
    logEvent(path, { event: 'ended' });
    if (this.failure && codeOf(this.failure) === 'ERR_CASSETTE_MISS') {
      logEvent(path, { event: 'missed', gist: gists.get(this.failure) });
    }
    if (failure || this.withheld === 'failed') logEvent(path, { event: 'failed', endsTest: this.opened.isAutomatic });
    else if (this.opened.exists && this.calls.length === 0 && !this.withheld) logEvent(path, { event: 'idle' });
    const idle = this.idle && this.idle.atLatest - this.idle.atFirst;
    if (idle && idle > LONG_IDLE_MS) logEvent(path, { event: 'waited', idle });
    this.shared?.setAside();
    if (this.isDiscarded) return;
    if (this.opened.plan.verifies) return this.verify(Boolean(failure || this.withheld));
    if (failure || this.withheld) return this.ownDeck?.finishFailed();
    try {
      if (this.shared) await this.shared.save();
      if (this.ownDeck) await this.ownDeck.finish();
    } catch (error) {
      logEvent(path, { event: 'failed', endsTest: this.opened.isAutomatic });
      throw error;
    }
  }

  private noteIdleTime(): void {
    const { plan, settings } = this.opened;
    if (plan.records || plan.verifies || settings.clock === 'fast' || settings.timing || OTHER_RUNTIME) return;
    const { idleTime } = perfHooks().performance.nodeTiming;
    this.idle = { atFirst: this.idle?.atFirst ?? idleTime, atLatest: idleTime };
  }

  /** A request that is no cassette's would go live in each later run too. The app under test is meant to. */
  private noteSent(exchange: Exchange): void {
    const { request, socketPath } = exchange;
    const isLocal = socketPath !== undefined || isLoopback(request.uri);
    if (!(this.isOff ? isOwnServer(request.uri, socketPath) : isLocal)) logSent(request);
  }

  /** Drift fails a test that has passed. Beside a test's own failure, which it may explain, it is a notice. */
  private async verify(hasFailed: boolean): Promise<void> {
    try {
      const messages: string[] = [];
      for (const { verifier } of [this.deck, ...(this.shared?.all ?? [])]) {
        const message = await verifier?.verify(this.calls);
        if (message) messages.push(message);
      }
      if (this.calls.length > 0) logEvent(this.opened.path, { event: 'verified' });
      if (messages.length > 0) throw new CassetteError('ERR_CASSETTE_DRIFT', messages.join('\n\n'));
    } catch (error) {
      if (!hasFailed) throw error;
      notify(messageOf(error));
    }
  }

  /** A cassette that has a shared request from before it was shared still answers it. */
  private deckFor({ request }: Exchange): Deck {
    const shared = this.shared?.deckFor(request);
    if (!shared) return this.deck;
    return !this.records && this.deck.player.hasRecordingAt(request) ? this.deck : shared;
  }
}
