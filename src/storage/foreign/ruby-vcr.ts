import { type Fields, isObject } from '../../options/check';
import { Malformed, type Place } from '../format/unreadable';
import type { Reader } from './builder';
import {
  bytesOf,
  checkBodyShape,
  dateOf,
  fields,
  headerPairs,
  isFields,
  itemsOfDocument,
  looseBase64,
  textOf,
} from './values';
import { ERB_PROBLEM } from './yaml';

const ERB_TAG = /<%[^%]{1,200}%>/;
/** Real pages hold such tags too, in their scripts. A template that a person wrote is short. */
const HAND_WRITTEN_LENGTH = 1024;

/** The old Syck writer names no encoding, and its `\xNN` escapes are bytes, where a parser gives characters. */
function bodyOf(body: unknown, place: Place, hasByteEscapes: boolean): Buffer {
  checkBodyShape(body, ['string', 'base64_string'], place);
  const stored: Fields = isFields(body) ? body : { string: body };
  if (stored.base64_string !== undefined && stored.base64_string !== null) return looseBase64(stored.base64_string);
  const { string, encoding } = stored;
  const isBytes =
    hasByteEscapes && encoding === undefined && typeof string === 'string' && !/[\u0100-\uffff]/.test(string);
  return isBytes ? Buffer.from(string, 'latin1') : bytesOf(string, place, encoding);
}

function isTemplate(request: Fields, response: Fields, status: Fields, body: Buffer): boolean {
  const headers = [...headerPairs(request.headers), ...headerPairs(response.headers)].map(([name, value]) => [
    textOf(name),
    [value].flat().map(textOf).join(),
  ]);
  const head = [request.method, request.uri, status.code, status.message, ...headers.flat()];
  if (head.some((value) => ERB_TAG.test(textOf(value) ?? ''))) return true;
  const hasItsLength = headers.some(
    ([name, value]) => name?.toLowerCase() === 'content-length' && Number(value) === body.length,
  );
  const isBase64 = isObject(response.body) && 'base64_string' in response.body;
  const mayBeHandWritten = !isBase64 && !hasItsLength && body.length < HAND_WRITTEN_LENGTH;
  return mayBeHandWritten && ERB_TAG.test(body.toString());
}

/** Reads Ruby VCR's YAML and JSON, from 1.x on. */
export const readRubyVcr: Reader = (document, builder, text) => {
  const hasByteEscapes = /(?<!\\)\\x[89a-f][\da-f]/i.test(text);
  const mayBeTemplate = text.includes('<%');
  for (const [item, place] of itemsOfDocument(document, 'http_interactions')) {
    const request = fields(item.request, [...place, 'request']);
    const response = fields(item.response, [...place, 'response']);
    const status = isObject(response.status) ? response.status : { code: response.status ?? response.status_code };
    const body = bodyOf(response.body, [...place, 'response', 'body'], hasByteEscapes);
    if (mayBeTemplate && isTemplate(request, response, status, body)) throw new Malformed(place, ERB_PROBLEM);
    builder.add(
      {
        request: {
          method: request.method,
          uri: request.uri,
          headers: request.headers,
          body: bodyOf(request.body, [...place, 'request', 'body'], hasByteEscapes),
        },
        response: { status: status.code, statusText: status.message, headers: response.headers, body },
        recordedAt: dateOf(item.recorded_at),
      },
      place,
    );
  }
};
