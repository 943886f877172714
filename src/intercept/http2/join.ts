// A real session knows nothing of a stream in memory, so it is told to wait for it on `close`, and to end it when it
// goes.
import type { ClientHttp2Session, ClientHttp2Stream } from 'node:http2';
import { override } from '../../platform/patches';
import { Unsent } from '../unsent';

type JoinedStreams = Unsent<{ stream: ClientHttp2Stream; onError: (error: Error) => void }>;

const joined = new WeakMap<ClientHttp2Session, JoinedStreams>();

function streamsJoinedTo(session: ClientHttp2Session): JoinedStreams {
  if (joined.has(session)) return joined.get(session)!;
  const own: JoinedStreams = new Unsent();
  const { close, destroy } = session;
  override(session, {
    close(callback) {
      const closeNow = (): void => close.call(session, callback);
      if (session.socket?.destroyed) return closeNow();
      const isDeferred = own.defers(closeNow);
      if (!isDeferred) closeNow();
    },
    destroy(error?: Error, code?: number) {
      if (session.destroyed) return;
      destroy.call(session, error, code);
      for (const { stream, onError } of own.requests) {
        if (typeof error === 'object' && error !== null) onError(error);
        else stream.destroy();
      }
    },
  });
  joined.set(session, own);
  return own;
}

/**
 * Makes a stream in memory seem to be of `session`. Gives a function that parts them, for when a real stream takes
 * over.
 */
export function joinSession(
  stream: ClientHttp2Stream,
  session: ClientHttp2Session,
  onError: (error: Error) => void,
): () => void {
  const own = streamsJoinedTo(session);
  const entry = { stream, onError };
  const part = (): void => own.release(entry);
  own.requests.add(entry);
  stream.once('close', part);
  Object.defineProperty(stream, 'session', { value: session });
  return part;
}
