// A Node client that the cassette hooks may be using its proxy as well. Such a request is recorded where it starts,
// and the proxy is only a step on its way.
import type { IncomingMessage } from 'node:http';
import { splitUri } from '../message/uri';
import type { Frame } from '../scope/ownership';
import type { PendingRequest } from '../scope/pending';
import { RoutedExchange } from '../exchange/routed-exchange';
import type { Scope } from '../scope/scope';
import { type Origin, parseUrl, formatOrigin, type Target } from './origin';

/** The recordings whose requests have come by already. */
const seen = new WeakSet<PendingRequest>();

function isSameRequest({ request, stage }: RoutedExchange, incoming: IncomingMessage, target: Target): boolean {
  const asked = parseUrl(request.uri);
  if (!asked || request.method !== incoming.method || asked.path !== target.path) return false;
  if (formatOrigin(asked.origin) !== formatOrigin(target.origin)) return false;
  // This tells it from another program's request for the same URL.
  return stage === 'line' || (request.headers.get('user-agent') ?? undefined) === incoming.headers['user-agent'];
}

/** Whether `scope` is recording this request already, from outside the proxy's frame. It says so once for each. */
export function takeAlreadyRecorded(scope: Scope, own: Frame, incoming: IncomingMessage, target: Target): boolean {
  for (const flight of scope.pending) {
    if (!(flight instanceof RoutedExchange) || flight.frame === own || seen.has(flight)) continue;
    const awaitsReply = flight.isRecording && !flight.capture?.hasHead;
    if (!awaitsReply || !isSameRequest(flight, incoming, target)) continue;
    seen.add(flight);
    return true;
  }
  return false;
}

/** Whether `scope` has sent a request to `origin` live, which may be waiting for its connection. */
export function isRecordingAt(scope: Scope, origin: Origin): boolean {
  return [...scope.pending].some(
    (flight) =>
      flight instanceof RoutedExchange && flight.isRecording && splitUri(flight.request.uri).host === origin.host,
  );
}
