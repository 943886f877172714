// The definitions that nock.load, nock.define and nock.back read.
import { tryParseJson } from '../../message/body/parsers/json';
import type { Interaction } from '../../message/interaction';
import type { CassetteRequest } from '../../message/message';
import { splitUri } from '../../message/uri';
import { toWire, type Wire } from '../../message/wire';
import { isUtf8, STATUS_CODES } from '../../platform/builtins';
import { COMMON_GAPS, type Exported, lossesIn } from './losses';

function hasMarker(text: Buffer | string): boolean {
  return text.includes('<redacted');
}

function hasOrigin({ uri }: CassetteRequest): boolean {
  return /^https?:\/\/[^/<]+(\/|$)/i.test(uri);
}

/** A definition without a body matches any, which is the best there is for one that a live request can't equal. */
function requestBody({ body, headers, partial }: CassetteRequest): object {
  const isMultipart = /^multipart\//i.test(headers.get('content-type') ?? '');
  if (partial || isMultipart || hasMarker(body) || headers.has('content-encoding')) return {};
  if (!isUtf8(body)) return { body: body.toString('hex') };
  const json = tryParseJson(body.toString())?.value;
  return { body: typeof json === 'object' && json !== null ? json : body.toString() };
}

/** nock parses any text that is JSON and writes it anew, so JSON that would not survive that goes as hex. */
function responseBody({ headers, pieces }: Wire): object {
  const bytes = Buffer.concat(pieces);
  if (headers.has('content-encoding')) return { response: [bytes.toString('hex')], responseIsBinary: false };
  if (isUtf8(bytes)) {
    const text = bytes.toString();
    const json = tryParseJson(text);
    if (!json) return { response: text, responseIsBinary: false };
    const isObjectOrList = typeof json.value === 'object' && json.value !== null;
    const survives = isObjectOrList && headers.has('content-type') && JSON.stringify(json.value) === text;
    if (survives) return { response: json.value, responseIsBinary: false };
  }
  return { response: bytes.toString('hex'), responseIsBinary: true };
}

function originWithPort(scheme: string, host: string): string {
  const origin = `${scheme}://${host}`;
  if (/:\d+$/.test(host)) return origin;
  const port = scheme === 'https' ? 443 : 80;
  return `${origin}:${port}`;
}

function definition({ request, response }: Interaction): object {
  const { scheme, host, path, query } = splitUri(request.uri);
  const wire = toWire(request.method, response!);
  return {
    scope: originWithPort(scheme, host),
    method: request.method,
    path: query ? `${path}?${query}` : path,
    ...requestBody(request),
    status: response!.status,
    ...responseBody(wire),
    rawHeaders: wire.headers.raw,
  };
}

export function toNockDefinitions(interactions: Interaction[]): Exported {
  return {
    document: interactions.filter(({ request, response }) => response && hasOrigin(request)).map(definition),
    losses: lossesIn(interactions, 'A nock definition', {
      ...COMMON_GAPS,
      'a network error, which is left out': ({ error }) => error,
      'a placeholder for the origin, which is left out': ({ request }) => !hasOrigin(request),
      'a reason phrase': ({ response }) =>
        response?.statusText && response.statusText !== STATUS_CODES[response.status],
      'a delay': ({ timing }) => timing,
      'a redacted URL, which will match no request': ({ request }) => hasMarker(request.uri),
    }),
  };
}
