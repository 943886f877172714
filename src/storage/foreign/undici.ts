import type { Fields } from '../../options/check';
import type { Place } from '../format/unreadable';
import type { Reader } from './builder';
import { dateOf, fields, items, looseBase64, textOf } from './values';

/** The string form of a Uint8Array is its bytes in decimal, with commas between them. */
function listedBytes(text: string): Buffer | undefined {
  if (!text.includes(',') || /[^\d,]/.test(text)) return undefined;
  const numbers = text.split(',').map(Number);
  return numbers.every((number) => number < 256) ? Buffer.from(numbers) : undefined;
}

/** The body is the string form of what was dispatched, and is empty also where the snapshot did not match on it. */
function requestBody({ body, method }: Fields): Buffer | undefined {
  const text = textOf(body) ?? '';
  if (text.startsWith('[object ')) return undefined;
  if (text === '' && /^(post|put|patch)$/i.test(textOf(method) ?? '')) return undefined;
  return listedBytes(text) ?? Buffer.from(text);
}

function snapshotsIn(document: unknown): [snapshot: unknown, place: Place][] {
  if (Array.isArray(document)) {
    return items(document, []).map(([item, place]) => [item.snapshot, [...place, 'snapshot']]);
  }
  return Object.entries(document as Fields).map(([hash, snapshot]) => [snapshot, [hash]]);
}

/** Reads the files of undici's SnapshotAgent: a list, or an older object keyed by hash. */
export const readUndici: Reader = (document, builder) => {
  for (const [value, place] of snapshotsIn(document)) {
    const snapshot = fields(value, place);
    const request = fields(snapshot.request, [...place, 'request']);
    const responses = snapshot.responses ?? [snapshot.response];
    for (const [response, at] of items(responses, [...place, 'responses'])) {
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
