import { HeaderList } from '../../message/headers';
import type { Method } from '../../platform/patches';
import type { RoutedExchange } from '../../exchange/routed-exchange';
import { bytesOf } from '../client-values';
import type { Request } from './internals';

/** The headers of a head that Node wrote, so each line is `Name: value`. */
function parseHead(head: string): HeaderList {
  const raw: string[] = [];
  let start = head.indexOf('\r\n') + 2;
  let end = head.indexOf('\r\n', start);
  while (end > start) {
    const colon = head.indexOf(':', start);
    raw.push(head.slice(start, colon), head.slice(colon + 2, end));
    start = end + 2;
    end = head.indexOf('\r\n', start);
  }
  return new HeaderList(raw);
}

/** Whether a request's head, which must be final, announces a body. */
function announcesBody(request: Request): boolean {
  return request.chunkedEncoding || /^content-length:/im.test(request._header!);
}

/**
 * Tells `exchange` what the client writes. Gives a function to call once the exchange has started, for a head that
 * was final in the constructor.
 */
export function watchRequest(request: Request, exchange: RoutedExchange): () => void {
  let hasHead = false;
  let declaredLength = Infinity;
  const takeHead = (): void => {
    if (hasHead || !request._header) return;
    exchange.setHeaders(parseHead(request._header));
    if (!request.chunkedEncoding) declaredLength = Number(exchange.request.headers.get('content-length') ?? Infinity);
    hasHead = true;
  };
  // A server answers once it has the declared length, whether or not the client goes on to call `end`.
  const note = (ends: boolean, chunk?: unknown, encoding?: unknown): void => {
    takeHead();
    if (!hasHead) return;
    const bytes = bytesOf(chunk, encoding);
    const size = bytes ? exchange.write(bytes) : 0;
    if (ends || size >= declaredLength) exchange.end();
    else exchange.headSent();
  };
  const watched = (original: Method, ends: () => boolean): Method =>
    function (chunk, encoding, callback) {
      const isLate = request.writableEnded || request.destroyed;
      const result = original.call(this, chunk, encoding, callback);
      if (!isLate) note(ends(), chunk, encoding);
      return result;
    };
  request.write = watched(request.write, () => false);
  request.end = watched(request.end, () => true);
  request.flushHeaders = watched(request.flushHeaders, () => !announcesBody(request));
  takeHead();
  return () => {
    if (hasHead) note(false);
  };
}
