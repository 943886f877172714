import { isUtf8 } from 'node:buffer';
import { MAX_PARSED_BYTES } from '../../limits';
import { codingsOf, decode } from '../../message/coding';
import type { Interaction } from '../../message/interaction';
import { CassetteRequest, changed, intactOriginal, type Message } from '../../message/message';
import { lazy } from '../../platform/lazy';
import { isMarker } from '../markers';
import type { SecretPolicy } from '../policy';
import {
  anyOf,
  CREDENTIAL_FIELDS,
  isCredentialHeader,
  namesOf,
  type RedactOptions,
  requestNames,
  type SecretNames,
} from './names';
import type { Slot } from './slot';
import { readSlots } from './slots';

/** Something that looks like a secret. It never holds the value. */
export interface Suspect {
  /** What and where, such as "the response's field access_token". */
  what: string;
  /** The name to add to `redact`, where a name can remove it. */
  redact?: { kind: keyof RedactOptions; name: string };
}

const WELL_KNOWN: [what: string, pattern: RegExp][] = [
  ['a private key', /-----BEGIN [A-Z ]*PRIVATE KEY/],
  ['an AWS access key', /\bA[KS]IA[A-Z\d]{16}\b/],
  ['a GitHub token', /\b(?:gh[pousr]_[A-Za-z\d]{30}|github_pat_\w{30})/],
  ['a GitLab token', /\bglpat-[\w-]{20}/],
  ['a Stripe key', /\b(?:[sr]k_(?:live|test)|whsec)_[A-Za-z\d]{16}/],
  ['an OpenAI or Anthropic key', /\bsk-(?:(?:proj|ant|svcacct)-[\w-]{20}|[A-Za-z\d]{32})/],
  ['a Slack token', /\bxox[abprs]-[\w-]{10}/],
  ['a Google API key', /\bAIza[\w-]{35}/],
  ['an npm token', /\bnpm_[A-Za-z\d]{36}/],
  ['a JSON web token', /\beyJ[\w-]{8,1000}\.eyJ[\w-]{8}/],
];
const ANY_WELL_KNOWN = new RegExp(WELL_KNOWN.map(([, pattern]) => pattern.source).join('|'));

const KINDS: Record<string, keyof RedactOptions> = {
  header: 'headers',
  query: 'query',
  field: 'fields',
  cookie: 'cookies',
};

/** What other tools leave in the place of a secret. */
const MASK = /^(<[^<>]+>|\[?(redacted|filtered|masked)\]?|([*x])\3+)$/i;
/** Room past the end of one window of a large body for a key that starts in it. */
const OVERLAP = 2048;

const responseNames = lazy((): SecretNames => ({
  ...namesOf({ fields: CREDENTIAL_FIELDS, query: CREDENTIAL_FIELDS }),
  header: isCredentialHeader,
  cookie: (name) => /sess|sid\b|auth|token|jwt|remember/i.test(name),
}));

/** A bare "token" in a response is as often a word of some text. */
function isTooShortForResponse({ name, value }: Slot): boolean {
  return value.length < (name.toLowerCase() === 'token' ? 16 : 6);
}

function inSlots(message: Message, side: string, names: SecretNames): Suspect[] {
  const isRequest = message instanceof CassetteRequest;
  const suspects: Suspect[] = [];
  readSlots(message, names, (slot) => {
    const { kind, name, value } = slot;
    if (value === '' || isMarker(value) || MASK.test(value)) return;
    if (!isRequest && isTooShortForResponse(slot)) return;
    suspects.push({ what: `the ${side}'s ${kind} ${name}`.trim(), redact: KINDS[kind] && { kind: KINDS[kind], name } });
  });
  return suspects;
}

function* textsOf(message: Message): Generator<string> {
  yield message.headers.raw.join('\n');
  if (message instanceof CassetteRequest) yield message.uri;
  if (!isUtf8(message.body)) return;
  for (let at = 0; at < message.body.length; at += MAX_PARSED_BYTES) {
    yield message.body.toString('latin1', at, at + MAX_PARSED_BYTES + OVERLAP);
  }
}

function inText(message: Message, side: string): Suspect[] {
  const hits = [...textsOf(message)].filter((text) => ANY_WELL_KNOWN.test(text));
  const found = WELL_KNOWN.filter(([, pattern]) => hits.some((text) => pattern.test(text)));
  return found.map(([what]) => ({ what: `${what} in the ${side}` }));
}

/** Editing a secret out of the readable form by hand leaves it in the original bytes. */
function inStaleOriginal(message: Message, side: string, names: SecretNames): Suspect[] {
  if (!message.original || intactOriginal(message)) return [];
  const body = decode(message.original.bytes, codingsOf(message.headers), true);
  return body ? inMessage(changed(message, { body, original: undefined }), `${side}'s original bytes`, names) : [];
}

function inMessage(message: Message, side: string, names: SecretNames): Suspect[] {
  return [...inSlots(message, side, names), ...inText(message, side), ...inStaleOriginal(message, side, names)];
}

/** What looks like a secret in an interaction, each kind once, but for the names that the policy keeps. */
export function suspectsIn({ request, response }: Interaction, policy: SecretPolicy): Suspect[] {
  const suspects = inMessage(request, 'request', policy.inRequests ?? requestNames());
  const forResponses = [responseNames(), policy.inResponses].filter((names) => names !== undefined);
  if (response) suspects.push(...forResponses.flatMap((names) => inMessage(response, 'response', names)));
  if (suspects.length === 0) return suspects;
  const isKept = anyOf(policy.options.keep);
  const unkept = suspects.filter(({ redact }) => !redact || !isKept(redact.name));
  return [...new Map(unkept.map((suspect) => [suspect.what, suspect])).values()];
}

/** The names that would remove suspects, by kind. */
function namesToRedact(suspects: Suspect[]): [kind: string, names: string[]][] {
  const lists = Object.values(KINDS).map((kind): [string, string[]] => [
    kind,
    [...new Set(suspects.flatMap(({ redact }) => (redact?.kind === kind ? [redact.name] : [])))],
  ]);
  return lists.filter(([, names]) => names.length > 0);
}

/** The `redact` option that would remove suspects, as code, where a name can remove any. */
export function redactOptionFor(suspects: Suspect[]): string | undefined {
  const lists = namesToRedact(suspects).map(
    ([kind, names]) => `${kind}: [${names.map((name) => `'${name}'`).join(', ')}]`,
  );
  return lists.length > 0 ? `redact: { ${lists.join(', ')} }` : undefined;
}

/** The options that would remove suspects, as a sentence. */
export function describeFixes(suspects: Suspect[]): string {
  const fixes = [
    redactOptionFor(suspects),
    suspects.some(({ redact }) => !redact) && 'placeholders: { NAME: value }',
  ].filter(Boolean);
  return `To remove it, add ${fixes.join(' and ')}, and record again with CASSETTE_MODE=all.`;
}
