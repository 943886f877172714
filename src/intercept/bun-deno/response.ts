// A `Response` that looks as if `fetch` had made it.
import { codingsOf } from '../../message/coding';
import type { HeaderList } from '../../message/headers';
import { OTHER_RUNTIME } from '../../platform/realm';

// Which content codings the runtime's `fetch` asks for and undoes.

interface Options {
  decompress?: boolean;
}

function undoneCodings(request: HeaderList, { decompress }: Options): string[] {
  if (OTHER_RUNTIME === 'Bun') return decompress === false ? [] : ['gzip', 'deflate', 'br', 'zstd'];
  const wantsRawBytes = request.has('range') || request.get('accept-encoding') === 'identity';
  return wantsRawBytes ? [] : ['gzip', 'br'];
}

/** The `Accept-Encoding` that a request has if its caller sets none. */
export function acceptedCodings(request: HeaderList, options: Options): string {
  return undoneCodings(request, options).join(', ') || 'identity';
}

/** Whether the caller is given the body decoded. The headers name its coding either way. */
export function isDecoded(request: HeaderList, options: Options, response: HeaderList): boolean {
  const codings = codingsOf(response);
  return codings.length === 1 && undoneCodings(request, options).includes(codings[0]!);
}

export interface Head {
  status: number;
  statusText: string;
  headers: HeaderList;
}

/** Gives a response, and its clones, values that its constructor does not take. */
export function withFields(response: Response, fields: Partial<Response>): Response {
  const { clone } = response;
  const cloneWithFields = (): Response => withFields(clone.call(response), fields);
  for (const [name, value] of Object.entries({ ...fields, clone: cloneWithFields })) {
    Object.defineProperty(response, name, { value, configurable: true });
  }
  return response;
}

/** The response from `url`. A server may send a status or a reason that the constructor refuses. */
export function makeResponse(url: string, head: Head, body: ReadableStream<Uint8Array> | null): Response {
  const { status, statusText } = head;
  const isStandard = status >= 200 && status <= 599;
  const response = new Response(body, { status: isStandard ? status : 500, headers: [...head.headers] });
  return withFields(response, { url, status, statusText, type: 'basic' });
}
