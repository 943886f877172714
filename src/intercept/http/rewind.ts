import { override } from '../../platform/patches';
import type { Request } from './internals';
import type { MemorySocket } from './memory-socket';

type Output = Request['outputData'];

/** A write that a stream has not yet been ready for. */
interface QueuedWrite {
  chunk: Buffer | string;
  encoding: string;
  callback: unknown;
}

/** What the socket has been sent. Forward-proxy agents rewrite the head in place, and expect it to be a string. */
function sentOutput(request: Request, socket: MemorySocket): Output {
  const sent = Buffer.concat(socket.sent!);
  if (sent.length === 0) return [];
  const headLength = request._header!.length;
  const head = { data: sent.toString('latin1', 0, headLength), encoding: 'latin1' };
  const body = { data: sent.subarray(headLength) };
  return [head, body];
}

/** Takes the writes that are still queued off the socket. */
function takeQueuedOutput(socket: MemorySocket): Output {
  const { writableBuffer } = socket as unknown as { writableBuffer: QueuedWrite[] };
  const queued = writableBuffer.splice(0);
  return queued.map(({ chunk, encoding, callback }) => ({ data: chunk, encoding, callback }));
}

/** Node frees the parser when the socket closes, and tells whichever request the socket then names. */
function closeUnnoticed(socket: MemorySocket): void {
  socket.user = undefined;
  socket.sent = undefined;
  socket._httpMessage = { socket: { _hadError: true }, emit: () => false };
  socket.destroy();
}

/** The client may still hold the old socket, and listen or give up through that. */
function relayOldSocket(request: Request, socket: MemorySocket): void {
  request.on('timeout', () => socket.emit('timeout'));
  override(socket, {
    destroy: (error) => {
      request.destroy(error);
      return socket;
    },
    setTimeout: (delay) => {
      request.setTimeout(delay);
      return socket;
    },
  });
}

/**
 * Takes a request off its socket in memory and puts back what it had written, so that a real agent can send it.
 * This is for a request whose body had to be seen before it was known to go live.
 */
export function rewind(request: Request, socket: MemorySocket): void {
  while (socket.writableCorked) socket.uncork();
  const output = [...sentOutput(request, socket), ...takeQueuedOutput(socket)];
  const { timeout } = socket;
  closeUnnoticed(socket);
  Object.assign(request, { socket: null, parser: null, timeoutCb: null, reusedSocket: false });
  request.outputData = output;
  request.outputSize = output.reduce((size, { data }) => size + data.length, 0);
  // The client has had its socket event, and would write its body again on a second one.
  request.removeAllListeners('socket');
  if (timeout) request.setTimeout(timeout);
  relayOldSocket(request, socket);
}
