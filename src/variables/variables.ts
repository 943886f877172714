// A variable is a named hole in a cassette. It takes this run's value from the request that first fills it, and that
// value stands wherever the recording had the old one.
import type { NormalRequest } from '../matching/normal-request';
import { type Interaction, withParts } from '../message/interaction';
import type { CassetteRequest } from '../message/message';
import { onText, rewriteInteraction, rewriteMessage, type Rewriter, UNTOUCHED } from '../message/rewrite';
import { editSlots, type SlotVisitor } from '../secrets/find/slots';
import { looksLikeKey } from '../secrets/find/value-looks';
import type { SecretPolicy } from '../secrets/policy';
import { inOrder } from '../text/edits';
import { standsAlone, ValueSearch } from '../text/value-search';
import { filledJson, mayHoldRemoved, removedFiller } from './fill';
import { hasStandIn, noteStandIn } from './given';
import { LearnedWords } from './learned';
import { markerEdit, REDACTED, REMOVED_PREFIX } from './markers';
import { Replacements } from './replacements';
import { StandIns } from './stand-ins';
import { isUnset, Uses, valueInEnvironment } from './uses';
import { hasRemovedTokens, noteSigner, withThrowawayKeys } from './web-tokens';

export interface WithVariables {
  interaction: Interaction;
  uses?: Uses;
}

/** How a live request differs from a recording in its variables. */
export interface Conflict {
  /** It differs in a part that must match. */
  rulesOut?: boolean;
  /** The end of a sentence about the recording, unless a table of fields shows it. */
  why?: string;
}

/** What a program sends in place of a value that it lacks. */
const NOTHING = /^(?:undefined|null|NaN|Bearer|Basic)?$/;

/** The same text may be escaped where it stands. */
function isSameValue(expected: string, value: string): boolean {
  return (
    expected === value || new ValueSearch([expected]).find(value).some(({ start, end }) => end - start === value.length)
  );
}

export class Variables {
  readonly words: LearnedWords;
  private readonly standIns: StandIns;
  private readonly values = new Map<string, string>();
  /** For each value, the variable that first took it, and when that request was recorded. A stand-in has no time. */
  private readonly owners = new Map<string, { id: string; recordedAt?: number }>();
  private readonly filler = removedFiller((id) => this.valueOf(id) ?? this.give(id));

  constructor(
    private readonly opened: {
      name: string;
      path: string;
      settings: { dir: string };
      interactions: Interaction[];
      policy: SecretPolicy;
      plan: { records: boolean };
      isShared?: boolean;
    },
  ) {
    this.words = new LearnedWords(opened.settings.dir, opened.path);
    this.standIns = new StandIns(opened.interactions, opened.name, (claims) =>
      filledJson(
        String(this.words.madeUp.inBytes(Buffer.from(claims))),
        (id) => this.valueOf(id) ?? this.standIns.of(id),
      ),
    );
    // A client may fetch the key set first. Where it may get a live token, it needs the real one.
    if (!opened.plan.records) this.standIns.variables.forEach(noteSigner);
  }

  usesIn(recorded: NormalRequest): Uses | undefined {
    const { request } = recorded;
    const hasAny = request.carries ?? request.varies ?? mayHoldRemoved(request, request.uri);
    return hasAny ? new Uses(recorded, this.opened.policy.inRequests, this.standIns) : undefined;
  }

  /** Why a live request can't fill a recording's variables, or `undefined` if it can. */
  conflictWith({ uses, interaction }: WithVariables, live: NormalRequest, withBody = true): Conflict | undefined {
    if (!uses) return undefined;
    const { fillings, words, misfits } = uses.read(live, withBody);
    const weights = misfits.map(({ part, path }) => live.rules.weightOf(part, path));
    if (weights.some((weight) => weight !== 'none')) return { rulesOut: weights.includes('match') };
    const own = new Map<string, string>();
    for (const [id, value] of fillings) {
      const why = this.objectionTo(id, value, own.get(id), Number(interaction.recordedAt ?? 0));
      if (why) return { why };
      own.set(id, value);
    }
    const why = this.words.objectionTo(words, Number(interaction.recordedAt ?? 0));
    return why === undefined ? undefined : { why };
  }

  /** A recorded request with the values that it would hold if `live` were its replay. Any other marker stays. */
  asReplayedBy({ uses, interaction: { request } }: WithVariables, live: NormalRequest): CassetteRequest {
    if (!uses) return request;
    const { fillings, words } = uses.read(live, true);
    const read = new Map(fillings.map(([id, value]) => [id, value]));
    const filled = rewriteMessage(
      request,
      removedFiller((id) => read.get(id) ?? this.valueOf(id)),
    );
    const replacements = new Replacements();
    for (const { pair } of words) replacements.set(...pair);
    return replacements.inMessage(filled);
  }

  /** Binds a recording's variables to what `live` has for them. */
  bindAll({ uses, interaction }: WithVariables, live: NormalRequest, withBody: boolean): void {
    const { fillings = [], words = [] } = uses?.read(live, withBody) ?? {};
    for (const [id, value] of fillings) {
      if (!NOTHING.test(value)) this.bind(id, value, Number(interaction.recordedAt ?? 0));
    }
    this.words.bind(words, interaction, live.request);
  }

  /** An interaction, or a server's message as one, with this run's values in what the server gave. */
  filled(interaction: Interaction): Interaction {
    const response = interaction.response && this.words.inReply(interaction.response);
    const withWords = withParts(interaction, { response });
    const hasRareParts = !response || (response.trailers ?? response.informational ?? response.error);
    const isWhole = !hasRareParts && !mayHoldRemoved(response, response.statusText);
    const filled = isWhole ? withWords : rewriteInteraction(withWords, UNTOUCHED, this.filler);
    if (!filled.response || !hasRemovedTokens(this.standIns.variables)) return filled;
    return withParts(filled, { response: withThrowawayKeys(filled.response, this.standIns.variables.values()) });
  }

  /** A request that has just played a recording, with the markers of that in place of this run's values. */
  withMarkersOf({ uses }: WithVariables, live: CassetteRequest): CassetteRequest {
    const { policy } = this.opened;
    const ids = new Map(uses?.allIds.flatMap((id) => (this.values.has(id) ? [[this.values.get(id)!, id]] : [])));
    const markerFor: SlotVisitor = (slot) =>
      ids.has(slot.value) && policy.markerFor(slot) === REDACTED
        ? `<${REMOVED_PREFIX}${ids.get(slot.value)}>`
        : policy.markerFor(slot);
    const search = new ValueSearch(ids.keys());
    const edit: Rewriter['text'] = (text, context) =>
      inOrder(search.find(text).filter((hit) => standsAlone(text, hit) && !text.endsWith('<', hit.start))).map((hit) =>
        markerEdit(REMOVED_PREFIX + ids.get(hit.value), hit, context),
      );
    const recordedWords = new Replacements();
    for (const { pair } of uses?.read(uses.normal.with(live), true).words ?? []) recordedWords.set(pair[1], pair[0]);
    const blanked = recordedWords.inMessage(policy.inRequests ? editSlots(live, policy.inRequests, markerFor) : live);
    return ids.size === 0 ? blanked : rewriteMessage(blanked, onText([''], edit));
  }

  private valueOf(id: string): string | undefined {
    return this.values.get(id) ?? valueInEnvironment(id);
  }

  private bind(id: string, value: string, recordedAt?: number): void {
    if (!isSameValue(this.values.get(id) ?? '', value)) this.values.set(id, value);
    if (!this.owners.has(value)) this.owners.set(value, { id, recordedAt });
  }

  private give(id: string): string {
    const value = this.standIns.of(id);
    this.bind(id, value);
    noteStandIn(value);
    noteSigner(this.standIns.variables.get(id) ?? {});
    return value;
  }

  /** `earlier` is what the same request has for that variable in another place. */
  private objectionTo(id: string, value: string, earlier: string | undefined, recordedAt: number): string | undefined {
    if (NOTHING.test(value)) return isUnset(id) ? undefined : `had a secret where this request has "${value}".`;
    const inEnvironment = valueInEnvironment(id);
    if (inEnvironment) {
      return isSameValue(inEnvironment, value)
        ? undefined
        : `had the value of ${id}, and this request has another. If that is a dummy, put it in that variable, or unset the variable.`;
    }
    // A shared cassette holds a login once, however many tokens it has given.
    if (this.opened.isShared) return undefined;
    const expected = this.values.get(id) ?? earlier;
    if (expected !== undefined) {
      return isSameValue(expected, value) ? undefined : `had the secret ${id}, and this request has another one there.`;
    }
    const owner = this.owners.get(value);
    // One dummy may stand for several. Two recording runs may have named one key twice.
    const isOnesOwn =
      owner && (owner.recordedAt === undefined || (owner.recordedAt === recordedAt && isRealKey(value)));
    return isOnesOwn && owner.id !== id ? `had the secret ${id}, and this request has ${owner.id} there.` : undefined;
  }
}

function isRealKey(value: string): boolean {
  return looksLikeKey(value) && !/dummy|fake|test|example|mock/i.test(value) && !hasStandIn(value);
}
