// What a value's own looks say: that it has been masked, that it was made up for a test, or that it is random.
import { isUuid } from '../../variables/made-up/kinds';
import { isMarker } from '../../variables/markers';

/** What other tools leave in the place of a secret: `<NAME>`, `<<NAME>>`, `{{name}}`, `${NAME}`, `[NAME]`, `__NAME__`. */
const PLACEHOLDER = /^(?:\w+[ :])?(?:<[^]*>|\$?\{[^]*\}|\[[^]*\]|%\w+%|__\w+__|\$[A-Z_]+|:[a-z_]+)$/;
const HIDDEN = /\*{3}|x{8}|X{6}|0{16}|…|\.{3}|\xe2\x80[\xa2\xa6]|EXAMPLE|<redacted|redacted-[\w-]+-\d|^([^])\1*$/;
const MASK_WORD = /redacted|filtered|masked|sanitized|scrubbed|censored|removed|hidden|obfuscated|placeholder/i;
/** Words that people put in a value which is not meant to work. */
const DUMMY_WORD =
  /^(?:dummy|fake|test|testing|example|sample|mock|mocked|invalid|wrong|bad|bogus|demo|your|my|some|foo|bar|baz|changeme|none|null|undefined|true|false|user|username|admin|pass|passwd|password|secret|token|key|apikey|abc|xyz|qwerty)$/;

const SHORTEST_RANDOM = 16;

/** Whether a value has a stretch that nobody would type: letters mixed with digits, many digits, or changing case. */
function hasRandomStretch(value: string): boolean {
  return value.split(/[^a-z\d]+/i).some((run) => {
    if (run.length < 8) return false;
    const changes = run.match(/[a-z](?=[A-Z\d])|\d(?=[a-zA-Z])|[A-Z](?=\d)/g)?.length ?? 0;
    return /\d{8}/.test(run) || changes >= Math.max(3, Math.min(run.length, 100) / 6);
  });
}

/** Whether a value only stands for a secret. */
export function isMask(value: string): boolean {
  if (value === '' || isMarker(value) || PLACEHOLDER.test(value) || HIDDEN.test(value)) return true;
  return MASK_WORD.test(value) && !hasRandomStretch(value);
}

/** Whether a value was plainly made up, as `password`, `test-key` or `123456` is. */
export function isDummy(value: string): boolean {
  if (/^(?:0?123(?:4(?:5(?:6(?:7(?:8(?:90?)?)?)?)?)?)?|abc(?:def)?123)$/.test(value)) return true;
  if (value.length > 60 || hasRandomStretch(value)) return false;
  if (/^[A-Z]+(?:_[A-Z]+)+$/.test(value)) return true;
  return value
    .replace(/(?<=[a-z])(?=[A-Z])/g, ' ')
    .toLowerCase()
    .split(/[^a-z]+/)
    .some((word) => DUMMY_WORD.test(word));
}

/** Whether a value is a word or a few, perhaps with a small number, as `colour`, `user:42` or `Dark mode` is. */
export function isPlainWord(value: string): boolean {
  return /^[A-Za-z][a-z]{0,11}(?:[ ._:/-][a-z]{1,12}){0,2}(?:[._:/-]\d{1,4})?$/.test(value) && !isDummy(value);
}

/** Whether a value is long, and looks drawn at random. */
export function looksRandom(value: string): boolean {
  return value.length >= SHORTEST_RANDOM && !/\s/.test(value) && !isMask(value) && hasRandomStretch(value);
}

/** Whether a value is random in its letters too, as a key is, and a date or a number is not. */
export function looksLikeKey(value: string): boolean {
  return looksRandom(value) && (hasRandomStretch(value.replace(/\d{8,}/g, '0')) || isUuid(value));
}

/** Whether a value is plainly the name of something: a UUID, a hash, a path, a URL, or an id with a prefix. */
export function looksLikeId(value: string): boolean {
  return (
    isUuid(value) ||
    /^(?:(?:[A-Z]{2})?[\da-f]+|[a-z]{2,8}_(?:(?:test|live)_)?[A-Za-z\d]+|-[\w-]{19}|arn:.*|\w+:\/\/.*|.*\.\w{2,4}|.*\/[\w-]+[-_.].*)$/.test(
      value,
    )
  );
}

/** Whether a value mixes letters with digits, or keeps changing case, as a password does and a word does not. */
export function isMixed(value: string): boolean {
  return (
    !/\s/.test(value) &&
    ((/\d/.test(value) && /[a-z]/i.test(value)) || /[a-z][A-Z].*[a-z][A-Z].*[a-z][A-Z]/.test(value))
  );
}

/** Whether a value says by its form that it is meant to be seen: an address on a blockchain, or a public key. */
export function isPublic(value: string): boolean {
  return /^0x[\da-f]{40}$|^(?:nodekey|mkey|discokey):|^pk_(?:live|test)_|^(?:ssh-|ecdsa-sha2-)/i.test(value);
}

/** Whether a value is ordinary text in base64, which only looks random. */
export function isEncodedText(value: string): boolean {
  const text = /^[\w+/]+=*$/.test(value) ? Buffer.from(value, 'base64').toString('latin1') : '';
  return /^[ -~]+$/.test(text) && !hasRandomStretch(text);
}
