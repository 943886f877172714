import { tooDeep } from '../../message/body/parsers/json';
import { splitUri } from '../../message/uri';
import type { Fields } from '../../options/check';
import { isUtf8 } from '../../platform/builtins';
import { Malformed, type Place } from '../format/unreadable';
import type { Reader } from './builder';
import { headerPairs, isHex, items, textOf } from './values';

/** nock parses a JSON body before it saves it, so its spacing and the spelling of its numbers are gone. */
function textOrJson(value: unknown, place: Place): Buffer {
  if (tooDeep(value)) throw new Malformed(place, 'nests too deeply.');
  if (value === null || value === undefined) return Buffer.alloc(0);
  return Buffer.from(typeof value === 'string' ? value : JSON.stringify(value));
}

/** A binary request body is hex with no flag. nock writes hex only for bytes that are not UTF-8. */
function requestBody(body: unknown, place: Place): Buffer | undefined {
  if (body === undefined) return undefined;
  const bytes = isHex(body) ? Buffer.from(body, 'hex') : undefined;
  return bytes && !isUtf8(bytes) ? bytes : textOrJson(body, place);
}

function responseHeaders({ rawHeaders, headers }: Fields): [unknown, unknown][] {
  if (!Array.isArray(rawHeaders)) return headerPairs(rawHeaders ?? headers);
  if (rawHeaders.length === 0) return headerPairs(headers);
  const pairs: [unknown, unknown][] = [];
  for (let at = 0; at < rawHeaders.length; at += 2) pairs.push([rawHeaders[at], rawHeaders[at + 1]]);
  return pairs;
}

function uriOf(item: Fields, place: Place): string {
  const scope = textOf(item.scope);
  const port = textOf(item.port);
  const path = textOf(item.path);
  if (!scope || path === undefined) throw new Malformed(place, 'must have a scope and a path, as text.');
  const scopeHasPort = /:\d+\/?$/.test(scope);
  const origin = port && !scopeHasPort ? `${scope}:${port}` : scope;
  const { scheme, host, path: basePath } = splitUri(origin);
  const base = scheme && !host.includes('<') ? `${scheme}://${host}${basePath}` : origin;
  return base.replace(/\/$/, '') + path;
}

export const readNock: Reader = (document, builder) => {
  for (const [item, place] of items(document, [])) {
    const headers = responseHeaders(item);
    const chunks = [item.response].flat();
    const isCompressed = headers.some(([name]) => textOf(name)?.toLowerCase() === 'content-encoding');
    const isBinary = (isCompressed || item.responseIsBinary === true) && chunks.every(isHex);
    builder.add(
      {
        request: {
          method: item.method ?? 'GET',
          uri: uriOf(item, place),
          headers: item.reqheaders,
          body: requestBody(item.body, [...place, 'body']),
        },
        response: {
          status: item.status ?? item.reply ?? 200,
          headers,
          body: isBinary ? Buffer.from(chunks.join(''), 'hex') : textOrJson(item.response, [...place, 'response']),
        },
      },
      place,
    );
  }
};
