import type { Fields } from '../../options/check';
import type { Reader } from './builder';
import { bytesOf, fields, items, textOf } from './values';

const MILLISECONDS: Record<string, number> = {
  ns: 1e-6,
  us: 1e-3,
  µs: 1e-3,
  μs: 1e-3,
  ms: 1,
  s: 1000,
  m: 60_000,
  h: 3_600_000,
};

function durationOf(value: unknown): number {
  const text = textOf(value)?.slice(0, 60) ?? '';
  let total = 0;
  for (const [, amount, unit] of text.matchAll(/([\d.]+)(ns|[uµμm]s|[smh])/g)) {
    total += Number(amount) * MILLISECONDS[unit!]!;
  }
  return total;
}

/** Reads go-vcr's YAML, versions 1 and 2. */
export const readGoVcr: Reader = (document, builder) => {
  for (const [item, place] of items((document as Fields).interactions, ['interactions'])) {
    const request = fields(item.request, [...place, 'request']);
    const response = fields(item.response, [...place, 'response']);
    builder.add(
      {
        request: {
          method: request.method,
          uri: request.url,
          headers: request.headers,
          body: bytesOf(request.body, [...place, 'request', 'body']),
        },
        response: {
          status: response.code,
          statusText: textOf(response.status)?.replace(/^\d{3} ?/, ''),
          headers: response.headers,
          body: bytesOf(response.body, [...place, 'response', 'body']),
          trailers: response.trailer,
        },
        duration: durationOf(response.duration),
      },
      place,
    );
  }
};
