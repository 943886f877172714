import { applyHook } from '../cassette/config/hooks';
import type { Opened } from '../cassette/open';
import type { Player } from '../cassette/replay/player';
import type { Recording } from '../cassette/replay/recording';
import type { Exchange } from '../exchange/exchange';
import { stepsOf } from '../message/body/field';
import { digest } from '../message/digest';
import type { Call, Interaction } from '../message/interaction';
import type { CassetteRequest } from '../message/message';
import { isRead } from '../order/writes';
import { notify } from '../platform/notices';
import { displayPath } from '../project/names';
import type { DisplayRedactor } from '../secrets/remove/display-redactor';
import { SecretRemover } from '../secrets/remove/secret-remover';
import { pairInteractions } from './pairing';
import { compareReplies } from './replies';
import { driftMessage, type Finding, newFieldsNotice, unverifiedNotice } from './report';
import { isDrift, type ShapeChange } from './shapes';

/** One live request. */
interface Check {
  exchange: Exchange;
  /** As it would have been saved. */
  live: Interaction;
  recording?: Recording;
}

export interface VerifierContext {
  opened: Opened;
  player: Player;
  redactor: DisplayRedactor;
  /** The forms in which the cassette may hold a request. */
  aliases(exchange: Exchange): CassetteRequest[];
}

/** How many recordings at each end of a series a reply is tried against. */
const MAX_ALTERNATIVES = 5;

function hasFailed({ response }: Interaction): boolean {
  return !response || response.status >= 400;
}

/** Gathers a run's live replies, and compares each with its recording by shape. It writes nothing. */
export class Verifier {
  private readonly exchanges: Exchange[] = [];

  constructor(private readonly context: VerifierContext) {}

  /** Takes on a request that is about to go live. */
  add(exchange: Exchange): void {
    this.exchanges.push(exchange);
  }

  /** Gives notice of what is no failure, and resolves to a message if there is drift. `calls` are all of the run's. */
  async verify(calls: Call[]): Promise<string | undefined> {
    if (this.exchanges.length === 0) return undefined;
    const { opened, redactor } = this.context;
    const remover = new SecretRemover(opened.policy);
    for (const call of calls) remover.learn(call);
    const checks = await this.prepare(remover);
    this.pairAsReplayWould(checks);
    this.pairTheRest(checks);

    const drifted: Finding[] = [];
    const grown: Finding[] = [];
    const unverified: Finding[] = [];
    const found = this.compare(checks, remover.remove(opened.saved));
    for (const check of checks) {
      const describe = (): string => redactor.describe(check.exchange.request);
      const changes = found.get(check);
      if (!changes) unverified.push({ describe, changes: [] });
      else if (changes.some(isDrift)) drifted.push({ describe, changes });
      else if (changes.length > 0) grown.push({ describe, changes });
    }
    const label = displayPath(opened.path);
    if (unverified.length > 0) notify(unverifiedNotice(label, unverified));
    if (grown.length > 0) notify(newFieldsNotice(label, grown));
    return drifted.length > 0 ? driftMessage(label, drifted) : undefined;
  }

  /** A live reply goes the way that its recording went: through `beforeRecord`, and then out with its secrets. */
  private async prepare(remover: SecretRemover): Promise<Check[]> {
    const { beforeRecord } = this.context.opened.settings;
    const done = this.exchanges.filter(({ capture, isTooLarge }) => capture?.isDone && !isTooLarge);
    const checks: Check[] = [];
    for (const exchange of done.sort((a, b) => a.number - b.number)) {
      const live = beforeRecord ? await applyHook(exchange.call, beforeRecord, 'beforeRecord') : exchange.call;
      if (live) checks.push({ exchange, live });
    }
    const redacted = remover.remove(checks.map(({ live }) => live));
    return checks.map(({ exchange }, index) => ({ exchange, live: redacted[index]! }));
  }

  private pairAsReplayWould(checks: Check[]): void {
    const { player, aliases } = this.context;
    for (const check of checks) {
      const choices = aliases(check.exchange).map((request) => player.find(request));
      check.recording = choices.find((choice) => choice && !choice.isStale)?.recording;
      if (check.recording) check.recording.played = true;
    }
  }

  /** A live server gives new ids, which later requests carry. */
  private pairTheRest(checks: Check[]): void {
    const { player, opened } = this.context;
    const left = checks.filter(({ recording }) => !recording);
    const unplayed = new Map(player.unplayed.map((recording) => [recording.interaction, recording]));
    const lives = left.map(({ live }) => live);
    const partners = pairInteractions([...unplayed.keys()], lives, opened.rules, true);
    // A poll that this run needs once more is held against the last of its own.
    const latest = new Map<string, Recording | undefined>();
    for (const check of checks) {
      const { request } = check.live;
      const line = isRead(request) ? `${request.method} ${request.uri} ${digest(request.body)}` : '';
      check.recording ??= unplayed.get(partners.get(check.live)!) ?? latest.get(line);
      if (check.recording) check.recording.played = true;
      if (line) latest.set(line, check.recording);
    }
  }

  /** The changes for each request that has a recording. `saved` is the file, without what `beforeReplay` does to it. */
  private compare(checks: Check[], saved: Interaction[]): Map<Check, ShapeChange[]> {
    const { settings, savedIndexes } = this.context.opened;
    const excused = (settings.volatile?.body ?? []).map(stepsOf);
    const found = new Map<Check, ShapeChange[]>();
    const between = ({ number }: Recording, { live }: Check): ShapeChange[] =>
      compareReplies(saved[savedIndexes[number - 1]!]!, live, excused);
    for (const { recordings, made } of this.series(checks)) {
      // A client that polls or retries may need more tries or fewer, so its replies are not in step with the file's.
      const ends = [...recordings.slice(0, MAX_ALTERNATIVES), ...recordings.slice(-MAX_ALTERNATIVES)];
      const isInStep = made.length === recordings.length;
      for (const check of made) {
        const changes = between(check.recording!, check);
        const fitsOther = !isInStep && changes.length > 0 && ends.some((other) => between(other, check).length === 0);
        found.set(check, fitsOther ? [] : changes);
      }
      // However many tries it took, it must not end in an error where the recording got past that.
      const last = made.at(-1);
      if (last && hasFailed(last.live) && !hasFailed(recordings.at(-1)!.interaction)) {
        found.set(last, between(recordings.at(-1)!, last));
      }
    }
    return found;
  }

  /** The recordings of each request, with the live requests that were paired with them. */
  private series(checks: Check[]): Iterable<{ recordings: Recording[]; made: Check[] }> {
    const { player } = this.context;
    const keys = player.recordings.map(({ normal }) => `${normal.lineKey} ${normal.bodyKey}`);
    const series = new Map(keys.map((key) => [key, { recordings: [] as Recording[], made: [] as Check[] }]));
    for (const recording of player.recordings) series.get(keys[recording.number - 1]!)!.recordings.push(recording);
    for (const check of checks) {
      if (check.recording) series.get(keys[check.recording.number - 1]!)!.made.push(check);
    }
    return series.values();
  }
}
