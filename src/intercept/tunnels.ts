// A proxy agent's `CONNECT`, and what a proxy passes on, are steps on a live request's way. Neither is a request of
// the test's.
import { currentFrame, type Frame, liveFrame } from '../scope/ownership';

/** The live requests that are waiting for a connection. */
const connecting = new Set<{ frame: Frame | undefined; host: string }>();

/** Notes that a live request waits for its connection, until the function that this gives is called. */
export function awaitConnection(frame: Frame | undefined, host: string): () => void {
  const waiting = { frame, host };
  connecting.add(waiting);
  return () => {
    connecting.delete(waiting);
  };
}

/** Whether the target of a `CONNECT` is `host`, which leaves out a default port. */
function leadsTo(target: string, host: string): boolean {
  return target === host || target === `${host}:443` || target === `${host}:80`;
}

/** Whether a request is a `CONNECT` for a live request that is waiting for its connection. */
export function isTunnel(method: string, uri: string): boolean {
  if (method !== 'CONNECT') return false;
  const target = uri.slice(uri.lastIndexOf('/') + 1);
  return [...connecting].some(({ frame, host }) => frame === currentFrame() || leadsTo(target, host));
}

/**
 * The frame in which a server in this process is to handle a live request from `frame`, if not its own. A target that
 * is a whole URL is for a proxy, and what that sends on is being recorded already.
 */
export function servingFrame(frame: Frame | undefined, target: string, isRecorded: boolean): Frame | undefined {
  if (!isRecorded) return frame;
  return /^https?:\/\//i.test(target) ? liveFrame() : undefined;
}
