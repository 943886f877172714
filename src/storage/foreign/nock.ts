import { isUtf8 } from 'node:buffer';
import { tooDeep } from '../../message/json';
import { splitUri } from '../../message/uri';
import { Malformed, type Place } from '../unreadable';
import type { Reader } from './builder';
import { type Fields, headerPairs, isHex, items, textOf } from './values';

/** nock parses a JSON body before it saves it, so its spacing and the spelling of its numbers are gone. */
function textOrJson(value: unknown, place: Place): Buffer {
  if (tooDeep(value)) throw new Malformed(place, 'nests too deeply.');
  return Buffer.from(
    typeof value === 'string' ? value : value === null || value === undefined ? '' : JSON.stringify(value),
  );
}

/** A binary request body is hex with no flag. nock writes hex only for bytes that are not UTF-8. */
function requestBody(body: unknown, place: Place): Buffer | undefined {
  if (body === undefined) return undefined;
  const bytes = isHex(body) ? Buffer.from(body, 'hex') : undefined;
  return bytes && !isUtf8(bytes) ? bytes : textOrJson(body, place);
}

function responseHeaders({ rawHeaders, headers }: Fields): [unknown, unknown][] {
  if (!Array.isArray(rawHeaders) || rawHeaders.length === 0)
    return headerPairs(Array.isArray(rawHeaders) ? headers : (rawHeaders ?? headers));
  return rawHeaders.flatMap((name, at): [unknown, unknown][] => (at % 2 ? [] : [[name, rawHeaders[at + 1]]]));
}

function uriOf({ scope, port, path }: Fields, place: Place): string {
  if (!textOf(scope) || textOf(path) === undefined)
    throw new Malformed(place, 'must have a scope and a path, as text.');
  const origin = textOf(port) && !/:\d+\/?$/.test(textOf(scope)!) ? `${textOf(scope)}:${textOf(port)}` : textOf(scope)!;
  const { scheme, host, path: base } = splitUri(origin);
  return (scheme && !host.includes('<') ? `${scheme}://${host}${base}` : origin).replace(/\/$/, '') + textOf(path);
}

/** Reads nock.back's fixtures and nock's definitions. */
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
