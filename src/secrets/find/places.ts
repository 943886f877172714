// The places in which APIs put a credential under no telling name. surroundings.ts reads this table.
import { isDummy, isMask, isPlainWord, looksLikeId, looksLikeKey } from './value-looks';

export type MessagePart = 'path' | 'query' | 'headers' | 'fields' | 'whole body' | 'last text';

/** One such place. Every pattern that it has must fit. */
export interface SecretPlace {
  what: string;
  side: 'request' | 'response';
  part: MessagePart;
  /** For the request's method and path. */
  line?: RegExp;
  /** For the request's whole body. */
  asked?: RegExp;
  /** For the message's whole body. */
  body?: RegExp;
  /** For the value's name or, in a path, for all that comes before it. */
  name?: RegExp;
  notName?: RegExp;
  /** For the names of the objects around a field. */
  within?: RegExp;
  /** For the `name=value` lines of a field's own object, or of the query. */
  sibling?: RegExp;
  looks(value: string): boolean;
  /** It is a secret only if the client sends it back. */
  isOffered?: boolean;
}

const isWord = (value: string): boolean => /^[\w.~+/=:%-]+$/.test(value) && !/^\w+:\/\/|^\/|^arn:/.test(value);
/** Where a credential is expected, a hash or a UUID is one too. */
const anyKey = (value: string): boolean => isWord(value) && looksLikeKey(value);
const keyAndNoId = (value: string): boolean => anyKey(value) && !looksLikeId(value);
/** Where a secret is announced, it may be any text but a plain word or a time. */
const anyText = (value: string): boolean =>
  value.length >= 6 && !isMask(value) && !isDummy(value) && !isPlainWord(value) && !/^\d{4}-\d\d-\d\d/.test(value);

/** The names of what is random and grants nothing. */
const NO_CREDENTIAL =
  /(?:id|ids|uuid|arn|name|ref|version|tag|hash|md5|sha\d*|digest|checksum|fingerprint|thumbprint|prefix|nonce|cursor|url|uri|path|tenant|realm|workspace|organi[sz]ation)$|public|trace|span|request|correlation|idempoten|signature|sign$|^sig$|accessor|session|affinity|continuation|page|next/i;

const LOGS_IN =
  /"(?:action|op|type|method|event|cmd|command|a|e|t|msg|channel)" *: *"(?:\w+[/.])?(?:auth\w*|log[io]n|signin|identify|connect(?:ion_init)?|hello|handshake)"|^\W*(?:\d+\W+)?(?:auth\w*|log[io]n)"/i;

/** A remote call whose arguments hold the password, by their position alone. */
const CALL_WITH_LOGIN = /(?:"method" *: *"|<methodName>)(?:\w+\.)?(?:login|authenticate|execute_kw)["<]/;

/** A request line that asks to be let in. */
const ASKS_TO_ENTER = /^(?:POST|PUT) .*(?:log_?in|sign_?in|\/sessions?|token|ticket|\/auth(?:enticate)?)\/?$/i;

/** Names under which a hash, a UUID or a short code is a credential, and no id. */
const GRANTS_IN_ANY_FORM =
  /(?:secret_?(?:id|code)|(?:stream|unseal|recovery)_?key|app_?code|(?:token|key)_?auth|otp_?(?:seed|key)|kubeconfig)/
    .source;

/** JSON in base64, with a credential among its fields. */
const isEncodedLogin = (value: string): boolean =>
  /^eyJ[\w+/-]+=*$/.test(value) &&
  /"(?:\w*(?:password|secret|token)|auth)" *: *"[^"]{6}/i.test(Buffer.from(value, 'base64').toString());

/** The twelve or more words from which a wallet's keys are made. */
const isSeedPhrase = (value: string): boolean => /^[a-z]{3,8}(?: [a-z]{3,8}){11,23}$/.test(value);

/** MQTT's CONNECT, with the flag that says that it ends in a password. */
// eslint-disable-next-line no-control-regex
const MQTT_LOGIN = /^\x10[^]{1,4}\0(?:\x04MQTT|\x06MQIsdp)[^][\x40-\x7f\xc0-\xff]/;

/** The places. Of two that fit a value, the first counts. */
export const PLACES: SecretPlace[] = [
  {
    what: 'a key as a subprotocol',
    side: 'request',
    part: 'headers',
    name: /^sec-websocket-protocol$/,
    looks: anyKey,
  },
  {
    what: 'a key in a frame that logs in',
    side: 'request',
    part: 'fields',
    line: /^SEND /,
    body: LOGS_IN,
    notName: NO_CREDENTIAL,
    looks: anyKey,
  },
  {
    what: 'a key in a URL',
    side: 'request',
    part: 'path',
    body: /"jsonrpc"/,
    name: /^\/(?:(?:\w+\/){0,2}v\d+\/)?$/,
    looks: anyKey,
  },
  {
    what: 'a key that logs in',
    side: 'request',
    part: 'fields',
    line: /\/(?:log_?in|sign_?in|auth\w*|token)\/?$/i,
    name: /secret|key|token|code$/i,
    notName: /name$|public|key_?id|csrf|xsrf|authenticity/i,
    looks: anyKey,
  },
  {
    what: 'a key that logs in',
    side: 'request',
    part: 'fields',
    body: /(?:authentication|credentials?|auth)\b/i,
    within: /(?:authentication|credentials?|\bauth)$/i,
    notName: NO_CREDENTIAL,
    looks: anyKey,
  },
  {
    what: 'a key that logs in',
    side: 'request',
    part: 'fields',
    body: /"auth"/,
    name: /^auth$/,
    looks: anyKey,
  },
  {
    what: 'a key among the arguments',
    side: 'request',
    part: 'fields',
    body: CALL_WITH_LOGIN,
    name: /^(?:args|params|string|\d*)$/,
    looks: anyKey,
  },
  {
    what: "a user's key",
    side: 'request',
    part: 'fields',
    body: /token\b/i,
    name: /^user$/,
    sibling: /^token=/m,
    looks: (value) => /^[a-z\d]{24,}$/i.test(value) && !looksLikeId(value),
  },
  // No collection stands before it, as one would before an id.
  {
    what: 'a key in a URL',
    side: 'request',
    part: 'path',
    name: /\/(?:v\d+(?:\.\d+)?|api|json|forecast|ping|push|inputs?|ingest|collect\w*|receiver\/v\d\/http|\w*hooks?|triggers?)\/$/i,
    looks: (value) => anyKey(value) && value.length >= 20 && !value.includes('.'),
  },
  { what: 'a password', side: 'request', part: 'query', name: /^p$/, sibling: /^u(?:ser)?=/m, looks: anyText },
  { what: 'a password', side: 'request', part: 'last text', line: /^SEND /, body: MQTT_LOGIN, looks: anyText },
  {
    what: 'a key in the query',
    side: 'request',
    part: 'query',
    name: /^(?:code|k|license|access|client|account)$/i,
    looks: keyAndNoId,
  },
  {
    what: 'a key in the query',
    side: 'request',
    part: 'query',
    name: new RegExp(`^(?:ak|tk)$|${GRANTS_IN_ANY_FORM}$`, 'i'),
    looks: anyKey,
  },
  { what: 'a login in base64', side: 'request', part: 'headers', looks: isEncodedLogin },
  {
    what: 'a key beside a password',
    side: 'request',
    part: 'fields',
    body: /(?:pwd|password)["=>]/i,
    name: /^(?:signature|key)$/i,
    sibling: /^(?:pwd|password)=/im,
    looks: anyKey,
  },
  { what: 'a hashed password', side: 'request', part: 'query', name: /^t$/, sibling: /^u=[^]*^s=/m, looks: anyKey },
  {
    what: 'a key in a header',
    side: 'request',
    part: 'headers',
    name: /^x-|^[a-z]+$/,
    notName: new RegExp(
      `${NO_CREDENTIAL.source}|^(?:x-(?:amz|ms|goog|b3|stainless|[cx]srf)|cookie|authorization|baggage|host|referer|origin|range)`,
      'i',
    ),
    looks: (value) => anyKey(value) && !value.includes('=', 0) && !/^[a-z]{2,8}[_-]\w+$/.test(value),
  },
  {
    what: 'a key in a field',
    side: 'request',
    part: 'fields',
    body: /(?:routing|integration|ingest(?:ion)?|instrumentation|project|\bi)_?key/i,
    name: /^(?:routing|integration|ingest(?:ion)?|instrumentation|project|i)_?key$/i,
    looks: (value) => anyKey(value) && !value.includes('.'),
  },
  ...(['request', 'response'] as const).flatMap((side): SecretPlace[] => [
    {
      what: 'a value that is marked secret',
      side,
      part: 'fields',
      body: /secur|secret|sensitive|encrypted|concealed|masked/i,
      name: /^(?:value|data|content)$/i,
      sibling:
        /^(?:type=(?:secure ?string|secret(?:_text)?|sensitive|concealed)|(?:is_?)?(?:secret|sensitive|secured?|masked)=true)$/im,
      looks: anyText,
    },
    {
      what: "a secret store's value",
      side,
      part: 'fields',
      line: /\/secrets?(?:$|\/(?!public-key))/i,
      name: /^(?:value|data|plaintext|raw|computed)$/i,
      looks: anyText,
    },
    {
      what: "a secret store's value",
      side,
      part: 'fields',
      line: /\/v1\/(?:secret|kv)\w*\/(?!metadata)/,
      within: /^data(?:\.data)?$/,
      notName: NO_CREDENTIAL,
      looks: anyText,
    },
    {
      what: "a secret store's value",
      side,
      part: 'fields',
      body: /"lease_duration"/,
      within: /^data\b/,
      notName: NO_CREDENTIAL,
      looks: anyKey,
    },
    {
      what: "a secret store's value",
      side,
      part: 'fields',
      body: /"kind" *: *"Secret(?:List)?"/,
      within: /(?:^|\.)(?:data|stringData)$/,
      looks: anyText,
    },
    {
      what: 'a key in the clear',
      side,
      part: 'fields',
      body: /plaintext"/i,
      name: /plaintext$/i,
      sibling: /^(?:key_?id|ciphertext\w*)=/im,
      looks: anyKey,
    },
    {
      what: 'a key in a field',
      side,
      part: 'fields',
      body: new RegExp(`${GRANTS_IN_ANY_FORM}["=>]`, 'i'),
      name: new RegExp(`${GRANTS_IN_ANY_FORM}$`, 'i'),
      looks: anyKey,
    },
    {
      what: 'a key among keys',
      side,
      part: 'fields',
      line: /\/(?:(?:api|access|list|regenerate)[-_]?keys?|keys|unseal)(?:\/[\w-]+)?\/?$/i,
      name: /^key\d?$/i,
      looks: (value) => anyKey(value) && /^[\da-f]{32,}$/i.test(value),
    },
    {
      what: 'a recovery code',
      side,
      part: 'fields',
      body: /(?:recovery|backup)_?codes?"/i,
      name: /(?:recovery|backup)_?codes?$/i,
      looks: (value) => isWord(value) && anyText(value),
    },
    {
      what: 'a seed phrase',
      side,
      part: 'fields',
      body: /(?:mnemonic|phrase|seed)"\s*:\s*["[]/i,
      name: /(?:mnemonic|(?:seed|recovery|secret)_?phrase|^seed)$/i,
      looks: isSeedPhrase,
    },
    { what: 'a private key', side, part: 'fields', body: /"kty"/, name: /^[dk]$/, sibling: /^kty=/m, looks: anyKey },
    {
      what: 'a shared key',
      side,
      part: 'fields',
      body: /(?:primary|secondary)\w{0,20}key"/i,
      name: /^(?:primary|secondary)\w*key$/i,
      looks: (value) => anyKey(value) && /^[\w+/]{42,}==?$/.test(value),
    },
  ]),
  {
    what: 'a key that was issued',
    side: 'response',
    part: 'fields',
    line: /^(?:POST|PUT) .*(?:keys?|tokens?|credentials?|secrets?)(?:\/[\w-]+\/(?:roll|rotate|regenerate|value))?\/?$|\/creds\//i,
    notName: NO_CREDENTIAL,
    name: /^(?:value|result|key|token|secret|plaintext|credential|encoded)$|(?:key|token)(?:_?(?:string|value|data))?$/i,
    looks: anyKey,
  },
  {
    what: 'a key that was issued',
    side: 'response',
    part: 'fields',
    body: /(?:keys|tokens|secrets)(?:_?base64)?"/i,
    line: /^(?:POST|PUT) /,
    name: /(?:keys|secrets)(?:_?base64)?$/i,
    notName: /public|sort|partition|cache|deleted|^account_?keys$/i,
    looks: (value) => anyKey(value) && value.length > 40,
  },
  {
    what: 'a key that was issued',
    side: 'response',
    part: 'fields',
    body: /(?:api|access|auth)_?(?:keys|tokens)"/i,
    name: /(?:api|access|auth)_?(?:keys|tokens)$/i,
    looks: anyKey,
  },
  {
    what: 'a key that was issued',
    side: 'response',
    part: 'fields',
    body: /result/,
    asked: LOGS_IN,
    name: /^result$/,
    looks: anyKey,
  },
  { what: 'a key that was issued', side: 'response', part: 'whole body', line: ASKS_TO_ENTER, looks: anyKey },
  {
    what: 'a key that was issued',
    side: 'response',
    part: 'fields',
    line: ASKS_TO_ENTER,
    name: /^(?:ticket|result|value|data|sid|key)$|session(?:_?(?:id|key))?$|token$|_code$/i,
    notName: /csrf|xsrf|public|error|user_?code/i,
    looks: looksLikeKey,
  },
  {
    what: 'a key that a login gave',
    side: 'response',
    part: 'fields',
    line: /log_?[io]n|sign_?in|auth|session|token/i,
    notName: /id$|name|url|uri|cursor|page|next/i,
    looks: anyKey,
    isOffered: true,
  },
];
