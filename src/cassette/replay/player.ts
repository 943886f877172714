import type { Bindings } from '../../variables/made-up/bindings';
import type { Evidence } from '../../variables/made-up/evidence';
import type { GeneratedFinder, GeneratedValue, GeneratedValues } from '../../variables/made-up/finder';
import { differences } from '../../matching/differences';
import type { RequestPart } from '../../matching/left-out';
import { type Counted, type Knowledge, NormalRequest } from '../../matching/normal-request';
import type { Accepts } from '../../matching/queue';
import {
  type Match,
  type Narrowing,
  passesNarrowings,
  type Probe,
  RecordingIndex,
} from '../../matching/recording-index';
import type { MatchRules } from '../../matching/rules';
import { asInteraction } from '../../message/conversation';
import { isGrpc } from '../../message/grpc';
import { definedIn, type Interaction } from '../../message/interaction';
import { type CassetteRequest, changed } from '../../message/message';
import type { SocketMessage } from '../../message/socket-message';
import { ReadBarrier } from '../../order/read-barrier';
import { type Misplacement, WriteOrder } from '../../order/write-order';
import { isRead } from '../../order/writes';
import { isLearner } from '../../project/trial';
import type { Stage } from '../../exchange/exchange';
import type { SecretPolicy } from '../../secrets/policy';
import { type Conflict, Variables } from '../../variables/variables';
import { generatedChunk } from '../lazy-chunks';
import type { Opened } from '../open';
import { isDueEarly, sharedStart } from './early-replies';
import { Learner, type Lesson } from './learner';
import { Recording } from './recording';

/** A live request, prepared for the index. */
interface LiveProbe extends Probe<Recording> {
  values?: GeneratedValues;
}

/** The recording for a request. */
export interface Choice extends Match<Recording> {
  /** The request's generated values. */
  values?: GeneratedValues;
  /** It was chosen before the request's body was known. */
  isEarly?: boolean;
  /** Why it is stale, where that is its place among the writes. */
  misplacement?: Misplacement<Recording>;
  /** What it has to learn to match, in a learning run. */
  lesson?: Lesson;
}

const LARGE_BODY = 256 * 1024;
const CONTENT: RequestPart[] = ['headers', 'body'];

/** Whether any of `values` stands where none of `others` does. */
function hasOtherPlace(values: GeneratedValues | undefined, others: GeneratedValues | undefined): boolean {
  return [...(values?.keys() ?? [])].some((place) => !others?.has(place));
}

/** Equal for two reads of one thing by one user, which their keys alone do not show. */
function keyOfRead({ recording: { normal, uses }, values = new Map() }: Choice): string {
  const ids = [...values.values()].filter(({ kind, weight }) => kind === 'unique' && weight !== 'none');
  return JSON.stringify([normal.key, ids.map(({ id }) => id), uses?.allIds]);
}

/** Chooses the recording for each request, and keeps track of what has been played. */
export class Player {
  readonly recordings: Recording[];
  readonly bindings?: Bindings;
  readonly writes: WriteOrder<Recording>;
  private readonly rules: MatchRules;
  private readonly policy: SecretPolicy;
  private readonly finder?: GeneratedFinder;
  private readonly allowRepeats: boolean;
  private readonly playsStale: boolean;
  private readonly variables: Variables;
  private index: RecordingIndex<Recording>;
  private readonly messages = new Map<SocketMessage, Recording>();
  private latest?: { request: CassetteRequest; normal: NormalRequest; isWhole: boolean };
  /** Set once a large body has come that no recording has. Until then, none is searched for generated values. */
  private readsLargeBodies = false;
  private readonly learner?: Learner;
  private readonly barrier?: ReadBarrier<Recording>;
  /** Whether any recording ended before its request did. If none did, only a whole request is worth a search. */
  private readonly hasEarly: boolean;

  constructor(opened: Opened) {
    const { interactions, policy, settings, plan, rules, finder, isShared } = opened;
    this.rules = rules;
    this.policy = policy;
    this.finder = finder;
    this.allowRepeats = Boolean(settings.allowRepeats);
    this.playsStale = plan.accepts ? settings.onStale === 'allow' : settings.onStale !== 'fail' && !plan.prunes;
    this.variables = new Variables(opened);
    this.recordings = interactions.map((interaction, index) => this.recordingFor(interaction, index + 1));
    const share = (was: string, is: string): void => this.variables.words.madeUp.bind(was, is, opened.path);
    if (finder) this.bindings = new (generatedChunk().Bindings)(finder, this.findGenerated(finder), share);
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
    if (this.finder) return this.recordings.length > 0;
    return this.index.hasLine(this.normalise(live), this.allowRepeats);
  }

  hasRecordingAt(live: CassetteRequest): boolean {
    return this.index.hasLine(this.normalise(live), true);
  }

  /** The recording to play for a request that is known as far as `stage`, if there is one yet. */
  choose(live: CassetteRequest, stage: Stage): Choice | undefined {
    if (this.recordings.length === 0 && !this.finder) return undefined;
    if (stage !== 'whole') return this.hasEarly ? this.chooseEarly(live, stage) : undefined;
    const isInPlace = (recording: Recording): boolean => !this.writes.misplacementOf(recording);
    const choice = this.find(live, isInPlace);
    const isFresh = choice && !choice.isStale && (!choice.isRepeat || this.allowRepeats);
    const lesson = isFresh ? undefined : this.learner?.choose(this.normalise(live), isInPlace);
    if (lesson) {
      const { recording } = lesson;
      return { recording, lesson, isRepeat: recording.played, isStale: false, values: this.probeFor(live).values };
    }
    if (!choice || (choice.isRepeat && !this.allowRepeats) || (choice.isStale && !this.playsStale)) return undefined;
    if (choice.isStale) choice.misplacement = this.writes.misplacementOf(choice.recording);
    if (!this.barrier || !isRead(live)) return choice;
    const recording = this.barrier.choose(choice.recording, keyOfRead(choice));
    return recording === choice.recording ? choice : { ...choice, recording, isRepeat: true };
  }

  /** The best match for a whole request, which may be stale or played already. One that fails `isInPlace` is stale. */
  find(live: CassetteRequest, isInPlace?: Accepts<Recording>): Choice | undefined {
    const probe = this.probeFor(live);
    const isFresh = (recording: Recording): boolean =>
      (isInPlace?.(recording) ?? true) && !this.variables.conflictWith(recording, probe.normal);
    const found = this.index.find(Object.assign(probe, { isFresh }), this.allowRepeats || !this.playsStale);
    return found && Object.assign(found, { values: probe.values });
  }

  /** A recording as the choice for a request, unless their generated values show them to be about other things. */
  choiceOf(recording: Recording, live: CassetteRequest): Choice | undefined {
    const { values, narrowings } = this.probeFor(live);
    // A value that has moved to another field can't be bound, and its echo would be the old one.
    const hasMoved = hasOtherPlace(recording.values, values) && hasOtherPlace(values, recording.values);
    const isAboutSame = !hasMoved && passesNarrowings(recording, narrowings?.('match', recording.knowledge));
    return isAboutSame ? { recording, values, isRepeat: false, isStale: false } : undefined;
  }

  /** A request that has played a recording, with the markers and the generated values that the file has for its own. */
  inTermsOf(recording: Recording, live: CassetteRequest): CassetteRequest {
    const recorded = recording.interaction.request;
    const marked = this.variables.withMarkersOf(recording, live);
    const { carries, socket, varies } = recorded;
    return changed(this.bindings?.withValuesOf(recorded, marked) ?? marked, definedIn({ carries, socket, varies }));
  }

  /** Marks a recording as played, and gives it with this run's secrets and generated values in it. */
  play({ recording, values, isEarly, lesson }: Choice, live: CassetteRequest): Interaction {
    const { interaction, uses } = recording;
    recording.played = true;
    this.writes.notePlayed(recording);
    if (lesson) this.learner!.report(lesson);
    if (values) this.bindings!.bind(interaction.request, values);
    const filled = this.variables.play({ interaction, uses: lesson?.uses ?? uses }, this.normalise(live), !isEarly);
    return this.bindings
      ? { ...filled, response: filled.response && this.bindings.inResponse(filled.response, interaction) }
      : filled;
  }

  /** Whether a client's message is the recorded one. If it is, its secrets and generated values count from now on. */
  matchMessage(recorded: SocketMessage, live: SocketMessage): boolean {
    const request = live.content as CassetteRequest;
    const recording = this.recordingOfMessage(recorded);
    const probe = this.probeFor(request);
    const { values } = probe;
    const isStale = this.isStaleFor(recording, request);
    const lesson = isStale ? this.learner?.lessonFor(recording, probe.normal) : undefined;
    const isSame =
      (!isStale || lesson !== undefined) &&
      passesNarrowings(recording, probe.narrowings?.('stale', recording.knowledge));
    if (isSame) this.play({ recording, values, lesson, isRepeat: false, isStale: false }, request);
    return isSame;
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
    if (!this.messages.has(message)) this.messages.set(message, this.recordingFor(asInteraction(message), 0));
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
    const normal = this.normalise(live);
    this.finder?.learn(this.searchedIn(normal), this.rules);
    return (
      differences(recording, normal, 'stale', CONTENT).length > 0 ||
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

  private findGenerated(finder: GeneratedFinder): Evidence {
    const all = this.recordings.flatMap((recording) => [
      recording,
      ...(recording.interaction.messages ?? [])
        .filter(({ from }) => from === 'client')
        .map((message) => this.recordingOfMessage(message)),
    ]);
    for (const { normal } of all) finder.learn(this.searchedIn(normal), this.rules);
    for (const recording of all) recording.values = finder.valuesOf(this.searchedIn(recording.normal), this.rules);
    const values = new Map(all.map(({ interaction, values }) => [interaction.request, values]));
    const interactions = this.recordings.map(({ interaction }) => interaction);
    return new (generatedChunk().Evidence)(interactions, (request) => values.get(request)!);
  }

  /** Nothing is made up in a large body that comes again unchanged. */
  private searchedIn(normal: NormalRequest): CassetteRequest {
    return this.readsLargeBodies || normal.request.body.length < LARGE_BODY ? normal.subject : normal.head;
  }

  private noteBody({ body }: CassetteRequest, finder: GeneratedFinder): void {
    if (this.readsLargeBodies || body.length < LARGE_BODY / 2) return;
    if (this.recordings.some(({ normal }) => normal.request.body.equals(body))) return;
    this.readsLargeBodies = true;
    this.bindings!.evidence = this.findGenerated(finder);
    this.index = new RecordingIndex(this.recordings);
  }

  private probeFor(live: CassetteRequest, withBody = true): LiveProbe {
    const normal = this.normalise(live);
    const matches = (recording: Recording): boolean =>
      !this.variables.conflictWith(recording, normal, withBody)?.rulesOut;
    if (!this.finder) return { normal, matches };
    this.noteBody(live, this.finder);
    this.finder.learn(this.searchedIn(normal), this.rules);
    const values = this.finder.valuesOf(this.searchedIn(normal), this.rules);
    const narrowings = (weight: Counted, { view, lacksBody }: Knowledge): Narrowing<Recording>[] => {
      const counts = ({ part, field, weight: own }: GeneratedValue): boolean =>
        (own === weight || own === 'match') &&
        !(lacksBody && part === 'body') &&
        (!view || view(part, field) !== undefined);
      return this.bindings!.narrowings<Recording>(values, counts);
    };
    return { normal, matches, values, narrowings };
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
    return { recording, isRepeat: recording.played, isStale: false, isEarly: true, values: probe.values };
  }
}
