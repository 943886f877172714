// Recording again keeps an interaction's old text when nothing real has changed.
import { NormalRequest } from '../../matching/normal-request';
import type { MatchRules } from '../../matching/rules';
import { type Field, namedField } from '../../message/body/field';
import { digest } from '../../message/digest';
import type { HeaderList } from '../../message/headers';
import type { Interaction } from '../../message/interaction';
import { changed } from '../../message/message';
import { isNoisyCookie, isNoisyHeader } from '../../message/noise';
import { splitUri } from '../../message/uri';
import { groupBy } from '../../platform/groups';
import { valuesFoundIn } from '../../text/value-search';
import { isMarker, REMOVED_PREFIX } from '../../variables/markers';
import { kindOfShape } from '../../variables/shapes';

/** Shorter values, such as counters, turn up in other requests by chance. */
const ID_LENGTH = 6;
/** How much of a changed request's body is searched for such ids. */
const SEARCHED_BYTES = 16_384;

function isNoise(name: string, rules: MatchRules): boolean {
  return isNoisyHeader(name) || rules.isVolatileHeader(name);
}

/** The `name=value` of a `Set-Cookie`. */
function cookieIn(setCookie: string): string {
  return setCookie.split(';', 1)[0]!;
}

function steadySetCookie(value: string): string[] {
  const cookie = cookieIn(value);
  if (!isNoisyCookie(cookie)) return [value.replace(/;\s*expires=[^;]*/i, '; expires')];
  // A numbered marker ties the cookie to the requests that send it back, so old and new must agree on it.
  return cookie.includes(`<${REMOVED_PREFIX}`) ? [cookie] : [];
}

/** The headers of a response that are no noise. */
export function steadyHeaders(headers: HeaderList | undefined, rules: MatchRules): Field[] {
  return [...(headers ?? [])].flatMap(([name, value]) => {
    const lower = name.toLowerCase();
    if (isNoise(lower, rules)) return [];
    return (lower === 'set-cookie' ? steadySetCookie(value) : [value]).map((steady) => namedField(name, steady));
  });
}

function fingerprint(
  { request, response, error, timing, answeredAt, acceptedAt, messages, unordered, variables = {} }: Interaction,
  rules: MatchRules,
): string {
  const sent = [
    new NormalRequest(changed(request, { socket: undefined }), rules).key,
    splitUri(request.uri).host,
    request.unknown,
    // A header that does not count must still be saved anew once it is redacted.
    [...request.headers].flatMap(([name, value]) => (value.includes('<') ? name.toLowerCase() : [])).sort(),
    request.partial ?? false,
    // A socket's name may be random, so only having one counts.
    request.socket !== undefined,
    // The file has these by name, and a new request in the order found.
    Object.entries(request.carries ?? {}).sort(),
  ];
  const received = response && [
    response.status,
    response.statusText,
    response.httpVersion,
    steadyHeaders(response.headers, rules),
    digest(response.body),
    Boolean(response.original),
    response.encoded,
    steadyHeaders(response.trailers, rules),
    response.informational?.map(({ status, headers }) => [status, steadyHeaders(headers, rules)]),
    response.open,
    response.endsAfterRequest,
    response.error?.code,
  ];
  const talk = messages?.map(({ from, kind, code, content }) => [from, kind, code, digest(content.body)]);
  return digest(
    JSON.stringify([
      sent,
      received,
      talk,
      Object.values(variables)
        .map(({ claims, privateKey, shape = '' }) => claims ?? privateKey ?? kindOfShape(shape))
        .sort(),
      error?.code,
      error?.message,
      [timing, answeredAt, acceptedAt, unordered].map(Boolean),
    ]),
  );
}

/** The ids in a response's headers. One that a changed request uses must change together with that request. */
function idsIn({ response }: Interaction, rules: MatchRules): string[] {
  if (!response) return [];
  const inHeaders = [...response.headers]
    .filter(([name]) => isNoise(name.toLowerCase(), rules))
    .map(([, value]) => value);
  const cookies = response.headers.getAll('set-cookie').map(cookieIn).filter(isNoisyCookie);
  const inCookies = cookies.map((cookie) => cookie.slice(cookie.indexOf('=') + 1)).filter((value) => !isMarker(value));
  return [...inHeaders, ...inCookies].filter((value) => value.length >= ID_LENGTH);
}

/** For each fresh interaction, the old one that differs from it only in noise, if there is one. */
function twinsOf(fresh: Interaction[], old: Interaction[], rules: MatchRules): (Interaction | undefined)[] {
  const byPrint = groupBy(old.toReversed(), (interaction) => fingerprint(interaction, rules));
  return fresh.map((interaction) => byPrint.get(fingerprint(interaction, rules))?.pop());
}

function textOfRequest({ request }: Interaction, rules: MatchRules): string {
  const headers = rules.fieldsOf('headers', request).map(({ value }) => value);
  return [request.uri, ...headers, request.body.toString('latin1', 0, SEARCHED_BYTES)].join('\n');
}

/** The fresh interactions, with the old one in place of each that differs from it only in noise. */
export function keepUnchanged(
  old: Interaction[],
  fresh: Interaction[],
  rules: MatchRules,
  renew: boolean,
): Interaction[] {
  if (old.length === 0) return fresh;
  const twins = twinsOf(fresh, old, rules);
  const changedRequests = fresh
    .filter((_, index) => !twins[index])
    .map((interaction) => textOfRequest(interaction, rules));
  const ids = fresh.map((interaction, index) =>
    twins[index] && changedRequests.length > 0 ? idsIn(interaction, rules) : [],
  );
  const quoted = valuesFoundIn(changedRequests.join('\n'), ids.flat());
  return fresh.map((interaction, index) => {
    const twin = twins[index];
    if (!twin || ids[index]!.some((id) => quoted.has(id))) return interaction;
    if (renew) twin.recordedAt = interaction.recordedAt;
    return twin;
  });
}
