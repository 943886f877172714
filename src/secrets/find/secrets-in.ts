// The secrets that one message shows by its names, its shapes and its surroundings.
import type { CassetteRequest, Message } from '../../message/message';
import { CassetteResponse } from '../../message/message';
import { isMarker } from '../../variables/markers';
import type { SecretPolicy } from '../policy';
import {
  certaintyOf,
  CREDENTIAL_FIELDS,
  isCredentialHeader,
  isHarmless,
  isHarmlessCookie,
  isSessionCookie,
  URL_SIGNATURES,
} from './name-rules';
import { anyOf } from './names';
import type { Slot } from './slot';
import { signatureOf, slotValues, valuesOfSlot } from './slot-values';
import { readSlots } from './slots';
import { recognisedValues } from './surroundings';
import {
  isDummy,
  isEncodedText,
  isMask,
  isMixed,
  isPlainWord,
  isPublic,
  looksLikeId,
  looksLikeKey,
  looksRandom,
} from './value-looks';
import { shapedValues } from './value-shapes';

export interface Secret {
  /** As a byte string. */
  value: string;
  /** The id of the slot that it was first seen in, such as `header:authorization`. Its marker is named for that. */
  slot: string;
  /** What it is, in words that never hold the value. */
  what: string;
  /** It is removed for its name alone, and looks made up, as the password `test` does. */
  isLikelyDummy?: boolean;
  /** A server gave it. */
  isIssued?: boolean;
  /** It is a secret only if the client sends it back. */
  isOffered?: boolean;
}

const isUrlSignature = anyOf(URL_SIGNATURES);
const isCredentialField = anyOf(CREDENTIAL_FIELDS);
/** Unless the user names it, a shorter value in a response is more likely a word or a count than a secret. */
const SHORTEST_IN_RESPONSE = 6;

/** A field inside a secret that says which one is meant, and does not hold it. */
const DESCRIBES_SECRET = /(?:name|path|ref|type|mode|description|format|time|(?<![a-z])(?:id|at))$/i;

function isLikelyDummyLogin(login: string): boolean {
  const user = login.slice(0, Math.max(login.indexOf(':'), 0));
  const password = login.slice(login.indexOf(':') + 1);
  return (isMask(password) || isDummy(password)) && !looksRandom(user);
}

function isBasicDummy(value: string): boolean {
  const login = /^[A-Za-z\d+/]+=*$/.test(value) ? Buffer.from(value, 'base64').toString('latin1') : '';
  return /^[ -~]*:[ -~]*$/.test(login) && isLikelyDummyLogin(login);
}

/** Whether the value in a request's slot shows that it is no secret. */
function looksLikeDummy({ kind, name, innerName = '', value }: Slot): boolean {
  if (isMask(value) || DESCRIBES_SECRET.test(innerName)) return true;
  if (kind === 'userinfo') return isLikelyDummyLogin(value);
  if (kind === 'cookie') return isSessionCookie(name) ? isDummy(value) : !looksRandom(value) || isHarmlessCookie(name);
  if (kind === 'header' && (isHarmless(name) || isBasicDummy(value))) return true;
  // These mostly name other things.
  return /^(?:key|auth|appid|sig|signature)$/i.test(name) ? !looksRandom(value) : isDummy(value);
}

function isPublicKey({ name }: Slot, { uri }: CassetteRequest): boolean {
  return /^key$/i.test(name) && /public[-_]?keys?|jwks|\/key\/v\d|\/(?:ssh_?|gpg_?|signing_?)keys/i.test(uri);
}

/** A page's scripts can't read a cookie that logs somebody in. */
function logsIn({ name, value }: Slot, { headers }: Message): boolean {
  if (isSessionCookie(name)) return !isDummy(value) && !isPlainWord(value);
  const isHidden = headers.getAll('set-cookie').some((line) => line.includes(value) && /; *httponly/i.test(line));
  return isHidden && looksLikeKey(value) && !isHarmlessCookie(name);
}

/** Whether a value under a secret's name looks like one. Where the name is doubtful, it must look random. */
function looksSecret(slot: Slot, message: Message, request: CassetteRequest): boolean {
  const { kind, name, value, isInProse } = slot;
  if (isMask(value) || (message !== request && value.length < SHORTEST_IN_RESPONSE)) return false;
  if (kind === 'cookie') return logsIn(slot, message);
  if (kind === 'userinfo') return !isLikelyDummyLogin(value);
  if (kind === 'query' && isUrlSignature(name)) return looksRandom(value);
  if (isHarmless(name) || isPublic(value) || DESCRIBES_SECRET.test(slot.innerName ?? '')) return false;
  const isSure =
    certaintyOf(name) === 'sure' ||
    isCredentialField(name) ||
    (kind === 'header' && isCredentialHeader(name)) ||
    /authorization$/i.test(name);
  if (name.toLowerCase() === 'token' || isInProse) return looksRandom(value) && (isSure || !looksLikeId(value));
  // A word or a sentence under such a name is a label or an error message.
  if (isSure) return looksRandom(value) || (isMixed(value) && !isDummy(value) && !isPlainWord(value));
  return looksLikeKey(value) && !looksLikeId(value) && !isEncodedText(value) && !isPublicKey(slot, request);
}

function inSlots(message: Message, request: CassetteRequest, policy: SecretPolicy): Secret[] {
  const isIssued = message instanceof CassetteResponse;
  const secrets = new Map<string, Secret>();
  const add = (slot: Slot, id: string, isLikelyDummy: boolean): void => {
    // A 0 is what an earlier release left of a number.
    if (slot.value === '' || isMarker(slot.value) || (isIssued && slot.value === '0')) return;
    const what = `the ${isIssued ? 'response' : 'request'}'s ${slot.kind} ${slot.name}`.trim();
    for (const [part, value] of valuesOfSlot(slot, id, message.headers)) {
      if (!secrets.has(part)) secrets.set(part, { value, slot: part, what, isIssued, isLikelyDummy });
    }
  };
  // In these slots the name is enough.
  const named = isIssued ? policy.inResponses : policy.inRequests;
  if (named) {
    readSlots(message, named, (slot, id) => add(slot, id, isIssued ? isMask(slot.value) : looksLikeDummy(slot)));
  }
  readSlots(message, policy.suspected, (slot, id) => looksSecret(slot, message, request) && add(slot, id, false));
  return [...secrets.values()];
}

function withoutNames(message: Message, request: CassetteRequest, named: Secret[], policy: SecretPolicy): Secret[] {
  const isIssued = message instanceof CassetteResponse;
  return recognisedValues(message, request).flatMap(({ what: kind, name: own, value, isOffered }) => {
    const name = own ?? kind.replace(/^an? /, '');
    if (policy.keeps(name) || named.some((other) => other.value.includes(value))) return [];
    const what = `${kind} in the ${isIssued ? 'response' : 'request'}${own ? `, under ${own}` : ''}`;
    // A server may repeat a bot's key without its number, and a token's signature is all that is secret in it.
    const part = signatureOf(value) ?? /^\d+:(.+)/.exec(value)?.[1];
    const secret = { value, slot: `value:${name}`, what, isIssued, isOffered };
    return part ? [secret, { ...secret, value: part }] : secret;
  });
}

/** The secrets in a message, which is `request` or an answer to it. A client's message is a request of its own. */
export function secretsIn(message: Message, request: CassetteRequest, policy: SecretPolicy): Secret[] {
  const named = inSlots(message, request, policy);
  return [...named, ...withoutNames(message, request, named, policy)];
}

/** The values in a message that `redact.keep` names, by their own name or by their shape's. */
export function keptIn(message: Message, policy: SecretPolicy): string[] {
  if (!policy.kept) return [];
  const shaped = shapedValues(message).filter(({ what }) => policy.keeps(what.replace(/^an? /, '')));
  const values = [...slotValues(message, policy.kept).values(), ...shaped.map(({ value }) => value)];
  return values.flatMap((value) => [value, signatureOf(value) ?? value]);
}
