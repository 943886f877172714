import type { Duplex } from '../platform/builtins';

/** A socket whose handle is said to be reading is never started again by its stream. */
interface Connection extends Duplex {
  _handle?: { reading: boolean; readStart(): void; readStop(): void };
}

/** Stops reading from a connection, whose client then hears nothing, not even its end. Gives a way to read on. */
export function muteSocket(socket: Connection): () => void {
  const handle = socket._handle;
  handle?.readStop();
  if (handle) handle.reading = true;
  return () => socket._handle?.readStart();
}
