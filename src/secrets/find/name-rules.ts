// What a name says of its value: that it is surely a credential, that it may be one, or nothing.
import { memoized } from '../../platform/lazy';

/** What is `sure` is removed from a request whatever it holds. What `maybe` is one must look random. */
export type Certainty = 'sure' | 'maybe' | undefined;

/** Fields that hold a credential, whoever sends them. */
export const CREDENTIAL_FIELDS = [
  ...['password', 'passwd', 'passphrase', 'secret', 'client_secret', 'client_assertion'],
  ...['api_key', 'api_secret', 'api_token', 'private_key', 'secret_key', 'secret_access_key'],
  ...['token', 'access_token', 'refresh_token', 'id_token', 'auth_token', 'session_token'],
  ...['security_token', 'private_token'],
];

/** Fields of a request that are secret with all that they hold. */
export const REQUEST_FIELDS = [
  ...CREDENTIAL_FIELDS,
  ...['pwd', 'pass', 'passcode', 'otp', 'totp', 'new_password', 'old_password', 'current_password'],
  ...['password_confirmation', 'confirm_password', 'assertion', 'code_verifier', 'subject_token'],
  ...['web_identity_token', 'access_key', 'oauth_signature', 'oauth_token', 'oauth_consumer_key'],
  ...['x-amz-signature', 'x-amz-credential', 'x-amz-security-token'],
];

/** What signs a URL, which then lets anyone in. */
export const URL_SIGNATURES = ['sig', 'signature', 'x-amz-signature', 'x-goog-signature', 'x-amz-security-token'];

/** Names that are secret in a query, beside those of fields. */
export const QUERY_NAMES = [
  ...URL_SIGNATURES,
  ...['key', 'app_key', 'appid', 'auth', 'auth_key', 'subscription_key', 'aws_access_key_id', 'x-goog-credential'],
];

/** The last words that say only in which form the thing is given. */
const FORMS = 'value|string|binary|text|confirm|confirmation|again|repeat|hash|material|pem|data|b64|base64|json';
const FORM_OF = new RegExp(` (?:${FORMS})$`);

/**
 * A quick test that comes first. A name that a rule below is to know must end in one of these words, so `max_tokens`
 * and `author` cost no closer look.
 */
export const TELLING_WORDS = `(?:${[
  'pass(?:word|wd|code)?|pwd?|phrase|mnemonic|secret|token|key|auth(?:entication|orization)?|credentials?|jwt|otp|pat',
  'sig(?:nature)?|assertion|verifier|session|sid|cookie|appid|bearer|saml[^a-z]*response',
].join('|')})(?:id)?(?:${FORMS})?(?![a-z])`;
const TELLING = new RegExp(TELLING_WORDS, 'i');

/** A first word that makes a switch or a count of the rest. */
const SWITCH = /^(?:has|is|use|uses|requires?|show|hide|allow|enable|disable|force|generate|manage|min|max|num|total) /;
/** Keys and tokens that name a thing or a place in a list, or are meant to be seen, and grant nothing. */
const HARMLESS = new RegExp(
  `\\b(?:${[
    'idempotency|idempotence|continuation|continue|cursor|pagination|paging|page|next|prev|previous|forward|backward',
    'start|starting|end|resume|sync|delta|skip|change|lock|sequence|marker|scroll|version|revision|request|dedup|deduplication',
    'public|publishable|application server|site|cache|surrogate|partition|routing|shard|sort|range|row|object|foreign|primary|unique',
    'vary|websocket|csrf|xsrf|authenticity|tracking|lookup|hash|vapid|verify|file|folder|node|document',
  ].join('|')})(?: \\w+)? ?(?:token|key)$|^client token$`,
);

const SURE_ENDINGS = new RegExp(
  `(?:${[
    'password|passwd|passphrase|passcode|secret|mnemonic|seed phrase|apikey|\\b(?:pwd|pw|jwt|bearer|saml response)',
    '\\b(?:db|smtp|ftp|mail|user|admin|auth|proxy|root|database|redis|mysql) pass',
    '\\b(?:api|access|secret|private|account|master|signing|encryption|auth|app|application|license|shared|consumer) ?key',
    '\\b(?:subscription|admin|server|service|role|write|client|session|customer|ssh|deploy) key',
    '\\b(?:access|refresh|id|identity|auth|authentication|authorization|oauth|api|bearer|session|security) ?token',
    '\\b(?:private|personal|secret|bot|user|app|admin|service|sas|jwt|login|deploy|registry|developer|actor) ?token',
    '\\b(?:github|gh|gitlab|slack|npm|vault|hf|ws) ?token',
  ].join('|')})$`,
);
const MAYBE_ENDINGS =
  /(?:token|\b(?:key|auth|authentication|credentials?|pat|pass|session|session id|sessionid|sid|secret id|cookie))$/;

/** `masterUserPassword2` as `master user password`. Of `user[password]` and `user.password`, all steps count. */
function wordsOf(name: string): string {
  const spaced = name.replace(/(?<=[a-z\d])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])/g, ' ').toLowerCase();
  return spaced
    .split(/[^a-z\d]+/)
    .filter((word) => /[a-z]/.test(word))
    .join(' ')
    .replace(/(?<=[a-z]{3})\d{1,2}$/, '');
}

const MAX_NAME = 200;

/** What the words of a field's or a parameter's name say. */
export function certaintyOf(name: string): Certainty {
  return name.length <= MAX_NAME && TELLING.test(name) ? certaintyOfWords(name) : undefined;
}

const certaintyOfWords = memoized((name: string): Certainty => {
  const words = wordsOf(name);
  if (SWITCH.test(words)) return undefined;
  const subject = words.replace(FORM_OF, '');
  if (SURE_ENDINGS.test(subject) && !/\b(?:public|publishable|application server)\b/.test(subject)) return 'sure';
  return MAYBE_ENDINGS.test(subject) && !HARMLESS.test(subject) ? 'maybe' : undefined;
});

/** The ends of the names of headers that carry credentials. */
const CREDENTIAL_HEADER =
  /(?:token|secret|password|passphrase|(?:api|access|auth|app)key|[-_]key|(?:^|[-_])(?:authorization|authentication|auth|jwt|credentials?|session[-_]?id))$/i;
const HARMLESS_HEADER =
  /idempotency|continuation|(?:page|next|sync|lock|client-request)[-_]?token|(?:websocket|cache|surrogate|partition|routing|shard|sort|range|row|object|public|vary)[-_]key/i;

export const isCredentialHeader: (name: string) => boolean = memoized((name) => {
  if (!TELLING.test(name) || HARMLESS_HEADER.test(name)) return false;
  return CREDENTIAL_HEADER.test(name) || certaintyOf(name) === 'sure';
});

/** Whether a name is that of a token or a key which grants nothing by itself. */
export function isHarmless(name: string): boolean {
  return HARMLESS.test(wordsOf(name));
}

/** Cookies that screen for bots, pin a load balancer, count visits or guard forms. They log nobody in. */
const HARMLESS_COOKIE =
  /^(?:__?cf|cf_|aws(?:alb|elb)|aws-waf|arraffinity|gclb|bigip|ts[\da-f]{6,}|incap_|visid_|nlbi_|ak_bmsc|bm_|_abck|datadome|_px|__ddg|_g(?:a|id|at|cl)(?![a-z])|__utm|_fb[pc]|_hj|_octo|ajs_|amp_|optanon)|[cx]srf|(?<![a-z])(?:guest|visitor|anon|personali[sz]|track|consent|device)/i;

export function isHarmlessCookie(name: string): boolean {
  return HARMLESS_COOKIE.test(name) && !isSessionCookie(name);
}

export function isSessionCookie(name: string): boolean {
  return /sess|sid\b|auth|token|jwt|remember|login|identity|aspnetcore\.cookies/i.test(name) && !/[cx]srf/i.test(name);
}
