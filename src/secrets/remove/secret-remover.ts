import { flattened, mapFlattened } from '../../message/conversation';
import { digest } from '../../message/digest';
import { type Interaction, mapMessages, type Variable, withParts } from '../../message/interaction';
import { type CassetteRequest, changed, type Message, withoutOriginal } from '../../message/message';
import { isSealed, rewriteInteraction } from '../../message/rewrite';
import { withTrueLengths } from '../../message/wire';
import { fromBytes, toBytes } from '../../text/byte-strings';
import { editText } from '../../text/edits';
import { applyEncodings } from '../../text/escapes';
import { type Hit, ValueSearch } from '../../text/value-search';
import { idInMarker, isMarker, REDACTED, REMOVED_PREFIX } from '../../variables/markers';
import { describeValue } from '../../variables/stand-ins';
import { rememberedSearch } from '../find/known';
import { isHarmlessCookie } from '../find/name-rules';
import type { Secret } from '../find/secrets-in';
import type { Slot } from '../find/slot';
import { isProof, signatureOf, slotValues } from '../find/slot-values';
import { editSlots, type SlotVisitor } from '../find/slots';
import type { SecretPolicy } from '../policy';
import { Findings } from './findings';
import { MarkerIds } from './marker-ids';
import { SentBack } from './sent-back';
import { holdsSwept, isSwept, sweeper, type SweepRules } from './sweep';

/** Each placeholder's name by its value. A header goes out in Latin-1, where a body would be UTF-8. */
function namesByValue(placeholders: Map<string, string>): Map<string, string> {
  const names = new Map([...placeholders].map(([name, value]) => [value, name]));
  for (const [value, name] of [...names]) {
    const text = Buffer.from(value, 'latin1').toString();
    if (!/[\u0100-\uffff]/.test(text)) names.set(text, name);
  }
  return names;
}

function hasSameBodies(a: Interaction, b: Interaction): boolean {
  return a.request.body === b.request.body && a.response?.body === b.response?.body;
}

/** A shorter value in a slot is not told from others, since its marker would say little. */
const SHORTEST_NAMED = 8;

interface Taken {
  secrets: Set<Secret>;
  /** The values that replay may need a stand-in for. */
  values: Set<string>;
}

/** Takes the secrets out of a set of interactions: first out of their slots, and then wherever else they stand. */
export class SecretRemover {
  readonly findings: Findings;
  /** For each interaction that `remove` has given, the secrets that it lost. */
  readonly removed = new WeakMap<Interaction, Secret[]>();
  /** A secret that could be seen in a body, but not removed, since that can't be decoded. */
  sealedSecret?: Secret;
  private readonly placeholderNames: Map<string, string>;
  private readonly ids = new MarkerIds();
  private readonly rules: SweepRules;
  /** That of the interaction which is being worked on. */
  private taken!: Taken;

  constructor(private readonly policy: SecretPolicy) {
    this.findings = new Findings(policy);
    this.placeholderNames = namesByValue(policy.placeholders);
    this.rules = {
      searches: [
        new ValueSearch(this.placeholderNames.keys()),
        this.findings.search,
        ...(policy.inRequests ? [rememberedSearch] : []),
      ],
      placeholderNames: policy.placeholderNames,
      nameOf: ({ value }) => this.markerName(value),
    };
  }

  /** Notes the secrets of an interaction and its messages, to be removed wherever they stand. */
  learn(interaction: Interaction): void {
    for (const part of flattened([interaction])) this.findings.learn(part);
  }

  /** The interactions as they may be saved. One that holds no secret is given back as the same object. */
  remove(interactions: Interaction[]): Interaction[] {
    for (const interaction of interactions) this.learn(interaction);
    if (this.findings.shown.size === 0 && this.rules.searches.every(({ isEmpty }) => isEmpty)) return interactions;
    for (const part of flattened(interactions)) this.ids.reserve(part);
    const sentBack = new SentBack((value) => this.markerName(value) ?? 'redacted');
    const results = interactions.map((interaction) => {
      this.taken = { secrets: new Set(), values: new Set() };
      const [cleaned] = mapFlattened([interaction], (flat) => flat.map((part) => this.removeFrom(part, sentBack)));
      return { cleaned: this.withVariables(cleaned!), secrets: [...this.taken.secrets] };
    });
    // Only now is it known which values a later interaction repeats.
    return results.map(({ cleaned, secrets }, index) => {
      const originals = flattened([interactions[index]!]);
      const [result] = mapFlattened([cleaned], (flat) =>
        flat.map((part, at) => this.withCarried(part, originals[at]!)),
      );
      this.removed.set(result!, secrets);
      return result!;
    });
  }

  /** A short hash of each real secret that these results of `remove` have lost, by which to count them. */
  removedIn(results: Interaction[]): string[] {
    const secrets = results
      .flatMap((result) => this.removed.get(result) ?? [])
      .filter(({ isLikelyDummy }) => !isLikelyDummy);
    return [...new Set(secrets.map(({ value }) => digest(value, 6)))];
  }

  private removeFrom(interaction: Interaction, sentBack: SentBack): Interaction {
    const { request, response } = interaction;
    const { inRequests, suspected } = this.policy;
    const blanked = withParts(interaction, {
      request: inRequests ? editSlots(request, inRequests, (slot) => this.markerInRequest(slot)) : request,
    });
    let result = sentBack.removeFrom(blanked);
    const short = (response ? this.findings.in(response, request) : []).filter(
      (secret) => !isSwept(secret) && !/\/|^value:/.test(secret.slot),
    );
    if (short.length > 0) {
      const values = new Set(short.map(({ value }) => value));
      const markerFor: SlotVisitor = ({ value }) => {
        const name = values.has(value) ? this.markerName(value) : undefined;
        return name && `<${name}>`;
      };
      result = withParts(result, { response: editSlots(result.response!, suspected, markerFor) });
      for (const secret of short) if (this.findings.get(secret.value)) sentBack.add(secret);
    }
    result = mapMessages(rewriteInteraction(result, sweeper(this.rules)), (message) => this.withCleanBytes(message));
    result = withParts(result, { request: this.withCleanWords(result.request) });
    return hasSameBodies(result, interaction) ? result : withTrueLengths(result);
  }

  /** A word that was learned to vary may since have shown itself to be a secret. */
  private withCleanWords(request: CassetteRequest): CassetteRequest {
    const isClean = (word: string): boolean => !holdsSwept(Buffer.from(word.replace(/[{}]/g, '')), this.rules);
    const entries = Object.entries(request.varies ?? {});
    if (entries.every(([, words]) => words.every(isClean))) return request;
    return changed(request, {
      varies: Object.fromEntries(entries.map(([place, words]) => [place, words.filter(isClean)])),
    });
  }

  /** An edited body loses its original bytes anyway. This covers what they hold beside it, such as a gzip file name. */
  private withCleanBytes<T extends Message>(message: T): T {
    let seen: Secret | undefined;
    const nameOf = ({ value }: Hit): string | undefined => {
      seen ??= this.placeholderNames.has(value) ? { value, slot: '', what: 'a placeholder' } : this.findings.get(value);
      return seen?.what;
    };
    const bytes = isSealed(message) ? message.body : message.original?.bytes;
    if (!bytes || !holdsSwept(bytes, { ...this.rules, nameOf })) return message;
    if (isSealed(message)) this.sealedSecret ??= seen;
    return withoutOriginal(message);
  }

  /** A marker needs no removing, and a placeholder's value gets its own marker in the sweep. */
  private standsForItself(value: string): boolean {
    return (
      value === '' ||
      isMarker(value) ||
      this.placeholderNames.has(value) ||
      this.policy.placeholders.has(value.slice(1, -1))
    );
  }

  /** A credential gets a marker with a name, by which replay tells it from another. */
  private markerInRequest(slot: Slot): string | undefined {
    const { kind, name, value } = slot;
    if (this.standsForItself(value)) return undefined;
    const secret = this.findings.get(value);
    if (!secret) return REDACTED;
    this.taken.secrets.add(secret);
    // Replay gives a stand-in for a token that a server issued, and that has another digest.
    const plain = secret.isIssued ? REDACTED : this.policy.markerFor(slot);
    const variable = this.findings.variableOf(value);
    // A client that signs its own token makes a new one whenever it likes.
    const isNew = isProof(slot) || signatureOf(value) !== undefined;
    const isTelling =
      value.length >= SHORTEST_NAMED &&
      !secret.isLikelyDummy &&
      !slot.isNumber &&
      !(kind === 'cookie' && isHarmlessCookie(name));
    const hasName = variable !== undefined || (isTelling && (secret.isIssued || !isNew));
    return hasName && plain === REDACTED
      ? `<${REMOVED_PREFIX}${this.ids.assign(value, secret.slot, variable)}>`
      : plain;
  }

  /** The name for the marker of a value that stands outside a request's slot, or `undefined` if it is to stay. */
  private markerName(value: string): string | undefined {
    if (this.placeholderNames.has(value)) return this.placeholderNames.get(value);
    const secret = this.findings.get(value);
    if (!secret || this.standsForItself(value)) return undefined;
    this.taken.secrets.add(secret);
    this.taken.values.add(value);
    return REMOVED_PREFIX + this.ids.assign(value, secret.slot, this.findings.variableOf(value));
  }

  /** The interaction with what replay needs to make a stand-in for each value that it lost. */
  private withVariables(interaction: Interaction): Interaction {
    const old = Object.entries(interaction.variables ?? {}).map(
      ([id, variable]) => [id, this.withCleanClaims(variable)] as const,
    );
    const variables = Object.fromEntries(old);
    // The claims of a token may add to these.
    for (const value of this.taken.values) {
      variables[this.ids.get(value)!] = this.withCleanClaims(
        describeValue(value, Boolean(this.findings.get(value)!.isIssued)),
      );
    }
    return this.taken.values.size === 0 ? interaction : { ...interaction, variables };
  }

  private withCleanClaims(variable: Variable): Variable {
    if (variable.claims === undefined) return variable;
    const bytes = toBytes(variable.claims);
    const swept = editText(bytes, sweeper(this.rules).text(bytes, ['json']));
    // OpenID Connect ties an ID token to the access token and the code by their hashes.
    const claims = swept.replace(/(?<="(?:at|c)_hash": ?")[\w-]{22}(?=")/g, (hash) => {
      const hashed = [...this.findings.shown.keys()].findLast((value) => applyEncodings(value, ['hash']) === hash);
      const name = hashed && this.markerName(hashed);
      return name ? `<${name}:hash>` : hash;
    });
    return { ...variable, claims: fromBytes(claims) };
  }

  /** Notes in a request which of its blank slots, or which part of a slot, held a value that has a name. */
  private withCarried(interaction: Interaction, { request: original }: Interaction): Interaction {
    const { request } = interaction;
    const { inRequests } = this.policy;
    if (!inRequests || request === original) return interaction;
    const links = this.findings.in(original, original).flatMap(({ value, slot }) => {
      const variable = this.findings.get(value) && this.findings.variableOf(value);
      const id = variable ? this.ids.assign(value, slot, variable) : this.ids.get(value);
      return id === undefined || slot.startsWith('value:') ? [] : [[id, slot] as const];
    });
    const saved = links.length > 0 ? slotValues(request, inRequests) : new Map<string, string>();
    const unmarked = links.filter(
      ([id, slot]) => saved.has(slot.replace(/\/[\w-]+$/, '')) && idInMarker(saved.get(slot) ?? '') !== id,
    );
    if (unmarked.length === 0) return interaction;
    const carries = { ...request.carries, ...Object.fromEntries(unmarked) };
    return { ...interaction, request: changed(request, { carries }) };
  }
}
