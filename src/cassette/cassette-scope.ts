import { CassetteError, CassetteMissError, messageOf } from '../errors';
import type { Interaction } from '../message/interaction';
import type { CassetteRequest } from '../message/message';
import { splitUri } from '../message/uri';
import { notify } from '../platform/notices';
import type { Exchange } from '../scope/exchange';
import { History } from '../scope/history';
import { IgnoreList } from '../scope/ignore';
import type { Thrown } from '../scope/outcome';
import { Scope, type Verdict, WAIT } from '../scope/scope';
import { isUpgrade, upgradeError } from '../scope/upgrade';
import { DisplayRedactor } from '../secrets/remove/display-redactor';
import { hasGivenStandIns, holdsStandIn } from '../secrets/restore/stand-ins';
import { displayPath } from '../storage/names';
import { foreignError } from '../storage/revision';
import { watchForExit } from './exit-notice';
import { Explainer } from './explainer';
import type { Opened } from './open';
import { type Choice, Player } from './player';
import { Recorder } from './recorder';
import { ReplayClock } from './replay-clock';
import { StaleReplies } from './stale-replies';

const OFF: Verdict = { kind: 'pass', why: 'live, since the mode is off' };
const RECORD: Verdict = { kind: 'record' };
const MAX_LISTED = 10;

function standInError(exchange: Exchange): CassetteError {
  return new CassetteError(
    'ERR_CASSETTE_STAND_IN',
    `${exchange.describe()} holds a stand-in for a secret that a replayed response gave, such as a token, ` +
      'which no server would accept. To get a real one, record again with CASSETTE_MODE=all.',
  );
}

/** An open cassette: it replays, records or misses each request, and saves when it closes. */
export class CassetteScope extends Scope {
  readonly allowMisses: boolean;
  readonly isOff: boolean;
  readonly records: boolean;
  readonly opened: Opened;
  readonly player: Player;
  readonly recorder: Recorder;
  readonly history = new History();
  private readonly ignored: IgnoreList;
  private readonly redactor: DisplayRedactor;
  private readonly explainer: Explainer;
  private readonly staleReplies: StaleReplies;
  private readonly clock?: ReplayClock;
  /** The requests that went live before all of their bodies could be searched for stand-ins. */
  private readonly unsearched: Exchange[] = [];
  /** Why nothing is to be saved, where the scope itself has not failed. */
  private withheld?: 'failed' | 'discarded';

  constructor(opened: Opened) {
    super();
    const { settings, policy, plan } = opened;
    this.opened = opened;
    this.allowMisses = Boolean(settings.allowMisses);
    this.isOff = settings.mode === 'off';
    this.records = plan.records;
    this.ignored = new IgnoreList(settings.ignore, settings.ignoreLocalhost);
    this.redactor = new DisplayRedactor(policy, this.history.calls);
    this.player = new Player(opened);
    this.recorder = new Recorder(opened, this.player.bindings);
    this.explainer = new Explainer(opened, this.player, this.redactor);
    this.staleReplies = new StaleReplies(this.player, this.explainer);
    if (settings.clock && opened.exists && plan.replays && !plan.records)
      this.clock = new ReplayClock(this, opened.recordedAt);
    if (!this.isOff) watchForExit(this);
    this.finalizers.push(
      () => this.findLateStandIn(),
      () => this.tellOfStale(),
    );
  }

  get label(): string {
    return displayPath(this.opened.path);
  }

  /** The saved interactions that no request has been answered with. */
  get unplayed(): Interaction[] {
    return this.player.unplayed.map(({ interaction }) => interaction);
  }

  /** Keeps the cassette from saving: its test has failed without throwing, or what it recorded is not wanted. */
  withhold(reason: 'failed' | 'discarded'): void {
    this.withheld = reason;
  }

  answer(exchange: Exchange): Verdict {
    if (this.isOff) return OFF;
    const ignored = this.ignored.verdict(exchange);
    if (ignored) return ignored;
    const verdict = isUpgrade(exchange.request) ? this.refuse(upgradeError(exchange)) : this.decide(exchange);
    if (verdict !== WAIT) this.history.add(exchange);
    return verdict;
  }

  ignores(uri: string): boolean {
    return this.isOff || this.ignored.covers(uri);
  }

  sendsLive(origin: string): boolean {
    return this.ignores(`${origin}/`) || (this.records && this.player.recordings.length === 0);
  }

  httpVersionsAt(origin: string): string[] {
    const { host } = splitUri(origin);
    const anyHost = !this.opened.rules.parts.includes('host');
    return this.opened.interactions
      .filter(({ request }) => anyHost || splitUri(request.uri).host === host)
      .map(({ response }) => response?.httpVersion ?? '1.1');
  }

  describe(request: CassetteRequest): string {
    return this.redactor.describe(request);
  }

  async finish(failure: Thrown | undefined): Promise<void> {
    if (this.withheld === 'discarded') return;
    if (failure || this.withheld) return this.finishFailed();
    const { settings, plan } = this.opened;
    if (this.recorder.hasChanges) await this.recorder.save(this.history.calls);
    if (settings.requireAllPlayed && !plan.prunes) this.checkPlayed();
  }

  private async finishFailed(): Promise<void> {
    if (!this.recorder.hasRecorded) return;
    if (this.opened.settings.saveOnError) {
      return this.recorder.save(this.history.calls, true).catch((error) => notify(messageOf(error)));
    }
    notify(
      `${this.label} was not saved, because the test failed. ` +
        'To keep what a failing test records, set saveOnError: true.',
    );
  }

  private decide(exchange: Exchange): Verdict {
    const { request, stage } = exchange;
    const { player, records } = this;
    const choice = player.choose(request, stage);
    // Whether an early reply is stale shows only when it is too late to record it anew.
    const isInDoubt = this.opened.plan.prunes && stage === 'slow' && choice?.recording.knowsBody;
    if (choice && !isInDoubt) return this.replay(exchange, choice);
    if (stage !== 'whole' && stage !== 'left' && !isInDoubt && this.needsBody(exchange)) return WAIT;
    if (!records) return { kind: 'miss', explain: () => this.explainer.miss(request) };
    return this.record(exchange);
  }

  /** A miss waits for the body, to show it. A client that sends no more until it has a response must not wait for ever. */
  private needsBody({ request, stage }: Exchange): boolean {
    const { player } = this;
    if (stage !== 'slow' && (!this.records || hasGivenStandIns())) return true;
    return player.recordings.length > 0 && player.mayAnswer(request);
  }

  private replay(exchange: Exchange, choice: Choice): Verdict {
    const { recording } = choice;
    const { response, error, timing } = this.player.play(choice, exchange.request);
    this.staleReplies.note(exchange.request, choice);
    if (!choice.isRepeat) this.recorder.keep(exchange, recording);
    this.clock?.reach(recording.interaction);
    const stopsUpload = response?.early && recording.interaction.request.partial;
    return {
      kind: 'reply',
      reply: { response, error, timing: this.opened.settings.timing ? timing : undefined, stopsUpload },
      why: `replayed from number ${recording.number}`,
    };
  }

  private record(exchange: Exchange): Verdict {
    const { foreign } = this.opened;
    if (foreign) return this.refuse(foreignError(this.label, foreign));
    if (hasGivenStandIns()) {
      if (holdsStandIn(exchange.request)) return { kind: 'refuse', error: this.fail(standInError(exchange)) };
      if (exchange.stage === 'slow') this.unsearched.push(exchange);
    }
    this.recorder.add(exchange);
    return RECORD;
  }

  private refuse(error: Error): Verdict {
    return { kind: 'refuse', error: this.allowMisses ? error : this.fail(error) };
  }

  private findLateStandIn(): Error | undefined {
    const exchange = this.unsearched.find(({ request }) => holdsStandIn(request));
    return exchange && standInError(exchange);
  }

  /** Where stale recordings are not to play, one that had to play early fails the cassette. */
  private tellOfStale(): Error | undefined {
    const { onStale } = this.opened.settings;
    const report = onStale === 'allow' ? undefined : this.staleReplies.report();
    if (report === undefined) return undefined;
    if (onStale === 'fail') return new CassetteMissError(report);
    notify(`${report}\nTo make this an error, set onStale: 'fail'. To silence it, set onStale: 'allow'.`);
    return undefined;
  }

  private checkPlayed(): void {
    const { unplayed, recordings } = this.player;
    if (unplayed.length === 0) return;
    const lines = unplayed
      .slice(0, MAX_LISTED)
      .map(({ number, interaction }) => `  ${number}. ${this.describe(interaction.request)}`);
    if (unplayed.length > MAX_LISTED) lines.push(`  and ${unplayed.length - MAX_LISTED} more`);
    throw new CassetteError(
      'ERR_CASSETTE_UNPLAYED',
      `${unplayed.length} of ${recordings.length} interactions in ${this.label} went unplayed, ` +
        `and requireAllPlayed is set:\n${lines.join('\n')}\n\n` +
        'If the code is right not to send them, record again with CASSETTE_MODE=all.',
    );
  }
}
