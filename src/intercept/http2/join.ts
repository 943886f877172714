// A real session knows nothing of a stream in memory, so it is told to wait for it on `close`, and to end it when it goes.
import type { ClientHttp2Session, ClientHttp2Stream } from 'node:http2';
import { nextTurn } from '../../platform/clock';
import { override } from '../patches';

interface Guests {
  /** Each stream, with what to do if the session fails. */
  streams: Map<ClientHttp2Stream, (error: Error) => void>;
  closings: (() => void)[];
}

const guests = new WeakMap<ClientHttp2Session, Guests>();

function guestsOf(session: ClientHttp2Session): Guests {
  if (guests.has(session)) return guests.get(session)!;
  const own: Guests = { streams: new Map(), closings: [] };
  const { close, destroy } = session;
  override(session, {
    close: (callback) => void (own.streams.size > 0 && !session.socket?.destroyed ? own.closings.push(() => close.call(session, callback)) : close.call(session, callback)),
    destroy(error?: Error, code?: number) {
      if (session.destroyed) return;
      destroy.call(session, error, code);
      for (const [stream, onError] of own.streams) {
        if (typeof error === 'object' && error !== null) onError(error);
        else stream.destroy();
      }
    },
  });
  guests.set(session, own);
  return own;
}

/** Makes a stream in memory seem to be of `session`. Gives a function that parts them, for when a real stream takes over. */
export function joinSession(stream: ClientHttp2Stream, session: ClientHttp2Session, onError: (error: Error) => void): () => void {
  const { streams, closings } = guestsOf(session);
  const part = (): void => {
    if (streams.delete(stream) && streams.size === 0) for (const close of closings.splice(0)) nextTurn(close);
  };
  streams.set(Object.defineProperty(stream.once('close', part), 'session', { value: session }), onError);
  return part;
}
