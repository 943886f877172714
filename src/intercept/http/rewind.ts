import { override } from '../patches';
import type { Request } from './internals';
import type { MemorySocket } from './memory-socket';

/**
 * Takes a request off its socket in memory and puts back what it had written, so that a real agent can send it.
 * This is for a request whose body had to be seen before it was known to go live.
 */
export function rewind(request: Request, socket: MemorySocket): void {
  while (socket.writableCorked) socket.uncork();
  const waiting = (
    socket as unknown as { writableBuffer: { chunk: Buffer | string; encoding: string; callback: unknown }[] }
  ).writableBuffer;
  const written = Buffer.concat(socket.sent!);
  const headLength = written.length > 0 ? request._header!.length : 0;
  // Forward-proxy agents rewrite the head in place, and expect it to be a string.
  const output = [
    ...(headLength > 0
      ? [
          { data: written.toString('latin1', 0, headLength), encoding: 'latin1' },
          { data: written.subarray(headLength) },
        ]
      : []),
    ...waiting.splice(0).map(({ chunk, encoding, callback }) => ({ data: chunk, encoding, callback })),
  ];

  // Node frees the parser when the socket closes, and tells whichever request the socket then names.
  const { timeout } = socket;
  Object.assign(socket, {
    user: undefined,
    sent: undefined,
    _httpMessage: { socket: { _hadError: true }, emit: () => false },
  }).destroy();
  Object.assign(request, { socket: null, parser: null, timeoutCb: null, reusedSocket: false });
  request.outputData = output;
  request.outputSize = output.reduce((size, { data }) => size + data.length, 0);
  // The client has had its socket event, and would write its body again on a second one.
  request.removeAllListeners('socket');
  if (timeout) request.setTimeout(timeout);
  // It may still hold the old socket, and listen or give up through that.
  request.on('timeout', () => socket.emit('timeout'));
  override(socket, {
    destroy: (error) => (request.destroy(error), socket),
    setTimeout: (delay) => (request.setTimeout(delay), socket),
  });
}
