import { originOf } from '../../message/uri';
import { isObject } from '../../options/check';
import type { Place } from '../unreadable';
import type { Reader } from './builder';
import { bytesOf, type Fields, fields, items, textOf } from './values';

/** A request's body is the Python value itself: text, bytes, a BytesIO, an iterator, or a map that the client encoded later. */
function requestBody(body: unknown, place: Place): Buffer | undefined {
  if (typeof body !== 'object' || body === null || Buffer.isBuffer(body)) return bytesOf(body, place);
  const { state, args } = (Array.isArray(body) ? { args: body } : body) as Fields;
  if (Array.isArray(args) && Array.isArray(args[0]))
    return Buffer.concat(args[0].map((chunk) => bytesOf(chunk, place)));
  return Array.isArray(state) && textOf(state[0]) !== undefined ? bytesOf(state[0], place) : undefined;
}

/** Before 1.0 the URL is in four parts. */
function uriOf({ uri, protocol, host, port, path }: Fields): unknown {
  return uri ?? (textOf(host) && originOf(`${textOf(protocol)}:`, textOf(host)!, textOf(port)) + (textOf(path) ?? ''));
}

/** Reads vcrpy's YAML and JSON, with the httpx shape of 4.1 to 5.x. */
export const readVcrpy: Reader = (document, builder) => {
  for (const [item, place] of Array.isArray(document)
    ? items(document, [])
    : items((document as Fields).interactions, ['interactions'])) {
    const request = fields(item.request, [...place, 'request']);
    const response = fields(item.response, [...place, 'response']);
    const status = isObject(response.status) ? response.status : { code: response.status_code ?? response.status };
    const body =
      response.content ??
      (isObject(response.body) && !Buffer.isBuffer(response.body) ? response.body.string : response.body);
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
          body: bytesOf(body, [...place, 'response', 'body']),
        },
      },
      place,
    );
  }
};
