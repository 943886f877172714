// The places in which APIs put a credential under no telling name. surroundings.ts reads this table.
import { isDummy, isMask, isPlainWord, looksLikeId, looksLikeKey } from './value-looks';

export type MessagePart = 'path' | 'query' | 'headers' | 'fields' | 'whole body' | 'last text';

/** One such place. Every pattern that it has must fit. */
export interface SecretPlace {
  /** By default, the fields of the body. */
  part?: MessagePart;
  /** For the method and the path, as in `GET /v1/keys`, with no query. A WebSocket client's message has the method SEND. */
  line?: RegExp;
  /** For the body of the request, even when the secret is in the response. */
  requestBody?: RegExp;
  /** For the body of the request or response that is being searched. */
  body?: RegExp;
  /** For the value's name or, in a path, for all that comes before it. */
  name?: RegExp;
  notName?: RegExp;
  /** For the names of the objects around a field. */
  within?: RegExp;
  /** For the `name=value` lines of a field's own object, or of the query. */
  sibling?: RegExp;
  /** Whether the value there is a secret. By default it must be `isRandomToken`. */
  looks?(value: string): boolean;
  /** It is a secret only if the client sends it back. */
  isOffered?: boolean;
}

/** It has the characters of a token, and is no URL, path or ARN. */
const isToken = (value: string): boolean => /^[\w.~+/=:%-]+$/.test(value) && !/^\w+:\/\/|^\/|^arn:/.test(value);
/** It has 16 characters or more, and looks random. Where a credential is expected, a hash or a UUID is one too. */
export const isRandomToken = (value: string): boolean => isToken(value) && looksLikeKey(value);
const isTokenAndNoId = (value: string): boolean => isRandomToken(value) && !looksLikeId(value);
/** Where a secret is announced, it may be any text but a plain word or a time. */
const isUnusualText = (value: string): boolean =>
  value.length >= 6 && !isMask(value) && !isDummy(value) && !isPlainWord(value) && !/^\d{4}-\d\d-\d\d/.test(value);

/** Names whose values look random but are not credentials, such as ids, hashes and cursors. */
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

/** Places, under the words that describe the secret to the user. Of two that fit a value, the first counts. */
export type Places = Record<string, SecretPlace[]>;

export const IN_REQUESTS: Places = {
  'a key as a subprotocol': [{ part: 'headers', name: /^sec-websocket-protocol$/ }],
  'a key in a frame that logs in': [{ line: /^SEND /, body: LOGS_IN, notName: NO_CREDENTIAL }],
  'a key in a URL': [
    { part: 'path', body: /"jsonrpc"/, name: /^\/(?:(?:\w+\/){0,2}v\d+\/)?$/ },
    // No collection stands before it, as one would before an id.
    {
      part: 'path',
      name: /\/(?:v\d+(?:\.\d+)?|api|json|forecast|ping|push|inputs?|ingest|collect\w*|receiver\/v\d\/http|\w*hooks?|triggers?)\/$/i,
      looks: (value) => isRandomToken(value) && value.length >= 20 && !value.includes('.'),
    },
  ],
  'a key that logs in': [
    {
      line: /\/(?:log_?in|sign_?in|auth\w*|token)\/?$/i,
      name: /secret|key|token|code$/i,
      notName: /name$|public|key_?id|csrf|xsrf|authenticity/i,
    },
    {
      body: /(?:authentication|credentials?|auth)\b/i,
      within: /(?:authentication|credentials?|\bauth)$/i,
      notName: NO_CREDENTIAL,
    },
    { body: /"auth"/, name: /^auth$/ },
  ],
  'a key among the arguments': [{ body: CALL_WITH_LOGIN, name: /^(?:args|params|string|\d*)$/ }],
  "a user's key": [
    {
      body: /token\b/i,
      name: /^user$/,
      sibling: /^token=/m,
      looks: (value) => /^[a-z\d]{24,}$/i.test(value) && !looksLikeId(value),
    },
  ],
  'a password': [
    { part: 'query', name: /^p$/, sibling: /^u(?:ser)?=/m, looks: isUnusualText },
    { part: 'last text', line: /^SEND /, body: MQTT_LOGIN, looks: isUnusualText },
  ],
  'a key in the query': [
    { part: 'query', name: /^(?:code|k|license|access|client|account)$/i, looks: isTokenAndNoId },
    { part: 'query', name: new RegExp(`^(?:ak|tk)$|${GRANTS_IN_ANY_FORM}$`, 'i') },
  ],
  'a login in base64': [{ part: 'headers', looks: isEncodedLogin }],
  'a key beside a password': [
    { body: /(?:pwd|password)["=>]/i, name: /^(?:signature|key)$/i, sibling: /^(?:pwd|password)=/im },
  ],
  'a hashed password': [{ part: 'query', name: /^t$/, sibling: /^u=[^]*^s=/m }],
  'a key in a header': [
    {
      part: 'headers',
      name: /^x-|^[a-z]+$/,
      notName: new RegExp(
        `${NO_CREDENTIAL.source}|^(?:x-(?:amz|ms|goog|b3|stainless|[cx]srf)|cookie|authorization|baggage|host|referer|origin|range)`,
        'i',
      ),
      looks: (value) => isRandomToken(value) && !value.includes('=') && !/^[a-z]{2,8}[_-]\w+$/.test(value),
    },
  ],
  'a key in a field': [
    {
      body: /(?:routing|integration|ingest(?:ion)?|instrumentation|project|\bi)_?key/i,
      name: /^(?:routing|integration|ingest(?:ion)?|instrumentation|project|i)_?key$/i,
      looks: (value) => isRandomToken(value) && !value.includes('.'),
    },
  ],
};

export const ON_BOTH_SIDES: Places = {
  'a value that is marked secret': [
    {
      body: /secur|secret|sensitive|encrypted|concealed|masked/i,
      name: /^(?:value|data|content)$/i,
      sibling:
        /^(?:type=(?:secure ?string|secret(?:_text)?|sensitive|concealed)|(?:is_?)?(?:secret|sensitive|secured?|masked)=true)$/im,
      looks: isUnusualText,
    },
  ],
  "a secret store's value": [
    {
      line: /\/secrets?(?:$|\/(?!public-key))/i,
      name: /^(?:value|data|plaintext|raw|computed)$/i,
      looks: isUnusualText,
    },
    {
      line: /\/v1\/(?:secret|kv)\w*\/(?!metadata)/,
      within: /^data(?:\.data)?$/,
      notName: NO_CREDENTIAL,
      looks: isUnusualText,
    },
    { body: /"lease_duration"/, within: /^data\b/, notName: NO_CREDENTIAL },
    { body: /"kind" *: *"Secret(?:List)?"/, within: /(?:^|\.)(?:data|stringData)$/, looks: isUnusualText },
  ],
  'a key in the clear': [{ body: /plaintext"/i, name: /plaintext$/i, sibling: /^(?:key_?id|ciphertext\w*)=/im }],
  'a key in a field': [
    { body: new RegExp(`${GRANTS_IN_ANY_FORM}["=>]`, 'i'), name: new RegExp(`${GRANTS_IN_ANY_FORM}$`, 'i') },
  ],
  'a key among keys': [
    {
      line: /\/(?:(?:api|access|list|regenerate)[-_]?keys?|keys|unseal)(?:\/[\w-]+)?\/?$/i,
      name: /^key\d?$/i,
      looks: (value) => isRandomToken(value) && /^[\da-f]{32,}$/i.test(value),
    },
  ],
  'a recovery code': [
    {
      body: /(?:recovery|backup)_?codes?"/i,
      name: /(?:recovery|backup)_?codes?$/i,
      looks: (value) => isToken(value) && isUnusualText(value),
    },
  ],
  'a seed phrase': [
    {
      body: /(?:mnemonic|phrase|seed)"\s*:\s*["[]/i,
      name: /(?:mnemonic|(?:seed|recovery|secret)_?phrase|^seed)$/i,
      looks: isSeedPhrase,
    },
  ],
  'a private key': [{ body: /"kty"/, name: /^[dk]$/, sibling: /^kty=/m }],
  'a shared key': [
    {
      body: /(?:primary|secondary)\w{0,20}key"/i,
      name: /^(?:primary|secondary)\w*key$/i,
      looks: (value) => isRandomToken(value) && /^[\w+/]{42,}==?$/.test(value),
    },
  ],
};

export const IN_RESPONSES: Places = {
  'a key that was issued': [
    {
      line: /^(?:POST|PUT) .*(?:keys?|tokens?|credentials?|secrets?)(?:\/[\w-]+\/(?:roll|rotate|regenerate|value))?\/?$|\/creds\//i,
      notName: NO_CREDENTIAL,
      name: /^(?:value|result|key|token|secret|plaintext|credential|encoded)$|(?:key|token)(?:_?(?:string|value|data))?$/i,
    },
    {
      body: /(?:keys|tokens|secrets)(?:_?base64)?"\s*:\s*["[]/i,
      line: /^(?:POST|PUT) /,
      name: /(?:keys|secrets)(?:_?base64)?$/i,
      notName: /public|sort|partition|cache|deleted|^account_?keys$/i,
      looks: (value) => isRandomToken(value) && value.length > 40,
    },
    { body: /(?:api|access|auth)_?(?:keys|tokens)"/i, name: /(?:api|access|auth)_?(?:keys|tokens)$/i },
    { body: /result/, requestBody: LOGS_IN, name: /^result$/ },
    { part: 'whole body', line: ASKS_TO_ENTER },
    {
      line: ASKS_TO_ENTER,
      name: /^(?:ticket|result|value|data|sid|key)$|session(?:_?(?:id|key))?$|token$|_code$/i,
      notName: /csrf|xsrf|public|error|user_?code/i,
      looks: looksLikeKey,
    },
  ],
  'a key that a login gave': [
    { line: /log_?[io]n|sign_?in|auth|session|token/i, notName: /id$|name|url|uri|cursor|page|next/i, isOffered: true },
  ],
};
