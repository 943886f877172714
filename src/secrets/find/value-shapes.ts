// Credentials that are known by their looks, wherever they stand.
import { perBody } from '../../message/body/content';
import { boundaryOf } from '../../message/body/parsers/multipart';
import { CassetteRequest, type Message } from '../../message/message';
import { isUtf8 } from '../../platform/builtins';
import { lazy } from '../../platform/lazy';
import { toBytes } from '../../text/byte-strings';
import { undoEscapes } from '../../text/escapes';
import { isMask, looksRandom } from './value-looks';

/** One kind of credential. The secret is the pattern's first group, or else all that it matches. */
interface Shape {
  what: string;
  pattern: RegExp;
  /** Other things stand in such a place too, so it must look random. */
  isUncertain?: boolean;
}

/** A slash, as a URL inside JSON or inside another URL may escape it. */
const SLASH = '(?:\\\\?/|%2F)';

function path(...segments: string[]): RegExp {
  return new RegExp(SLASH + segments.join(SLASH));
}

const SHAPES: Shape[] = [
  {
    what: 'a private key',
    pattern:
      /-----BEGIN [A-Z ]{0,20}PRIVATE KEY(?: BLOCK)?-----(?:\\[rn]|\s){0,4}((?:[\w+/=:, ]|\\[rn/]|[\r\n]|-(?!-)){16,16000})/,
  },
  { what: 'an AWS access key', pattern: /\bA[KS]IA[A-Z\d]{16}\b/ },
  { what: 'a GitHub token', pattern: /\b(?:gh[pousr]_[A-Za-z\d]{30,255}|github_pat_\w{30,255})/ },
  { what: 'a GitLab token', pattern: /\bgl(?:pat|ptt|rt|dt)-[\w-]{20,255}/ },
  { what: 'a Stripe key', pattern: /\b(?:[sr]k_(?:live|test)|whsec)_[A-Za-z\d]{16,255}/ },
  {
    what: 'an OpenAI or Anthropic key',
    pattern: /\bsk-(?:(?:proj|ant|svcacct|admin|or)-[\w-]{20,255}|[A-Za-z\d]{32,255})/,
  },
  { what: 'a Slack token', pattern: /\b(?:xox[abeprs]|xapp)-[\w-]{10,255}/ },
  { what: 'a Google API key', pattern: /\bAIza[\w-]{35}/ },
  { what: 'a Google credential', pattern: /\b(?:ya29\.[\w.-]{30,2048}|GOCSPX-[\w-]{28})/ },
  { what: 'an npm token', pattern: /\bnpm_[A-Za-z\d]{36}/ },
  { what: 'a SendGrid key', pattern: /\bSG\.[\w-]{16,32}\.[\w-]{32,64}/ },
  {
    what: 'an API token',
    pattern: /\b(?:hf|gsk|r8|shp(?:at|ss|ca|pa)|do[opr]_v1|lin_api|ntn|glsa|sbp)_[A-Za-z\d]{30,255}/,
  },
  {
    what: 'an API token',
    pattern: /\b(?:pypi-AgE|hv[sb]\.|sq0(?:atp|csp)-|xai-|pplx-|ATATT3|dckr_pat_)[\w-]{22,1000}/,
  },
  { what: 'a JSON web token', pattern: /\beyJ[\w-]{8,4000}\.eyJ[\w-]{8,16000}\.(?!redacted-)[\w-]{16,2000}/ },
  { what: 'a bearer token', pattern: /\bBearer(?: |%20|\+)((?=[\w.~+/-]{0,200}\d)[\w~+/-]{20,4000}=*)(?![\w.<])/ },
  { what: "a chat's password", pattern: /^PASS (?:oauth:)?(\S{16,200})/ },
  { what: "a command's password", pattern: /^AUTH (?:\S+ )?(\S{16,200})/, isUncertain: true },
  {
    what: "a command's password",
    pattern: /--(?:requirepass|password|token|secret|api-key)(?:=| |", ?")([\w.~+/=-]{16,200})/,
    isUncertain: true,
  },
  {
    what: 'a key in a form',
    pattern: /\bname="(?:api_?key|access_token|client_secret)" value="([^"\s]{16,2000})"/,
    isUncertain: true,
  },
  { what: "a stream's key", pattern: /\brtmps?:(?:\\?\/){2}[^\s"]{1,200}\/([\w-]{20,200})/, isUncertain: true },
  { what: 'a link that logs in', pattern: /\b(?:oobCode|ticket)=([\w-]{20,200})/, isUncertain: true },
  { what: 'a password in SQL', pattern: /\b(?:IDENTIFIED BY|PASSWORD) '([^'\s]{16,200})'/, isUncertain: true },
  { what: 'a bot token', pattern: path('bot(\\d{5,16}(?::|%3A)[\\w-]{20,100})') },
  { what: 'a webhook URL', pattern: path('services', 'T\\w{2,20}', 'B\\w{2,20}', '([\\w-]{16,100})') },
  {
    what: 'a webhook URL',
    pattern: path('(?:workflows|triggers)', 'T\\w{2,20}', `(?:\\w{2,20}${SLASH}){1,2}([\\w-]{20,100})`),
  },
  { what: 'a webhook URL', pattern: path('(?:webhooks|interactions)', '\\d{6,22}', '([\\w-]{24,300})') },
  {
    what: 'a webhook URL',
    pattern: path('(?:IncomingWebhook|with/key|bot/v2/hook|hooks/catch/\\d+)', '([\\w-]{16,100})'),
  },
  {
    what: 'a key in a URL',
    pattern: new RegExp(`(?:infura\\.io|alchemy(?:api)?\\.(?:com|io))${path('v\\d', '([\\w-]{20,100})').source}`),
  },
  {
    what: 'a key in a URL',
    pattern: path('(?:token|api[-_]?key|secret|hooks?)', '([A-Za-z\\d_]{24,200})\\b'),
    isUncertain: true,
  },
];

/** Matches where any of the shapes does, so none may have flags. A start that many share is tried once, which halves the time. */
function anyShape(): RegExp {
  const sharedStarts = ['\\b', new RegExp(SLASH).source];
  const sources = SHAPES.map(({ pattern }) => pattern.source);
  const groups = sharedStarts.map((start) => {
    const rests = sources.filter((source) => source.startsWith(start)).map((source) => source.slice(start.length));
    return `${start}(?:${rests.join('|')})`;
  });
  const others = sources.filter((source) => !sharedStarts.some((start) => source.startsWith(start)));
  return new RegExp([...groups, ...others].join('|'));
}

const patterns = lazy(() => ({
  any: anyShape(),
  each: SHAPES.map(({ pattern }) => new RegExp(pattern, 'g')),
}));

/** A large body is searched a window at a time, with room past the end of each for a credential that starts in it. */
const WINDOW = 88 * 1024;
const OVERLAP = 32 * 1024;

export interface ShapedValue {
  what: string;
  value: string;
  /** The name that it stands under, if any. */
  name?: string;
  /** It is a secret only if the client sends it back. */
  isOffered?: boolean;
}

const WHOLE_KEY =
  /-----BEGIN (?:RSA |EC )?PRIVATE KEY-----(?:[\w+/=\s]|\\+[rn/]){16,16000}-----END (?:RSA |EC )?PRIVATE KEY-----/g;

/** A private key that Node can read goes with its first and last lines, and replay gives another of its kind. */
function wholeKeysIn(text: string): ShapedValue[] {
  const unescaped = (pem: string): string =>
    pem.includes('\\') ? unescaped(undoEscapes(pem, 'json').text.replace(/\\(?![\\rn/])/g, '')) : pem;
  return [...text.matchAll(WHOLE_KEY)].map(([pem]) => ({ what: 'a private key', value: unescaped(pem) }));
}

function shapedIn(text: string): ShapedValue[] {
  const { any, each } = patterns();
  if (!any.test(text)) return [];
  const found = wholeKeysIn(text);
  SHAPES.forEach(({ what, isUncertain }, index) => {
    for (const [whole, value = whole] of text.matchAll(each[index]!)) {
      if (isUncertain ? looksRandom(value) : !isMask(value)) found.push({ what, value });
    }
  });
  return found;
}

const shapedInBody = perBody(({ bytes, type }): ShapedValue[] => {
  // The bytes of an image or an archive can look like anything by chance. A multipart body has text between them.
  if (!isUtf8(bytes) && !boundaryOf(type)) return [];
  const found: ShapedValue[][] = [];
  for (let at = 0; at < bytes.length; at += WINDOW) {
    found.push(shapedIn(bytes.toString('latin1', at, at + WINDOW + OVERLAP)));
  }
  return found.flat();
});

/** The values in a message that look like a well-known kind of credential, and not like an example of one. */
export function shapedValues(message: Message): ShapedValue[] {
  const inHeaders = shapedIn(message.headers.raw.join('\n'));
  const inUri = message instanceof CassetteRequest ? shapedIn(toBytes(message.uri)) : [];
  return inHeaders.concat(inUri, shapedInBody(message));
}
