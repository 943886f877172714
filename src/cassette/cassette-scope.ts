import { CassetteError, messageOf } from '../errors';
import { MatchRules } from '../matching/rules';
import type { Interaction } from '../message/interaction';
import type { CassetteRequest } from '../message/message';
import { splitUri } from '../message/uri';
import { notify } from '../platform/notices';
import type { Exchange } from '../scope/exchange';
import { History } from '../scope/history';
import { IgnoreList } from '../scope/ignore';
import { Scope, type Verdict, WAIT } from '../scope/scope';
import { isUpgrade, upgradeError } from '../scope/upgrade';
import { DisplayRedactor } from '../secrets/remove/display-redactor';
import { displayPath } from '../storage/names';
import { foreignError } from '../storage/revision';
import { explainMiss } from './miss';
import type { Opened } from './open';
import { Player } from './player';
import { Recorder } from './recorder';

const OFF: Verdict = { kind: 'pass', why: 'live, since the mode is off' };
const RECORD: Verdict = { kind: 'record' };
const MAX_LISTED = 10;
/** Finding the nearest recording reads them all, so a test that catches thousands of misses gets it for the first few. */
const MAX_EXPLAINED = 50;

/** An open cassette: it replays, records or misses each request, and saves when it closes. */
export class CassetteScope extends Scope {
  readonly allowMisses: boolean;
  readonly isOff: boolean;
  readonly records: boolean;
  readonly player: Player;
  readonly recorder: Recorder;
  readonly history = new History();
  private readonly opened: Opened;
  private readonly rules: MatchRules;
  private readonly ignored: IgnoreList;
  private readonly redactor: DisplayRedactor;
  private misses = 0;

  constructor(opened: Opened) {
    super();
    const { settings, policy } = opened;
    this.opened = opened;
    this.allowMisses = Boolean(settings.allowMisses);
    this.isOff = settings.mode === 'off';
    this.records = opened.plan.records;
    this.rules = new MatchRules(settings.matchOn, settings.volatile);
    this.ignored = new IgnoreList(settings.ignore, settings.ignoreLocalhost);
    this.redactor = new DisplayRedactor(policy, this.history.calls);
    this.player = new Player(opened, this.rules);
    this.recorder = new Recorder(opened, this.rules);
  }

  get label(): string {
    return displayPath(this.opened.path);
  }

  /** The saved interactions that no request has been answered with. */
  get unplayed(): Interaction[] {
    return this.player.unplayed.map(({ interaction }) => interaction);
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
    const anyHost = !this.rules.parts.includes('host');
    return this.opened.interactions
      .filter(({ request }) => anyHost || splitUri(request.uri).host === host)
      .map(({ response }) => response?.httpVersion ?? '1.1');
  }

  describe(request: CassetteRequest): string {
    return this.redactor.describe(request);
  }

  async finish(failure: { error: unknown } | undefined): Promise<void> {
    const { settings, exists } = this.opened;
    const { hasRecorded } = this.recorder;
    if (failure && !settings.saveOnError) {
      if (hasRecorded) {
        notify(
          `${this.label} was not saved, because the test failed. To keep what a failing test records, set saveOnError: true.`,
        );
      }
      return;
    }
    if (hasRecorded || (exists && settings.mode === 'all' && !failure)) {
      const saving = this.recorder.save(this.history.calls);
      await (failure ? saving.catch((error) => notify(messageOf(error))) : saving);
    }
    if (!failure && settings.requireAllPlayed) this.checkPlayed();
  }

  private decide(exchange: Exchange): Verdict {
    const { request, stage } = exchange;
    const {
      player,
      records,
      opened: { settings, foreign },
    } = this;
    const recording = player.choose(request, stage);
    if (recording) {
      const { response, error, timing } = player.play(recording, request);
      const stopsUpload = response?.early && recording.interaction.request.partial;
      return {
        kind: 'reply',
        reply: { response, error, timing: settings.timing ? timing : undefined, stopsUpload },
        why: `replayed from number ${recording.number}`,
      };
    }
    const isLast = stage === 'whole' || stage === 'left';
    // A miss waits for the body, to show it. A client that sends no more until it has a response must not wait for ever.
    if (!isLast && ((!records && stage !== 'slow') || (player.recordings.length > 0 && player.mayAnswer(request)))) {
      return WAIT;
    }
    if (!records) return { kind: 'miss', explain: () => this.explain(request) };
    if (foreign) return this.refuse(foreignError(this.label, foreign));
    this.recorder.add(exchange);
    return RECORD;
  }

  private refuse(error: Error): Verdict {
    return { kind: 'refuse', error: this.allowMisses ? error : this.fail(error) };
  }

  private explain(request: CassetteRequest): string {
    const {
      settings: { mode, source },
      exists,
      foreign,
      policy,
    } = this.opened;
    const show = (requests: CassetteRequest[]): CassetteRequest[] =>
      this.redactor.show(requests).map((shown) => policy.blank(shown));
    const findsNearest = ++this.misses <= MAX_EXPLAINED;
    return explainMiss(
      { findsNearest, mode, source, exists, foreign, label: this.label, player: this.player, rules: this.rules, show },
      request,
      policy.blank(request),
    );
  }

  private checkPlayed(): void {
    const unplayed = this.player.unplayed;
    if (unplayed.length === 0) return;
    const lines = unplayed
      .slice(0, MAX_LISTED)
      .map(({ number, interaction }) => `  ${number}. ${this.describe(interaction.request)}`);
    if (unplayed.length > MAX_LISTED) lines.push(`  and ${unplayed.length - MAX_LISTED} more`);
    throw new CassetteError(
      'ERR_CASSETTE_UNPLAYED',
      `${unplayed.length} of ${this.player.recordings.length} interactions in ${this.label} went unplayed, and requireAllPlayed is set:\n${lines.join('\n')}\n\n` +
        'If the code is right not to send them, record again with CASSETTE_MODE=all.',
    );
  }
}
