import { originOf } from '../../message/uri';
import { type Fields, isObject } from '../../options/check';
import type { Place } from '../format/unreadable';
import type { Reader } from './builder';
import { bytesOf, checkBodyShape, fields, isFields, itemsOfDocument, textOf } from './values';

/**
 * A request's body is the Python value itself: text, bytes, a BytesIO, an iterator, or a map that the client encoded
 * later.
 */
function requestBody(body: unknown, place: Place): Buffer | undefined {
  if (typeof body !== 'object' || body === null || Buffer.isBuffer(body)) return bytesOf(body, place);
  const { state, args }: Fields = Array.isArray(body) ? { args: body } : (body as Fields);
  const chunks: unknown = Array.isArray(args) ? args[0] : undefined;
  if (Array.isArray(chunks)) return Buffer.concat(chunks.map((chunk) => bytesOf(chunk, place)));
  const contents: unknown = Array.isArray(state) ? state[0] : undefined;
  return textOf(contents) === undefined ? undefined : bytesOf(contents, place);
}

/** Before 1.0 the URL is in four parts. */
function uriOf({ uri, protocol, host, port, path }: Fields): unknown {
  if (uri !== undefined && uri !== null) return uri;
  const hostname = textOf(host);
  if (!hostname) return undefined;
  const origin = originOf(`${textOf(protocol)}:`, hostname, textOf(port));
  return origin + (textOf(path) ?? '');
}

/** Reads vcrpy's YAML and JSON, with the httpx shape of 4.1 to 5.x. */
export const readVcrpy: Reader = (document, builder) => {
  for (const [item, place] of itemsOfDocument(document, 'interactions')) {
    const request = fields(item.request, [...place, 'request']);
    const response = fields(item.response, [...place, 'response']);
    const status = isObject(response.status) ? response.status : { code: response.status_code ?? response.status };
    checkBodyShape(response.body, ['string'], [...place, 'response', 'body']);
    const storedBody = isFields(response.body) ? response.body.string : response.body;
    builder.add(
      {
        request: {
          method: request.method,
          uri: uriOf(request),
          headers: request.headers,
          body: requestBody(request.body, [...place, 'request', 'body']),
        },
        response: {
          status: status.code,
          statusText: status.message,
          headers: response.headers,
          body: bytesOf(response.content ?? storedBody, [...place, 'response', 'body']),
        },
      },
      place,
    );
  }
};
