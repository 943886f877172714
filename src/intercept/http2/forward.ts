import type { ClientHttp2Session, ClientHttp2Stream, IncomingHttpHeaders, ServerHttp2Stream } from 'node:http2';
import { nextTurn } from '../../platform/clock';

const END_STREAM = 1;
const CANCEL = 8;

/** The trailers of a request, which may arrive before it is forwarded. */
export const sentTrailers = new WeakMap<ServerHttp2Stream, IncomingHttpHeaders>();

/** Resets a stream. `close` alone would end its body first, and the client would take that for a whole one. */
export function reset(stream: ServerHttp2Stream, code = CANCEL): void {
  Object.assign(stream, { end: () => stream });
  stream.close(code);
}

/** Tells a client that is still sending to stop, once the response has gone out with any trailers. */
export function closeWhenSent(stream: ServerHttp2Stream): void {
  const close = (): void => {
    if (!stream.destroyed) stream.close();
  };
  const closeAfterTwoTurns = (): void => {
    nextTurn(() => nextTurn(close));
  };
  if (stream.writableFinished) closeAfterTwoTurns();
  else stream.once('finish', closeAfterTwoTurns);
}

/** Relays a request's body and trailers to the real stream, and its end if the client goes. */
function relayRequest(incoming: ServerHttp2Stream, outgoing: ClientHttp2Stream): void {
  if (!incoming.endAfterHeaders) incoming.pipe(outgoing);
  outgoing.on('wantTrailers', () => {
    if (!outgoing.closed) outgoing.sendTrailers(sentTrailers.get(incoming) ?? {});
  });
  incoming.on('close', () => outgoing.close(CANCEL));
}

/** Relays all that comes back on the real stream. */
function relayResponse(outgoing: ClientHttp2Stream, incoming: ServerHttp2Stream): void {
  let trailers: IncomingHttpHeaders | undefined;
  outgoing.on('headers', (info) => {
    if (!incoming.closed) incoming.additionalHeaders(info);
  });
  outgoing.on('trailers', (received) => {
    trailers = received;
  });
  outgoing.on('response', (response, flags) => {
    if (incoming.closed || incoming.destroyed) return;
    const endStream = Boolean(flags & END_STREAM);
    incoming.respond(response, { endStream, waitForTrailers: !endStream, sendDate: false } as object);
    if (endStream) outgoing.resume();
    else outgoing.pipe(incoming, { end: false });
  });
  outgoing.on('end', () => {
    if (!outgoing.rstCode) incoming.end();
  });
  outgoing.on('close', () => {
    if (outgoing.rstCode) reset(incoming, outgoing.rstCode);
    else closeWhenSent(incoming);
  });
  incoming.on('wantTrailers', () => {
    if (!incoming.closed) incoming.sendTrailers(trailers ?? {});
  });
}

/** Sends a stream that arrived in memory on to the real server, and relays the response. Gives the real stream. */
export function forward(
  incoming: ServerHttp2Stream,
  headers: IncomingHttpHeaders,
  upstream: ClientHttp2Session,
  onError: (error: Error) => void,
  open: ClientHttp2Session['request'] = upstream.request,
): ClientHttp2Stream {
  const outgoing = open.call(upstream, headers, {
    endStream: incoming.endAfterHeaders,
    waitForTrailers: !incoming.endAfterHeaders,
  });
  relayRequest(incoming, outgoing);
  relayResponse(outgoing, incoming);
  outgoing.on('error', (error: NodeJS.ErrnoException) => {
    // A reset is relayed when the stream closes.
    if (error.code === 'ERR_HTTP2_STREAM_ERROR') return;
    onError((error.cause as Error | undefined) ?? error);
  });
  return outgoing;
}
