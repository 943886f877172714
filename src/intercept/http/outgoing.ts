import { HeaderList } from '../../message/headers';
import type { RoutedExchange } from '../../scope/routed-exchange';
import { bytesOf } from '../client-values';
import type { Method } from '../patches';
import type { Request } from './internals';

/** The headers of a head that Node wrote, so each line is `Name: value`. */
function parseHead(head: string): HeaderList {
  const raw: string[] = [];
  for (let start = head.indexOf('\r\n') + 2, end; (end = head.indexOf('\r\n', start)) > start; start = end + 2) {
    const colon = head.indexOf(':', start);
    raw.push(head.slice(start, colon), head.slice(colon + 2, end));
  }
  return new HeaderList(raw);
}

/**
 * Tells `exchange` what the client writes. Gives a function to call once the exchange has started, for a head that
 * was final in the constructor.
 */
export function watchRequest(request: Request, exchange: RoutedExchange): () => void {
  let hasHead = false;
  let declared = Infinity;
  const takeHead = (): boolean => {
    if (hasHead || !request._header) return hasHead;
    exchange.setHeaders(parseHead(request._header));
    if (!request.chunkedEncoding) declared = Number(exchange.request.headers.get('content-length') ?? Infinity);
    return (hasHead = true);
  };
  // A server answers once it has the declared length, whether or not the client goes on to call `end`.
  const note = (ends: boolean, chunk?: unknown, encoding?: unknown): void => {
    if (!takeHead()) return;
    const bytes = bytesOf(chunk, encoding);
    const size = bytes ? exchange.write(bytes) : 0;
    if (ends || size >= declared) exchange.end();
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
  request.flushHeaders = watched(
    request.flushHeaders,
    () => !request.chunkedEncoding && !/^content-length:/im.test(request._header!),
  );
  takeHead();
  return () => hasHead && note(false);
}
