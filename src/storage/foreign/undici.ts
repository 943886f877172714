import type { Place } from '../unreadable';
import type { Reader } from './builder';
import { dateOf, type Fields, fields, items, looseBase64, textOf } from './values';

/** The body is the string form of what was dispatched, and is empty also where the snapshot did not match on it. */
function requestBody({ body, method }: Fields): Buffer | undefined {
  const text = textOf(body) ?? '';
  if (text.startsWith('[object ') || (text === '' && /^(post|put|patch)$/i.test(textOf(method) ?? '')))
    return undefined;
  const numbers = text.includes(',') && !/[^\d,]/.test(text) ? text.split(',').map(Number) : [];
  return numbers.length > 0 && numbers.every((number) => number < 256) ? Buffer.from(numbers) : Buffer.from(text);
}

/** Reads the files of undici's SnapshotAgent: a list, or an older object keyed by hash. */
export const readUndici: Reader = (document, builder) => {
  const snapshots = Array.isArray(document)
    ? items(document, []).map(([item, place]): [unknown, Place] => [item.snapshot, [...place, 'snapshot']])
    : Object.entries(document as Fields).map(([hash, snapshot]): [unknown, Place] => [snapshot, [hash]]);
  for (const [value, place] of snapshots) {
    const snapshot = fields(value, place);
    const request = fields(snapshot.request, [...place, 'request']);
    for (const [response, at] of items(snapshot.responses ?? [snapshot.response], [...place, 'responses'])) {
      builder.add(
        {
          request: { method: request.method, uri: request.url, headers: request.headers, body: requestBody(request) },
          response: {
            status: response.statusCode,
            headers: response.headers,
            body: looseBase64(response.body),
            trailers: response.trailers,
          },
          recordedAt: dateOf(snapshot.timestamp),
        },
        at,
      );
    }
  }
};
