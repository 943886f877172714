// Recording again keeps an interaction's old text when nothing real has changed.
import type { MatchRules } from '../matching/rules';
import { digest } from '../message/digest';
import type { HeaderList } from '../message/headers';
import type { Interaction } from '../message/interaction';
import { splitUri } from '../message/uri';
import { ValueSearch } from '../text/value-search';

/** Headers whose values differ on every call: clocks, request ids, traces, counters and caches' notes. */
const NOISE = new RegExp(
  `^(?:${[
    'date',
    'age',
    'expires',
    'via',
    'server-timing',
    'report-to',
    'reporting-endpoints',
    'nel',
    'traceparent',
    'tracestate',
    'baggage',
    'b3',
    'x-b3-.*',
    'sentry-trace',
    '(?:.*-)?(?:request|correlation|trace|transaction|invocation|activity|span)-?id',
    '(?:.*-)?rate-?limit(?:-.*)?',
    '(?:x-)?idempotency-key',
    'original-request',
    '(?:.*-)?(?:runtime|response-time|processing-ms|service-time|timer|served-by|cache|cache-hits|cache-status)',
    'cf-ray',
    'x-vercel-id',
    'x-cloud-trace-context',
    'x-(?:amz|ms|goog)-date',
    'x-amz-id-2',
    'x-amz-cf-(?:id|pop)',
    'x-stripe-client-telemetry',
  ].join('|')})$`,
);

/** Shorter values, such as counters, turn up in other requests by chance. */
const ID_LENGTH = 6;

function isNoise(name: string, rules: MatchRules): boolean {
  return NOISE.test(name) || rules.isVolatileHeader(name);
}

function steadyHeaders(headers: HeaderList | undefined, rules: MatchRules, inRequest = false): string[] {
  return [...(headers ?? [])].flatMap(([name, value]) => {
    const lower = name.toLowerCase();
    if (lower === 'content-length' && inRequest) return [];
    if (isNoise(lower, rules) && !(inRequest && rules.matchesHeader(lower))) return [];
    if (lower === 'set-cookie') return [`${name}: ${value.replace(/;\s*expires=[^;]*/i, '; expires')}`];
    return [`${name}: ${inRequest && lower === 'content-type' ? value.replace(/boundary=[^;]*/i, '') : value}`];
  });
}

function fingerprint({ request, response, error, timing }: Interaction, rules: MatchRules): string {
  const { scheme, host, path } = splitUri(request.uri);
  const sent = [
    request.method,
    scheme,
    host,
    path,
    rules.fields('query', request),
    steadyHeaders(request.headers, rules, true),
    rules.bodyKey(request),
    request.partial ?? false,
    request.carries,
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
    response.error?.code,
  ];
  return digest(JSON.stringify([sent, received, error?.code, error?.message, Boolean(timing)]));
}

/** The ids in a response's headers. One that a changed request uses must change together with that request. */
function idsIn({ response }: Interaction, rules: MatchRules): string[] {
  return [...(response?.headers ?? [])]
    .filter(([name, value]) => value.length >= ID_LENGTH && isNoise(name.toLowerCase(), rules))
    .map(([, value]) => value);
}

/** The fresh interactions, with the old one in place of each that differs from it only in noise. */
export function keepUnchanged(
  old: Interaction[],
  fresh: Interaction[],
  rules: MatchRules,
  renew: boolean,
): Interaction[] {
  if (old.length === 0) return fresh;
  const byPrint = new Map<string, Interaction[]>();
  for (const interaction of old.toReversed()) {
    const print = fingerprint(interaction, rules);
    if (!byPrint.get(print)?.push(interaction)) byPrint.set(print, [interaction]);
  }
  const twins = fresh.map((interaction) => byPrint.get(fingerprint(interaction, rules))?.pop());
  const changedRequests = fresh
    .filter((_, index) => !twins[index])
    .map(({ request }) =>
      [request.uri, ...steadyHeaders(request.headers, rules, true), request.body.toString('latin1', 0, 16_384)].join(
        '\n',
      ),
    )
    .join('\n');
  const ids = fresh.map((interaction, index) => (twins[index] && changedRequests ? idsIn(interaction, rules) : []));
  const quoted = new Set(new ValueSearch([...new Set(ids.flat())]).find(changedRequests).map(({ value }) => value));
  return fresh.map((interaction, index) => {
    const twin = twins[index];
    if (!twin || ids[index]!.some((id) => quoted.has(id))) return interaction;
    if (renew) twin.recordedAt = interaction.recordedAt;
    return twin;
  });
}
