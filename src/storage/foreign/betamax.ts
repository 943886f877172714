import { type Fields, isObject } from '../../options/check';
import type { Place } from '../format/unreadable';
import type { Reader } from './builder';
import { bytesOf, checkBodyShape, dateOf, fields, items, looseBase64, textOf } from './values';

/** Betamax's placeholder pass leaves an empty `string` beside a response's real `base64_string`. */
function responseBody(body: unknown, place: Place): Buffer {
  checkBodyShape(body, ['string', 'base64_string'], place);
  if (!isObject(body)) return bytesOf(body, place);
  return 'base64_string' in body ? looseBase64(body.base64_string) : bytesOf(body.string, place, body.encoding);
}

function requestBody(body: unknown, place: Place): Buffer {
  checkBodyShape(body, ['string', 'base64_string'], place);
  if (!isObject(body)) return bytesOf(body, place);
  return body.string ? bytesOf(body.string, place) : looseBase64(body.base64_string);
}

function hasLostBytes(body: unknown): boolean {
  if (!isObject(body) || 'base64_string' in body) return false;
  const text = textOf(body.string) ?? '';
  return text.includes('\uFFFD');
}

export const readBetamax: Reader = (document, builder) => {
  for (const [item, place] of items((document as Fields).http_interactions, ['http_interactions'])) {
    const request = fields(item.request, [...place, 'request']);
    const response = fields(item.response, [...place, 'response']);
    const status = isObject(response.status) ? response.status : { code: response.status_code };
    if (hasLostBytes(response.body)) {
      builder.note('Betamax saved a binary body as text, and some of its bytes are lost');
    }
    builder.add(
      {
        request: {
          method: request.method,
          uri: request.uri,
          headers: request.headers,
          body: requestBody(request.body, [...place, 'request', 'body']),
        },
        response: {
          status: status.code,
          statusText: status.message,
          headers: response.headers,
          body: responseBody(response.body, [...place, 'response', 'body']),
        },
        recordedAt: dateOf(item.recorded_at),
      },
      place,
    );
  }
};
