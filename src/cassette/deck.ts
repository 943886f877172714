import type { Verifier } from '../drift/verifier';
import { CassetteError, messageOf } from '../errors';
import type { Exchange } from '../exchange/exchange';
import { upgradeError } from '../exchange/messages';
import type { Call, Interaction } from '../message/interaction';
import { type CassetteRequest, changed } from '../message/message';
import { asksForWebSocket } from '../message/socket-message';
import { splitUri } from '../message/uri';
import { hostsInConversation } from '../order/links';
import { ReplyGate } from '../order/reply-gate';
import { Timeline } from '../order/timeline';
import { lazy } from '../platform/lazy';
import { counted, listed, notify } from '../platform/notices';
import { displayPath } from '../project/names';
import { logEvent } from '../project/usage';
import { CassetteMissError } from '../scope/miss-error';
import { missError } from '../scope/misses';
import { type Dialogue, type Reply, type Verdict, WAIT } from '../scope/scope';
import { SocketNames } from '../scope/socket-names';
import { DisplayRedactor } from '../secrets/remove/display-redactor';
import { foreignError } from '../storage/revision';
import { hasGivenStandIns, holdsStandIn } from '../variables/given';
import { decide, type Facts } from './decide';
import type { Explainer } from './explain/explainer';
import { misframedError, standInError, unsentWriteError } from './explain/refusals';
import { StaleReplies } from './explain/stale-replies';
import { beyondReplay, driftChunk } from './lazy-chunks';
import type { Opened } from './open';
import { noteReplayed } from './record/given-ids';
import type { Recorder } from './record/recorder';
import { Acceptance } from './replay/acceptance';
import { aliasesOf, findAmong, type Found } from './replay/aliases';
import type { ReplayClock } from './replay/clock';
import { type Choice, Player } from './replay/player';
import { type DialogueContext, RecordedDialogue } from './replay/recorded-dialogue';

const RECORD: Verdict = { kind: 'record' };
const MAX_LISTED = 10;

export interface DeckHost {
  /** Every call of the scope's, whichever deck answered it. */
  readonly calls: Call[];
  fail(error: Error): Error;
  readonly failure?: Error;
  readonly clock?: ReplayClock;
}

/** One cassette file in use: it replays, records or misses each request that it is given, and saves at the end. */
export class Deck {
  readonly player: Player;
  /** Set where the mode is `verify`. It takes the recorder's place. */
  readonly verifier?: Verifier;
  private readonly sockets: SocketNames;
  private readonly staleReplies: StaleReplies;
  private readonly timeline: Timeline;
  /** The hosts at which a reply answers other requests. */
  private readonly inConversation = lazy(() => hostsInConversation(this.opened.interactions));
  /** Set where the mode is `accept`. */
  private readonly acceptance?: Acceptance;
  /** A run that only replays, and misses nothing, needs none of these three, or their code. */
  private readonly made: { recorder?: Recorder; redactor?: DisplayRedactor; explainer?: Explainer } = {};
  private hasReplayed = false;
  /** The requests that went live before all of their bodies could be searched for stand-ins. */
  private readonly unsearched: Exchange[] = [];

  constructor(
    readonly opened: Opened,
    private readonly host: DeckHost,
  ) {
    this.player = new Player(opened);
    this.sockets = new SocketNames(opened.interactions.flatMap(({ request }) => request.socket ?? []));
    this.staleReplies = new StaleReplies(this.player);
    this.timeline = new Timeline(opened.interactions, (waiter, cause) =>
      notify(this.explainer.released(waiter, cause)),
    );
    if (opened.plan.accepts && !opened.foreign) this.acceptance = new Acceptance(opened, this.player);
    if (opened.plan.verifies) {
      const { player, redactor } = this;
      const { Verifier } = driftChunk();
      this.verifier = new Verifier({ opened, player, redactor, aliases: (exchange) => this.aliases(exchange) });
    }
  }

  get label(): string {
    return displayPath(this.opened.path);
  }

  /** Gathers what is to be saved. */
  get recorder(): Recorder {
    this.made.recorder ??= new (beyondReplay().Recorder)(this.opened, this.player.bindings, this.sockets);
    return this.made.recorder;
  }

  get redactor(): DisplayRedactor {
    this.made.redactor ??= new DisplayRedactor(this.opened.policy, this.host.calls);
    return this.made.redactor;
  }

  private get explainer(): Explainer {
    this.made.explainer ??= new (beyondReplay().Explainer)(this.opened, this.player, this.redactor);
    return this.made.explainer;
  }

  answer(exchange: Exchange): Verdict {
    const facts = this.factsOf(exchange);
    switch (decide(facts)) {
      case 'wait':
        return WAIT;
      case 'refuse upgrade':
        return this.refuse(upgradeError(exchange));
      case 'forbid':
        return exchange.forbiddenWith!;
      case 'record':
        return this.record(exchange);
      case 'replay':
        return this.replay(exchange, facts.found()!);
      case 'accept':
        return this.accept(exchange, facts.acceptable()!);
      case 'miss':
        return { kind: 'miss', explain: () => this.explainer.miss(this.asMissed(exchange)) };
    }
  }

  /** Takes over a request that another deck of the same file has answered. */
  adopt(exchange: Exchange): void {
    if (exchange.capture) return (this.verifier ?? this.recorder).add(exchange);
    if (this.verifier) return;
    const found = this.find(exchange);
    if (found) this.replay(exchange, found);
  }

  /** Tells of what could only be judged at the end. Gives an error if that fails the cassette. */
  review(): Error | undefined {
    return this.player.bindings?.doubt ?? this.findLateStandIn() ?? this.tellOfStale();
  }

  /** Saves, after a test that passed. */
  async finish(): Promise<void> {
    const { settings, plan } = this.opened;
    const recorder = plan.replaces ? this.recorder : this.made.recorder;
    if (recorder?.hasChanges) await recorder.save(this.host.calls);
    if (settings.requireAllPlayed && !plan.prunes && !plan.verifies) this.checkPlayed();
  }

  /** Saves only if the user asked for that, after a test that failed. */
  async finishFailed(): Promise<void> {
    if (!this.made.recorder?.hasRecorded) return this.tellOfExpired();
    if (this.opened.settings.saveOnError) {
      return this.recorder.save(this.host.calls, true).catch((error) => notify(messageOf(error)));
    }
    await this.recorder.shareSecrets(this.recorder.interactions).catch((error) => notify(messageOf(error)));
    beyondReplay().tellOfUnsaved(this.opened, this.recorder.interactions, this.hasReplayed, this.redactor);
  }

  private factsOf(exchange: Exchange): Facts {
    const { player, opened } = this;
    const { request, stage } = exchange;
    return {
      request,
      stage,
      plan: opened.plan,
      isForbidden: opened.settings.forbidden === 'refuse' && exchange.forbiddenWith !== undefined,
      isKnownUri: () => player.hasRecordingAt(request),
      isInConversation: () => asksForWebSocket(request) || this.inConversation().has(splitUri(request.uri).host),
      found: lazy(() => this.find(exchange)),
      acceptable: lazy(() => this.acceptance?.choose(request)),
      mayBeAnswered: () =>
        player.recordings.length > 0 && this.aliases(exchange).some((alias) => player.mayAnswer(alias)),
    };
  }

  private aliases(exchange: Exchange): CassetteRequest[] {
    return aliasesOf(exchange, this.sockets, !this.opened.plan.records);
  }

  private find(exchange: Exchange): Found | undefined {
    return findAmong(this.aliases(exchange), exchange, this.player);
  }

  /** A request as a miss compares it: with its socket, if the cassette names any. */
  private asMissed({ request, socketPath }: Exchange): CassetteRequest {
    if (socketPath === undefined || this.sockets.isEmpty) return request;
    const [saved] = this.sockets.candidatesFor(socketPath, true);
    return changed(request, { socket: saved ?? this.sockets.nameOf(socketPath) });
  }

  private accept(exchange: Exchange, choice: Choice): Verdict {
    const { request } = exchange;
    const verdict = this.replay(exchange, { choice, request });
    if (choice.isRepeat) return verdict;
    this.recorder.accept(choice.recording, this.player.inTermsOf(choice.recording, request));
    return verdict;
  }

  private replay(exchange: Exchange, { choice, request }: Found): Verdict {
    if (!this.hasReplayed) logEvent(this.opened.path, { event: 'replayed' });
    if (!this.hasReplayed && this.opened.settings.mode !== 'none') noteReplayed(this.opened);
    this.hasReplayed = true;
    const { recording } = choice;
    const { response, error, timing } = this.player.play(choice, exchange.request);
    const refusal = response?.misframed ? misframedError(exchange, response) : this.player.bindings?.doubt;
    if (refusal) return { kind: 'refuse', error: this.host.fail(refusal) };
    if (request.socket !== undefined) this.sockets.bind(exchange.socketPath!, request.socket);
    // An alias is a copy, which the rest of the body would not reach.
    this.staleReplies.note(choice.isEarly ? exchange.request : request, choice);
    const log = this.opened.plan.records && !choice.isRepeat ? this.recorder.keep(exchange, recording) : undefined;
    const { interaction } = recording;
    const needsGate = log ?? interaction.order ?? interaction.late ?? interaction.turns ?? interaction.messages;
    const onSilence = (): void => notify(this.explainer.released(interaction));
    const timeline = choice.isRepeat ? undefined : this.timeline;
    const gate = needsGate && new ReplyGate(interaction, exchange, { timeline, log, onSilence });
    const reply: Reply = {
      response,
      error,
      timing: this.opened.settings.timing ? timing : undefined,
      stopsUpload: response?.early && interaction.request.partial,
      // A shared login may be of another day than the test.
      gate: this.host.clock && !this.opened.isShared ? this.host.clock.follow(interaction, gate) : gate,
      revise: (event) => this.player.withMadeUpValues(event),
      dialogue: interaction.messages && this.dialogueFor(exchange, interaction, gate!),
    };
    return { kind: 'reply', reply, why: `replayed from number ${recording.number}` };
  }

  private dialogueFor({ call, request }: Exchange, interaction: Interaction, gate: ReplyGate): Dialogue {
    const miss: DialogueContext['miss'] = (live, recorded, index) =>
      this.failUnlessAllowed(missError(this.explainer.messageMiss(request, live, recorded, index)));
    call.messages = [];
    return new RecordedDialogue(interaction, call.messages, { player: this.player, gate, miss });
  }

  private record(exchange: Exchange): Verdict {
    const { foreign } = this.opened;
    if (foreign && !this.verifier) return this.refuse(foreignError(this.label, foreign));
    const { sizeError } = this.recorder;
    if (sizeError) return { kind: 'refuse', error: this.host.fail(sizeError) };
    if (hasGivenStandIns()) {
      if (holdsStandIn(exchange.request)) return { kind: 'refuse', error: this.host.fail(standInError(exchange)) };
      if (exchange.stage === 'slow' || this.verifier) this.unsearched.push(exchange);
    }
    const write = this.verifier ? undefined : this.player.writes.unsentBefore(exchange.request);
    if (write) {
      const error = unsentWriteError(exchange, this.redactor.describe(write.interaction.request), this.opened.settings);
      return { kind: 'refuse', error: this.host.fail(error) };
    }
    (this.verifier ?? this.recorder).add(exchange);
    if (this.player.recordings.length > 0) this.player.writes.noteLive(exchange.request);
    return RECORD;
  }

  private refuse(error: Error): Verdict {
    return { kind: 'refuse', error: this.failUnlessAllowed(error) };
  }

  private failUnlessAllowed(error: Error): Error {
    return this.opened.settings.allowMisses ? error : this.host.fail(error);
  }

  /** A client that checks a token fails with no miss. */
  private tellOfExpired(): void {
    if (this.host.clock || this.host.failure) return;
    const notice = beyondReplay().expiredNotice(this.label, this.player.played);
    if (notice) notify(notice);
  }

  private findLateStandIn(): Error | undefined {
    const exchange = this.unsearched.find(({ request }) => holdsStandIn(request));
    return exchange && standInError(exchange);
  }

  /** Where stale recordings are not to play, one that had to play early fails the cassette. */
  private tellOfStale(): Error | undefined {
    const { onStale } = this.opened.settings;
    const [first, ...others] = onStale === 'allow' ? [] : this.staleReplies.all();
    if (!first) return undefined;
    const more = others.length === 0 ? '' : `\nThe same goes for ${counted(others.length, 'more request')}.`;
    const report = this.explainer.stale(first) + more;
    if (onStale === 'fail') return new CassetteMissError(report);
    notify(`${report}\nTo make this an error, set onStale: 'fail'. To silence it, set onStale: 'allow'.`);
    return undefined;
  }

  private checkPlayed(): void {
    const { unplayed, recordings } = this.player;
    if (unplayed.length === 0) return;
    const lines = unplayed.map(({ number, interaction }, at) =>
      at < MAX_LISTED ? `${number}. ${this.redactor.describe(interaction.request)}` : '',
    );
    throw new CassetteError(
      'ERR_CASSETTE_UNPLAYED',
      `${unplayed.length} of ${recordings.length} interactions in ${this.label} went unplayed, ` +
        `and requireAllPlayed is set:${listed(lines, MAX_LISTED)}\n\n` +
        'If the code is right not to send them, record again with CASSETTE_MODE=all.',
    );
  }
}
