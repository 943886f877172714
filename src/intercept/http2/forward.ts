import type { ClientHttp2Session, ClientHttp2Stream, IncomingHttpHeaders, ServerHttp2Stream } from 'node:http2';
import { nextTurn } from '../../platform/clock';

const END_STREAM = 1;
const CANCEL = 8;

/** The trailers of a request, which may arrive before it is forwarded. */
export const sentTrailers = new WeakMap<ServerHttp2Stream, IncomingHttpHeaders>();

/** Resets a stream. `close` alone would end its body first, and the client would take that for a whole one. */
export function reset(stream: ServerHttp2Stream, code = CANCEL): void {
  Object.assign(stream, { end: () => stream }).close(code);
}

/** Tells a client that is still sending to stop, once the response has gone out with any trailers. */
export function closeWhenSent(stream: ServerHttp2Stream): void {
  const close = (): unknown => nextTurn(() => nextTurn(() => stream.destroyed || stream.close()));
  if (stream.writableFinished) close();
  else stream.once('finish', close);
}

/** Sends a stream that arrived in memory on to the real server, and relays the response. Gives the real stream. */
export function forward(
  incoming: ServerHttp2Stream,
  headers: IncomingHttpHeaders,
  upstream: ClientHttp2Session,
  onError: (error: Error) => void,
  open = upstream.request,
): ClientHttp2Stream {
  const outgoing = open.call(upstream, headers, {
    endStream: incoming.endAfterHeaders,
    waitForTrailers: !incoming.endAfterHeaders,
  });
  let trailers: IncomingHttpHeaders | undefined;
  if (!incoming.endAfterHeaders) incoming.pipe(outgoing);
  outgoing.on('wantTrailers', () => outgoing.closed || outgoing.sendTrailers(sentTrailers.get(incoming) ?? {}));
  outgoing.on('headers', (info) => incoming.closed || incoming.additionalHeaders(info));
  outgoing.on('trailers', (received) => (trailers = received));
  outgoing.on('response', (response, flags) => {
    if (incoming.closed || incoming.destroyed) return;
    const endStream = Boolean(flags & END_STREAM);
    incoming.respond(response, { endStream, waitForTrailers: !endStream, sendDate: false } as object);
    if (endStream) outgoing.resume();
    else outgoing.pipe(incoming, { end: false });
  });
  outgoing.on('end', () => outgoing.rstCode || incoming.end());
  outgoing.on(
    'error',
    (error: NodeJS.ErrnoException) =>
      error.code === 'ERR_HTTP2_STREAM_ERROR' || onError((error.cause as Error | undefined) ?? error),
  );
  outgoing.on('close', () => (outgoing.rstCode ? reset(incoming, outgoing.rstCode) : closeWhenSent(incoming)));
  incoming.on('wantTrailers', () => incoming.closed || incoming.sendTrailers(trailers ?? {}));
  incoming.on('close', () => outgoing.close(CANCEL));
  return outgoing;
}
