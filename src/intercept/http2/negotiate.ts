// What to do about a connection, before any request has been sent on it.
import { chainOf, ownersOf } from '../../scope/ownership';

/** Whether a connection to `origin` will be needed, whatever is sent on it. */
export function needsConnection(origin: string): boolean {
  const owners = ownersOf(origin);
  if (owners.length === 0) return true;
  if (owners.length > 1) return false;
  return chainOf(owners[0]).some((scope) => scope.sendsLive(origin));
}

/**
 * The protocol for a client that offers `origin` both: the one that was recorded, or else the one that nearly every
 * server speaks. Gives `undefined` where the request would be recorded, and so the server itself must say.
 */
export function negotiate(origin: string): 'h2' | 'http/1.1' | undefined {
  const scopes = ownersOf(origin).flatMap(chainOf);
  const versions = scopes.flatMap((scope) => scope.httpVersionsAt(origin));
  if (versions.length === 0 && scopes.some(({ records }) => records)) return undefined;
  return versions.includes('2') ? 'h2' : 'http/1.1';
}
