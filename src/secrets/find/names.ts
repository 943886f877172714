import { lazy } from '../../platform/lazy';

/** Names to redact beside the default ones, which apply to responses too, and names to keep. */
export interface RedactOptions {
  /** Header names. */
  headers?: readonly string[];
  /** Query parameters. */
  query?: readonly string[];
  /** JSON keys at any depth, form fields and multipart parts. */
  fields?: readonly string[];
  /** Cookie names. A request's cookies are all redacted by default; this adds them in `Set-Cookie`. */
  cookies?: readonly string[];
  /** Names that hold no secret here, such as a `key` in the query. They are saved, and count in matching. */
  keep?: readonly string[];
}

/** Which places in a message hold secrets. */
export interface SecretNames {
  header(name: string): boolean;
  query(name: string): boolean;
  field(name: string): boolean;
  cookie(name: string): boolean;
  /** Matches any text that may hold a secret field, so that most bodies need no closer look. */
  fieldHint?: RegExp;
}

/** The ends of the names of headers that carry credentials. */
const CREDENTIAL_HEADER =
  /(?:token|secret|password|passphrase|(?:api|access|auth|app)key|[-_]key|(?:^|[-_])(?:authorization|authentication|auth|jwt|credentials?|session[-_]?id))$/i;
/** Keys and tokens that name a thing or a place in a list, and grant nothing. */
const HARMLESS_HEADER =
  /idempotency|continuation|(?:page|next|sync|lock|client-request)[-_]?token|(?:websocket|cache|surrogate|partition|routing|shard|sort|range|row|object|public|vary)[-_]key/i;

/** Fields that hold a credential, whoever sends them. */
export const CREDENTIAL_FIELDS = [
  'password',
  'passwd',
  'passphrase',
  'secret',
  'client_secret',
  'client_assertion',
  'api_key',
  'api_secret',
  'api_token',
  'token',
  'access_token',
  'refresh_token',
  'id_token',
  'auth_token',
  'session_token',
  'security_token',
  'private_token',
  'private_key',
  'secret_key',
  'secret_access_key',
];

const REQUEST_FIELDS = [
  ...CREDENTIAL_FIELDS,
  'pwd',
  'pass',
  'passcode',
  'otp',
  'totp',
  'new_password',
  'old_password',
  'current_password',
  'password_confirmation',
  'confirm_password',
  'assertion',
  'code_verifier',
  'subject_token',
  'web_identity_token',
  'access_key',
  'oauth_signature',
  'oauth_token',
  'oauth_consumer_key',
  'x-amz-signature',
  'x-amz-credential',
  'x-amz-security-token',
];

const REQUEST_QUERY = [
  ...REQUEST_FIELDS,
  'key',
  'app_key',
  'appid',
  'auth',
  'auth_key',
  'subscription_key',
  'sig',
  'signature',
  'aws_access_key_id',
  'x-goog-signature',
  'x-goog-credential',
];

/** `client_secret`, `clientSecret` and `Client-Secret` are one name. */
function fold(name: string): string {
  return name.toLowerCase().replace(/[-_]/g, '');
}

/** A test for `names`, which also finds one as the last step of `user[password]` or `user.password`. */
export function anyOf(names: readonly string[] = []): (name: string) => boolean {
  const folded = new Set(names.map(fold));
  if (folded.size === 0) return () => false;
  return (name) => folded.has(fold(name)) || folded.has(fold(name.split(/[.[\]]/).findLast(Boolean) ?? ''));
}

function hintFor(fields: readonly string[] = []): RegExp | undefined {
  if (fields.length === 0) return undefined;
  // The longest word of each name is enough. Escapes can hide any name, and so can bytes outside ASCII.
  const words = fields.map((name) => name.split(/[^a-zA-Z\d]/).reduce((a, b) => (b.length > a.length ? b : a)));
  const loose = [...new Set(words)].map((word) => [...word].join('[-_]?'));
  return new RegExp([...loose, '\\\\u00[2-7]', '%[4-7]'].join('|'), 'i');
}

/** Exactly the names in `options`. */
export function namesOf(options: RedactOptions): SecretNames {
  return {
    header: anyOf(options.headers),
    query: anyOf(options.query),
    field: anyOf(options.fields),
    cookie: anyOf(options.cookies),
    fieldHint: hintFor(options.fields),
  };
}

/** Whether a header carries a credential, by its name. */
export function isCredentialHeader(name: string): boolean {
  return CREDENTIAL_HEADER.test(name) && !HARMLESS_HEADER.test(name);
}

const defaultNames = lazy(() => requestNames({}));

/** What is redacted in requests: the default names that are not kept, and those `added`. */
export function requestNames(added?: RedactOptions): SecretNames {
  if (!added) return defaultNames();
  const isKept = anyOf(added.keep);
  const usual = (names: string[]): string[] => names.filter((name) => !isKept(name));
  const names = namesOf({
    ...added,
    query: [...usual(REQUEST_QUERY), ...(added.query ?? [])],
    fields: [...usual(REQUEST_FIELDS), ...(added.fields ?? [])],
  });
  return {
    ...names,
    header: (name) => (isCredentialHeader(name) && !isKept(name)) || names.header(name),
    cookie: (name) => !isKept(name) || names.cookie(name),
  };
}
