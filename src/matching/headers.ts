// By default every header of a request counts, except three kinds. `matchOn: ['headers']` brings back CLIENT and NOISE,
// and `header:<name>` brings back any one header. `MatchRules.weightOf` applies this.
import { type Field, namedField } from '../message/body/field';
import { isGrpc } from '../message/grpc';
import type { CassetteRequest } from '../message/message';
import { isNoisyCookie, wholeName } from '../message/noise';
import { isLoopback, splitUri } from '../message/uri';
import { memoized } from '../platform/lazy';

/** Those of the connection and its framing. */
const CONNECTION = wholeName([
  'connection|keep-alive|proxy-.*|via|te|upgrade|http2-settings|expect',
  'content-length|transfer-encoding|trailer|x-amz-(?:decoded-content-length|trailer)',
  'grpc-(?:encoding|accept-encoding|timeout)|sec-websocket-key',
]);

/** Those that describe the client. */
const CLIENT = wholeName([
  '(?:.*-)?(?:user-?agent|telemetry)(?:-.*)?|x-.*-agent|accept-encoding|sec-(?!websocket-protocol).*',
  '.*-client|.*-client-(?:info|name|version|ver|sku|os|cpu|platform|library)',
  '.*-sdk(?:-.*)?|x-stainless-.*|x-fern-.*',
  'priority|dnt|upgrade-insecure-requests',
]);

/** Those that are new in every request. */
const NOISE = wholeName([
  // The ids of requests and traces.
  '(?:.*-)?(?:req|request|correlation|trace|span|invocation|activity)[-_]?(?:id|uuid|guid)',
  'traceparent|tracestate|baggage|b3|x-b3-.*|sentry-trace|x-datadog-.*|newrelic|x-cloud-trace-context|request-context',
  'grpc-(?:trace-bin|tags-bin|previous-rpc-attempts)|.*-retry-(?:count|attempt)',
  // Dates, and idempotency keys.
  'date|x-(?:(?:amz|ms|goog|oss|acs)-)?date|(?:.*-)?timestamp|(?:.*-)?idempotenc[ey]-?(?:key|token)',
  // Signatures, with their nonces and a session's token, which a dummy key lacks.
  '(?:.*-)?(?:signature(?:-.*)?|sign|nonce|hmac(?:-.*)?)|dpop|x-amz-security-token',
  // A body's checksum.
  'content-md5|(?:content-|repr-)?digest|x-amz-(?:content-sha256|checksum-(?:crc|sha).*)|x-goog-hash|x-ms-content-crc64',
]);

/** Left out even under `matchOn: ['headers']`. If they counted, every request of AWS's and Azure's SDKs would miss. */
const NOT_EVEN_WITH_HEADERS = /^(?:x-amz-date|(?:x-ms-)?client-request-id)$/;
/** What a gRPC channel adds to a call. The first release recorded below the channel, so its cassettes have them. */
const CHANNEL_HEADERS = /^(?:user-agent|accept-encoding)$/;

/** Whether a difference in a header that `matchOn` does not cover makes a recording stale. The name is in lower case. */
export const countsByDefault: (name: string) => boolean = memoized(
  (name) => !CONNECTION.test(name) && !CLIENT.test(name) && !NOISE.test(name),
);

/** Whether a header, by its name in any case, holds an id that a client makes up for each request. */
export const isRequestId: (name: string) => boolean = memoized((name) =>
  /(?:req|request|correlation|trace|invocation|activity)[-_]?(?:id|uuid|guid)$|idempotenc|^traceparent$/i.test(name),
);

/** Whether `matchOn: ['headers']` covers a header. */
export function isAmongAllHeaders(name: string): boolean {
  return !CONNECTION.test(name) && !NOT_EVEN_WITH_HEADERS.test(name);
}

/** An app under test, or a proxy on this machine, gets another port on every run. */
function withoutLocalPort(value: string, uri: string): string {
  return isLoopback(uri) ? value.replace(/:\d+(?=\/|$)/, '') : value;
}

/** A header's value without what differs by chance, or `undefined` if it says no more than leaving it out would. */
function steadyValue(name: string, value: string, { uri, headers }: CassetteRequest): string | undefined {
  if (CHANNEL_HEADERS.test(name)) return isGrpc(headers) ? undefined : value;
  switch (name) {
    case 'accept':
    case 'accept-language':
      return value === '*/*' || value === '*' ? undefined : value;
    case 'host': {
      const { scheme, host } = splitUri(uri);
      if (value === host) return undefined;
      return splitUri(`${scheme}://${value}`).host === host ? undefined : withoutLocalPort(value, `http://${value}`);
    }
    case 'content-type':
      return value
        .replace(/;\s*boundary=[^;]*/i, '')
        .replace(/;\s*(charset=[^;]*)/i, (_, charset) => `; ${charset.toLowerCase()}`);
    case 'cookie':
      return (
        value
          .split(/[;,]\s*/)
          .filter((cookie) => !isNoisyCookie(cookie))
          .sort()
          .join('; ') || undefined
      );
    case 'origin':
    case 'referer':
      return withoutLocalPort(value, value);
    default:
      return value;
  }
}

/** The headers of a request that `isWanted` by their names in lower case, each name once. */
export function headerFields(request: CassetteRequest, isWanted: (name: string) => boolean): Field[] {
  const values = new Map<string, string>();
  for (const [given, value] of request.headers) {
    const name = given.toLowerCase();
    if (isWanted(name)) values.set(name, values.has(name) ? `${values.get(name)}, ${value}` : value);
  }
  return [...values].flatMap(([name, given]) => {
    const value = steadyValue(name, given, request);
    return value === undefined ? [] : namedField(name, value);
  });
}
