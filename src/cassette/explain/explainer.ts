// The words for a miss or a stale recording: what was asked, how it differs, and the fix.
import { compareFields, type Difference } from '../../matching/differences';
import { showDifferences } from '../../matching/show-differences';
import { bodyFields } from '../../message/body/fields';
import type { Interaction } from '../../message/interaction';
import { type CassetteRequest, withStartOfBody } from '../../message/message';
import { asksForWebSocket, type SocketMessage } from '../../message/socket-message';
import type { Misplacement } from '../../order/write-order';
import { relative, sep } from '../../platform/builtins';
import { existsSync } from '../../platform/fs';
import { listed, printable } from '../../platform/notices';
import { displayPath } from '../../project/names';
import { wasUsed } from '../../project/usage';
import type { Explanation } from '../../scope/scope';
import type { DisplayRedactor } from '../../secrets/remove/display-redactor';
import { foreignTwin } from '../../storage/disk/foreign-places';
import { convertCommand } from '../../storage/revision';
import { differingWords } from '../../variables/words';
import { type Mode, OFFLINE_VARIABLE } from '../config/mode';
import type { Opened } from '../open';
import type { Player } from '../replay/player';
import type { Recording } from '../replay/recording';
import { isLarge } from './abridge';
import { Comparer, type Contrast } from './comparer';
import { adviceFor } from './cures/causes';
import { type Advice, findCure } from './cures/cure';
import { ACCEPT_IT, howToSetMode, whyNotRecorded } from './mode-advice';
import { cassettesWith, namesakeOf } from './other-cassettes';
import type { Answered } from './stale-replies';

/** Finding the nearest recording reads them all, so a test that catches thousands of misses gets it for a few. */
const MAX_EXPLAINED = 50;

const MAX_NAMED = 3;
/** The summary of a run chooses among this many files that may be a missing cassette. */
const MAX_HOLDERS = 20;

/** The fields that differ, in words that are the same for the same change in other requests. */
function whatDiffers(found: Difference[]): string {
  if (found.length === 0) return 'for a request that has changed';
  if (found.some(({ part }) => part === 'method' || part === 'path')) return 'for a new request or another path';
  const places = found.map(({ part, name }) => `${part}${name && ` ${name.replace(/(?<=^|\.)\d+(?=\.|$)/g, '*')}`}`);
  const distinct = [...new Set(places)];
  return `in ${printable(distinct.slice(0, MAX_NAMED).join(', '))}${distinct.length > MAX_NAMED ? ' and more' : ''}`;
}

const LEARN_IT = 'If the code has not changed, learn what varies with: npx cassette-deck test --learn -- npm test';

function differsInWords(found: Difference[]): boolean {
  const isOfWords = ({ part, recorded, sent }: Difference): unknown =>
    recorded && sent && part !== 'method' && differingWords(recorded.value, sent.value, part);
  return found.length > 0 && found.every(isOfWords);
}

/** What a miss is, and the mode that would record it. */
interface Problem {
  text: string;
  what: string;
  mode: Mode;
  /** The accept mode would end it too. */
  isAcceptable?: boolean;
  /** It differs only in words, which may change on every run. */
  isLearnable?: boolean;
}

/** Explains what one cassette did with a request, without showing a secret. */
export class Explainer {
  private readonly comparer: Comparer;
  private misses = 0;

  constructor(
    private readonly opened: Opened,
    private readonly player: Player,
    redactor: DisplayRedactor,
  ) {
    this.comparer = new Comparer(opened, player, redactor);
  }

  /** The message for a request that the cassette can neither replay nor record. */
  miss(live: CassetteRequest): Explanation {
    const { label, player } = this;
    this.misses++;
    const line = this.lineOf(live);
    if (!this.opened.exists) return this.missingCassette(live);
    const match = player.find(live);
    const isEqual = match && !match.isStale && (!match.isRepeat || this.opened.settings.allowRepeats);
    const misplacement = isEqual && player.writes.misplacementOf(match.recording);
    if (misplacement) {
      const text = `No recording in ${label} matches\n${line}\n\n${this.misplaced(match.recording, misplacement)}`;
      return this.explained({ text, what: 'for a write that was dropped or moved', mode: 'update' });
    }
    const failsStale = this.opened.settings.onStale === 'fail' || Boolean(this.opened.plan.accepts);
    const isStale = failsStale && Boolean(match?.isStale);
    if (match?.isRepeat && !isStale) {
      const advice = this.adviceFor(live) ?? { line: 'To play it again, set allowRepeats: true.' };
      const opening = `Every recording in ${label} of this request was already played:\n${line}`;
      const text = `${opening}\n\nThe last was ${this.numberOf(match.recording)}.`;
      return this.explained({ text, what: 'for a request that is sent more often', mode: 'new_episodes' }, advice);
    }
    const opening = `No recording in ${label} matches\n${line}`;
    const mode = failsStale ? 'update' : 'new_episodes';
    const unknown: Problem = { text: opening, what: 'for a new request or another path', mode };
    if (this.misses > MAX_EXPLAINED) return this.explained({ ...unknown, what: 'that came too late to be compared' });
    const near = this.comparer.nearest(live, failsStale);
    if (!near) {
      return this.explained({ ...unknown, text: `${opening}\n\nThe cassette is empty.` }, this.adviceFor(live));
    }
    const contrast = this.comparer.contrast(live, near, failsStale);
    const { found, words } = contrast;
    const problem = {
      text: `${opening}\n\nThe nearest, ${this.numberOf(near)}${near.played ? ' and already played' : ''}, ${words}`,
      what: whatDiffers(found),
      mode,
      isAcceptable: !near.played && found.length > 0 && this.comparer.wouldAccept(live, found),
      isLearnable: differsInWords(found),
    } satisfies Problem;
    return this.explained(problem, this.adviceFor(live, contrast));
  }

  /** How a request differs from the stale recording that answered it, and the fix. */
  stale({ request: live, recording, misplacement }: Answered): string {
    const contrast = this.comparer.contrast(live, recording, true);
    const fix = this.opened.foreign
      ? this.howToRecord('update', 'To record it')
      : 'To record what changed, run with CASSETTE_MODE=update.';
    if (misplacement && contrast.found.length === 0) {
      const opening = `${this.label} gave an answer that may be out of date to\n${this.lineOf(live)}`;
      return `${opening}\n\n${this.misplaced(recording, misplacement)}\n\n${fix}`;
    }
    const advice = [fix, this.adviceFor(live, contrast)?.line].filter(Boolean).join('\n');
    return (
      `${this.label} gave an old answer to a request that has changed:\n${this.lineOf(live)}\n\n` +
      `The recording, ${this.numberOf(recording)}, ${contrast.words}\n\n${advice}`
    );
  }

  /** The message for what a client sent over a WebSocket, where the recording has `recorded` at `index`. */
  messageMiss(
    handshake: CassetteRequest,
    live: SocketMessage,
    recorded: SocketMessage | undefined,
    index: number,
  ): Explanation {
    const opening = `A message does not match ${this.label}, on the WebSocket\n${this.lineOf(handshake)}`;
    const problem = (text: string): Problem => ({
      text: `${opening}\n\n${text}`,
      what: 'in a message',
      mode: 'update',
    });
    const request = live.content as CassetteRequest;
    if (live.kind === 'close') {
      const codeOf = (message?: SocketMessage): string =>
        message?.code === undefined ? 'no code' : `the code ${message.code}`;
      return this.explained(
        problem(`The client closed with ${codeOf(live)}, where it had closed with ${codeOf(recorded)}.`),
      );
    }
    if (recorded?.kind === live.kind) {
      const contrast = this.comparer.contrast(request, this.player.recordingOfMessage(recorded), true);
      const differs = {
        ...problem(`Message ${index + 1} ${contrast.words}`),
        isLearnable: differsInWords(contrast.found),
      };
      return this.explained(differs, this.adviceFor(request, contrast));
    }
    const expected = recorded && recorded.kind !== 'close' ? `a ${recorded.kind} message` : 'no more messages';
    const sent = showDifferences(compareFields('body', [], bodyFields(this.comparer.shown([request])[0]!)));
    return this.explained(problem(`The client sent a ${live.kind} message, where it had sent ${expected}:\n${sent}`));
  }

  /** The notice for a piece of a reply that was released, though what it waited for never came. */
  released(waiter: Interaction, cause?: Interaction): string {
    const why = cause
      ? `waited for what had come before it in\n${this.lineOf(cause.request)}\nThat never came.`
      : 'waited for a client that went silent before it had sent all that it once did.';
    return (
      `${this.label}: a part of the reply to\n${this.lineOf(waiter.request)}\n${why} So it was released. ` +
      'If the code is right, record again with CASSETTE_MODE=all.'
    );
  }

  private get label(): string {
    return displayPath(this.opened.path);
  }

  private misplaced(recording: Recording, { why, write }: Misplacement<Recording>): string {
    const start = `An equal request, ${this.numberOf(recording)}, was recorded`;
    if (!write) return `${start} without the write that this run has just sent to that host.`;
    const line = this.lineOf(write.interaction.request);
    if (why === 'missing') return `${start} after a write that this run has not sent, number ${write.number}:\n${line}`;
    return write.number > recording.number
      ? `${start} before a write that this run has already sent, number ${write.number}:\n${line}`
      : `${start} after writes in another order. This run sent number ${write.number} sooner:\n${line}`;
  }

  private missingCassette(live: CassetteRequest): Explanation {
    const state = existsSync(this.opened.path) ? 'is an empty file' : 'does not exist';
    const opening = `The cassette ${this.label} ${state}, so nothing answers\n${this.lineOf(live)}`;
    const others = isLarge(live) ? [] : cassettesWith(this.shownLine(live), this.opened);
    const holders = others.filter((path) => !wasUsed(path)).slice(0, MAX_HOLDERS);
    const text = [opening, ...this.foreignTwinNote(), ...this.renameNote(holders)].join('\n\n');
    const advice = this.titleAdvice() ?? this.adviceFor(live) ?? (holders.length > 0 ? undefined : this.dirAdvice());
    const explanation = this.explained({ text, what: 'with no cassette', mode: 'once' }, advice);
    return { ...explanation, gist: { ...explanation.gist!, holders } };
  }

  private renameNote(holders: string[]): string[] {
    if (holders.length === 0) return [];
    const which = holders.length === 1 ? 'this file' : 'one of these files';
    return [
      `If the test was retitled or moved, rename ${which} to ${this.label}. It holds that request:${listed(holders.map(displayPath), MAX_NAMED)}`,
    ];
  }

  /** A cure comes first, since recording again cures nothing where there is one. */
  private explained({ text, what, mode, isAcceptable, isLearnable }: Problem, advice?: Advice): Explanation {
    const { plan, foreign, settings } = this.opened;
    const offersAccept = isAcceptable && !plan.accepts && !foreign && settings.source !== 'option';
    const hasCure = advice?.cure || advice?.comesFirst;
    const offersLearning =
      isLearnable && !foreign && !plan.accepts && !advice?.comesFirst && !process.env[OFFLINE_VARIABLE];
    const lines = hasCure
      ? [advice.line, this.howToRecord(mode, 'If you meant the change'), offersLearning && LEARN_IT]
      : [this.howToRecord(mode, 'To record it'), advice?.line, offersAccept && ACCEPT_IT, offersLearning && LEARN_IT];
    const modes = hasCure ? [] : [mode, ...(offersAccept ? ['accept'] : []), ...(offersLearning ? ['learn'] : [])];
    return {
      text: `${text}\n\n${lines.filter(Boolean).join('\n')}`,
      cure: advice?.cure,
      gist: { what, advice: advice?.line, modes },
    };
  }

  private titleAdvice(): Advice | undefined {
    const namesake = namesakeOf(this.opened.path);
    if (!namesake || wasUsed(namesake)) return undefined;
    const line = `${printable(displayPath(namesake))} has the same name but for an id. If that is made up on every run, take it out of the title.`;
    return { line, comesFirst: true };
  }

  private dirAdvice(): Advice | undefined {
    const { settings, isAutomatic } = this.opened;
    const isLikely = isAutomatic && settings.source === 'CI' && !existsSync(settings.dir);
    return isLikely ? { line: 'If your cassettes are in another folder, name it in dir.' } : undefined;
  }

  private adviceFor(live: CassetteRequest, contrast?: Contrast): Advice | undefined {
    const { opened, player } = this;
    if (contrast?.hint) return { line: contrast.hint };
    if (this.misses > MAX_EXPLAINED) return undefined;
    const found = contrast?.found ?? [];
    const circumstances = {
      opened,
      sent: this.shownLine(live),
      found,
      isKnownUri: player.hasRecordingAt(live),
      played: player.played,
    };
    return adviceFor(circumstances, contrast && (() => findCure(contrast.live, contrast.recording, found, opened)));
  }

  private foreignTwinNote(): string[] {
    const { settings, name, path } = this.opened;
    const twin = foreignTwin(settings.dir, name, path);
    if (!twin) return [];
    const twinName = relative(settings.dir, twin).replaceAll(sep, '/');
    return [`Another tool's recording lies there. To replay it, give the name ${JSON.stringify(twinName)}.`];
  }

  /** The start of a large body is enough to find a secret that the URI repeats. */
  private shownLine(live: CassetteRequest): CassetteRequest {
    return this.comparer.shown([withStartOfBody(live)])[0]!;
  }

  private lineOf(live: CassetteRequest): string {
    const { method, uri } = this.shownLine(live);
    const line = asksForWebSocket(live) ? uri.replace(/^http/, 'ws') : `${method} ${uri}`;
    return `  ${printable(line)}`;
  }

  private numberOf({ number }: Recording): string {
    return `number ${number} of ${this.player.recordings.length}`;
  }

  private howToRecord(wanted: Mode, purpose: string): string {
    const { foreign, settings } = this.opened;
    if (foreign && !this.opened.isAutomatic) {
      return `${purpose}, convert this ${foreign} file first: ${convertCommand(this.label)}`;
    }
    return [...whyNotRecorded(settings), `${purpose}, ${howToSetMode(foreign ? 'update' : wanted, settings)}.`].join(
      '\n',
    );
  }
}
