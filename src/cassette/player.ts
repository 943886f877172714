import { type Found, type Indexed, RecordingIndex } from '../matching/recording-index';
import type { MatchRules } from '../matching/rules';
import { failedStep } from '../message/failure';
import type { Interaction } from '../message/interaction';
import type { CassetteRequest } from '../message/message';
import type { Stage } from '../scope/exchange';
import type { SecretPolicy } from '../secrets/policy';
import { SecretRestorer } from '../secrets/restore/secret-restorer';
import { MarkedRecordings } from './marked';
import type { Opened } from './open';

/** A saved interaction, in one run. */
export interface Recording extends Indexed {
  interaction: Interaction;
}

/** Chooses the recording for each request, and keeps track of what has been played. */
export class Player {
  readonly recordings: Recording[];
  private readonly rules: MatchRules;
  private readonly policy: SecretPolicy;
  private readonly allowRepeats: boolean;
  private readonly restorer?: SecretRestorer;
  private readonly index: RecordingIndex<Recording>;
  private readonly marked: MarkedRecordings<Recording>;
  /** Whether any recording ended before its request did. If none did, only a whole request is worth a search. */
  private readonly hasEarly: boolean;

  constructor({ interactions, policy, settings, mayHaveMarkers }: Opened, rules: MatchRules) {
    this.rules = rules;
    this.policy = policy;
    this.allowRepeats = Boolean(settings.allowRepeats);
    if (mayHaveMarkers) this.restorer = new SecretRestorer(policy);
    this.marked = new MarkedRecordings(rules, (recorded, live) =>
      this.subjectOf(this.restorer!.request(recorded, live)),
    );
    this.recordings = interactions.map((interaction, index) => {
      const revealed = this.restorer?.request(interaction.request) ?? interaction.request;
      const recording = { interaction, subject: this.subjectOf(revealed), number: index + 1, played: false };
      if (revealed !== interaction.request) this.marked.add(recording);
      return recording;
    });
    this.index = new RecordingIndex(rules, this.recordings);
    this.hasEarly = interactions.some(({ request, response, error }) => request.partial || response?.early || error);
  }

  /** The recordings that no request has been answered with. */
  get unplayed(): Recording[] {
    return this.recordings.filter(({ played }) => !played);
  }

  /** Whether a recording might answer a request, going by its method and URI. */
  mayAnswer(live: CassetteRequest): boolean {
    const queue = this.index.byLine(this.subjectOf(live));
    return Boolean(queue && (this.allowRepeats || queue.first())) || this.marked.has(this.allowRepeats);
  }

  /** The recording to play for a request that is known as far as `stage`, if there is one yet. */
  choose(live: CassetteRequest, stage: Stage): Recording | undefined {
    if (stage !== 'whole') return this.hasEarly ? this.chooseEarly(this.subjectOf(live), stage) : undefined;
    const found = this.find(live, this.allowRepeats);
    return found && (this.allowRepeats || !found.repeat) ? found.recording : undefined;
  }

  /** The best match for a whole request, which may have been played already. */
  find(live: CassetteRequest, withPlayed = true): Found<Recording> | undefined {
    const subject = this.subjectOf(live);
    const found = this.index.find(subject, this.allowRepeats);
    if (found && !found.repeat) return found;
    const other = this.marked.find(live, subject, !found && withPlayed);
    return other ? { recording: other, repeat: other.played } : found;
  }

  /** Marks a recording as played, and gives it with removed values put back. */
  play(recording: Recording, live: CassetteRequest): Interaction {
    recording.played = true;
    return this.restorer?.play(recording.interaction, live) ?? recording.interaction;
  }

  private subjectOf(request: CassetteRequest): CassetteRequest {
    return this.policy.blank(request, this.rules.readsHeaders);
  }

  /** A client may send no more until it has what the server gave at this point, so that can't wait for the body. */
  private chooseEarly(subject: CassetteRequest, stage: Exclude<Stage, 'whole'>): Recording | undefined {
    if (stage === 'line' && !this.rules.needsOnlyLine) return undefined;
    const next = this.index.nextByHead(subject) ?? (this.allowRepeats ? this.index.lastByHead(subject) : undefined);
    if (!next) return undefined;
    const { request, response, error } = next.interaction;
    const neverConnected =
      error !== undefined && failedStep(error) !== undefined && (request.partial || !this.rules.parts.includes('body'));
    const refusedBody =
      response?.early && subject.headers.has('expect') && !response.informational?.some(({ status }) => status === 100);
    const isDue = {
      line: neverConnected,
      head: neverConnected || refusedBody,
      slow: request.partial || response?.early,
      left: request.partial,
    };
    return isDue[stage] ? next : undefined;
  }
}
