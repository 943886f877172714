import type { Stage } from '../../exchange/exchange';
import { differences } from '../../matching/differences';
import { NormalRequest } from '../../matching/normal-request';
import type { Accepts } from '../../matching/queue';
import { type Match, type Probe, RecordingIndex } from '../../matching/recording-index';
import type { MatchRules } from '../../matching/rules';
import { asInteraction } from '../../message/conversation';
import { isGrpc } from '../../message/grpc';
import { definedIn, type Interaction } from '../../message/interaction';
import { type CassetteRequest, changed } from '../../message/message';
import { isMessage, type SocketMessage } from '../../message/socket-message';
import { ReadBarrier } from '../../order/read-barrier';
import { type Misplacement, WriteOrder } from '../../order/write-order';
import { isRead } from '../../order/writes';
import { isLearner } from '../../project/trial';
import type { SecretPolicy } from '../../secrets/policy';
import type { Bindings } from '../../variables/made-up/bindings';
import type { GeneratedFinder } from '../../variables/made-up/finder';
import { type Conflict, Variables } from '../../variables/variables';
import { generatedChunk } from '../lazy-chunks';
import type { Opened } from '../open';
import { isDueEarly, sharedStart } from './early-replies';
import { Learner, type Lesson } from './learner';
import { Recording } from './recording';

/** The recording for a request. */
export interface Choice extends Match<Recording> {
  /** It was chosen before the request's body was known. */
  isEarly?: boolean;
  /** Why it is stale, where that is its place among the writes. */
  misplacement?: Misplacement<Recording>;
  /** What it has to learn to match, in a learning run. */
  lesson?: Lesson;
}

/** Chooses the recording for each request, and keeps track of what has been played. */
export class Player {
  readonly recordings: Recording[];
  readonly bindings?: Bindings;
  readonly writes: WriteOrder<Recording>;
  private readonly rules: MatchRules;
  private readonly policy: SecretPolicy;
  private readonly recordedAt: Date;
  private readonly allowRepeats: boolean;
  private readonly playsStale: boolean;
  private readonly variables: Variables;
  private index: RecordingIndex<Recording>;
  private readonly messages = new Map<SocketMessage, Recording>();
  private latest?: { request: CassetteRequest; normal: NormalRequest; isWhole: boolean };
  private readonly learner?: Learner;
  private readonly barrier?: ReadBarrier<Recording>;
  /** Whether any recording ended before its request did. If none did, only a whole request is worth a search. */
  private readonly hasEarly: boolean;

  constructor(opened: Opened) {
    const { interactions, policy, settings, plan, rules, finder, isShared } = opened;
    this.rules = rules;
    this.policy = policy;
    this.recordedAt = opened.recordedAt;
    this.allowRepeats = Boolean(settings.allowRepeats);
    this.playsStale = plan.accepts ? settings.onStale === 'allow' : settings.onStale !== 'fail' && !plan.prunes;
    this.variables = new Variables(opened);
    this.recordings = interactions.map((interaction, index) => this.recordingFor(interaction, index + 1));
    if (finder) this.bindings = this.bindingsFor(finder, opened);
    this.index = new RecordingIndex(this.recordings);
    // Many tests use a shared cassette, and each plays only a part of it.
    this.writes = new WriteOrder(isShared ? [] : this.recordings, plan.records);
    if (isLearner(opened.path) && !opened.foreign) this.learner = new Learner(opened, this.variables, this.recordings);
    if (this.allowRepeats) this.barrier = new ReadBarrier(this.recordings);
    this.hasEarly = interactions.some(({ request, response, error }) => request.partial || response?.early || error);
  }

  get played(): Interaction[] {
    return this.recordings.filter(({ played }) => played).map(({ interaction }) => interaction);
  }

  get unplayed(): Recording[] {
    return this.recordings.filter(({ played }) => !played);
  }

  /** Whether a recording might answer a request, going by its method and URI. */
  mayAnswer(live: CassetteRequest): boolean {
    // A generated value in the URI may be known for one only from the headers or the body.
    if (this.bindings) return this.recordings.length > 0;
    return this.index.hasLine(this.normalise(live), this.allowRepeats);
  }

  hasRecordingAt(live: CassetteRequest): boolean {
    return this.index.hasLine(this.normalise(live), true);
  }

  /** The recording to play for a request that is known as far as `stage`, if there is one yet. */
  choose(live: CassetteRequest, stage: Stage): Choice | undefined {
    if (this.recordings.length === 0 && !this.bindings) return undefined;
    if (stage !== 'whole') return this.hasEarly ? this.chooseEarly(live, stage) : undefined;
    const isInPlace = (recording: Recording): boolean => !this.writes.misplacementOf(recording);
    const choice = this.find(live, isInPlace);
    const isFresh = choice && !choice.isStale && (!choice.isRepeat || this.allowRepeats);
    const lesson = isFresh ? undefined : this.learner?.choose(this.normalise(live), isInPlace);
    if (lesson) return { recording: lesson.recording, lesson, isRepeat: lesson.recording.played, isStale: false };
    if (!choice || (choice.isRepeat && !this.allowRepeats) || (choice.isStale && !this.playsStale)) return undefined;
    if (choice.isStale) choice.misplacement = this.writes.misplacementOf(choice.recording);
    if (!this.barrier || !isRead(live)) return choice;
    // Their keys alone do not show that two reads are of one thing, and by one user.
    const { normal, uses } = choice.recording;
    const key = JSON.stringify([normal.key, this.bindings?.narrower.subjectOf(this.normalise(live)), uses?.allIds]);
    const recording = this.barrier.choose(choice.recording, key);
    return recording === choice.recording ? choice : { ...choice, recording, isRepeat: true };
  }

  /** The best match for a whole request, which may be stale or played already. One that fails `isInPlace` is stale. */
  find(live: CassetteRequest, isInPlace?: Accepts<Recording>): Choice | undefined {
    const probe = this.probeFor(live);
    probe.isFresh = (recording) =>
      (isInPlace?.(recording) ?? true) && !this.variables.conflictWith(recording, probe.normal);
    return this.index.find(probe, this.allowRepeats || !this.playsStale);
  }

  /** A recording as the choice for a request, unless their generated values show them to be about other things. */
  choiceOf(recording: Recording, live: CassetteRequest): Choice | undefined {
    const { narrower } = this.bindings ?? {};
    const normal = this.normalise(live);
    const isOther = narrower && (narrower.hasMoved(recording, normal) || !narrower.passes(recording, normal, 'match'));
    return isOther ? undefined : { recording, isRepeat: false, isStale: false };
  }

  /** A request that has played a recording, with the markers and the generated values that the file has for its own. */
  inTermsOf(recording: Recording, live: CassetteRequest): CassetteRequest {
    const recorded = recording.interaction.request;
    const marked = this.variables.withMarkersOf(recording, live);
    const { carries, socket, varies } = recorded;
    return changed(this.bindings?.withValuesOf(recorded, marked) ?? marked, definedIn({ carries, socket, varies }));
  }

  /** Marks a recording as played, and gives it with this run's secrets and generated values in it. */
  play(choice: Choice, live: CassetteRequest): Interaction {
    const { interaction } = choice.recording;
    this.bind(choice, live);
    this.writes.notePlayed(choice.recording);
    const filled = this.variables.filled(interaction);
    const { response } = filled;
    return this.bindings && response
      ? { ...filled, response: this.bindings.inResponse(response, interaction) }
      : filled;
  }

  /** Whether a client's message is the recorded one. If it is, its secrets and generated values count from now on. */
  matchMessage(recorded: SocketMessage, live: SocketMessage): boolean {
    const request = live.content as CassetteRequest;
    const recording = this.recordingOfMessage(recorded);
    const { normal } = this.probeFor(request);
    const isStale = this.isStaleFor(recording, request);
    const lesson = isStale ? this.learner?.lessonFor(recording, normal) : undefined;
    if ((isStale && !lesson) || this.bindings?.narrower.passes(recording, normal, 'stale') === false) return false;
    this.bind({ recording, lesson }, request);
    return true;
  }

  /** A server's message, with this run's secrets and generated values in it. */
  playMessage(message: SocketMessage): SocketMessage {
    const restored = this.variables.filled(asInteraction(message)).response!;
    return { ...message, content: this.bindings?.inMessage(restored) ?? restored };
  }

  /** A piece of a reply, with the values that the client has made up so far. */
  withMadeUpValues(piece: Buffer): Buffer {
    return this.variables.words.madeUp.inBytes(piece);
  }

  /** A client's message as a recording of its own. */
  recordingOfMessage(message: SocketMessage): Recording {
    if (!this.messages.has(message)) {
      const interaction = { request: message.content as CassetteRequest, recordedAt: this.recordedAt };
      this.messages.set(message, this.recordingFor(interaction, 1));
    }
    return this.messages.get(message)!;
  }

  /** A recording as matching would see it if `live` were its replay. */
  asReplayedBy(recording: Recording, live: NormalRequest): Recording {
    return recording.uses ? recording.with(live.with(this.variables.asReplayedBy(recording, live))) : recording;
  }

  /** Why a request can't fill the variables of a recording, if it can't. */
  conflictWith(recording: Recording, live: CassetteRequest): Conflict | undefined {
    return this.variables.conflictWith(recording, this.normalise(live));
  }

  /** Whether a recording, which matches, is stale for a whole request. */
  isStaleFor(recording: Recording, live: CassetteRequest): boolean {
    const { normal } = this.probeFor(live);
    return (
      differences(recording, normal, 'stale', isMessage(live) ? ['body'] : ['headers', 'body']).length > 0 ||
      this.variables.conflictWith(recording, normal) !== undefined
    );
  }

  normalise(request: CassetteRequest): NormalRequest {
    // A request is asked about several times in a row. One that is still being sent changes.
    if (this.latest?.request === request && this.latest.isWhole) return this.latest.normal;
    const normal = new NormalRequest(request, this.rules, this.policy.blank);
    this.latest = { request, normal, isWhole: !request.partial };
    return normal;
  }

  private recordingFor(interaction: Interaction, number: number): Recording {
    const marked = this.normalise(interaction.request);
    const uses = this.variables.usesIn(marked);
    return new Recording(interaction, uses?.normal ?? marked, number, uses);
  }

  private bindingsFor(finder: GeneratedFinder, { interactions, path }: Opened): Bindings {
    const { Bindings, Survey } = generatedChunk();
    const messages = interactions.flatMap(({ messages = [] }) => messages.filter(({ from }) => from === 'client'));
    const all = this.recordings.concat(messages.map((message) => this.recordingOfMessage(message)));
    const survey = new Survey(
      finder,
      interactions,
      new Map(all.map(({ interaction, normal }) => [interaction.request, normal])),
    );
    return new Bindings(survey, (was, is) => this.variables.words.madeUp.bind(was, is, path));
  }

  private bind(
    { recording, isEarly, lesson }: Pick<Choice, 'recording' | 'isEarly' | 'lesson'>,
    live: CassetteRequest,
  ): void {
    const { interaction, uses } = recording;
    const normal = this.normalise(live);
    recording.played = true;
    if (lesson) this.learner!.report(lesson);
    this.bindings?.bind(interaction.request, normal);
    this.variables.bindAll({ interaction, uses: lesson?.uses ?? uses }, normal, !isEarly);
  }

  private probeFor(live: CassetteRequest, withBody = true): Probe<Recording> {
    const normal = this.normalise(live);
    const matches = (recording: Recording): boolean =>
      !this.variables.conflictWith(recording, normal, withBody)?.rulesOut;
    if (!this.bindings) return { normal, matches };
    const { survey, narrower } = this.bindings;
    if (survey.widenFor(live)) this.index = new RecordingIndex(this.recordings);
    // Its keys hide only the values that have been found.
    survey.valuesOf(normal);
    return { normal, matches, narrowings: (weight, knowledge) => narrower.narrowings(normal, weight, knowledge) };
  }

  /** A client may send no more until it has what the server gave at this point, so that can't wait for the body. */
  private chooseEarly(live: CassetteRequest, stage: Exclude<Stage, 'whole'>): Choice | undefined {
    if (stage === 'line' && !this.rules.needsOnlyLine) return undefined;
    const probe = this.probeFor(live, false);
    const beginsAlike = (candidate: Recording): boolean => {
      const start = sharedStart(live, candidate)!;
      return !this.isStaleFor(start.recording, start.request);
    };
    const recording =
      (isGrpc(live.headers) ? this.index.findByHead(probe, this.allowRepeats, beginsAlike) : undefined) ??
      this.index.findByHead(probe, this.allowRepeats);
    if (!recording || !isDueEarly(recording.interaction, live, stage, this.rules)) return undefined;
    return { recording, isRepeat: recording.played, isStale: false, isEarly: true };
  }
}
