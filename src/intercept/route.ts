// From a transport to the scopes that may answer it.
import { CassetteError } from '../errors';
import { HeaderList } from '../message/headers';
import { CassetteRequest } from '../message/message';
import { splitUri } from '../message/uri';
import { chainOf, currentFrame, type Frame, ownersOf } from '../scope/ownership';
import { RoutedExchange } from '../scope/routed-exchange';
import type { Answerer, Scope } from '../scope/scope';
import type { Transport } from '../scope/transport';
import { nockAnswerer } from './nock-bridge';

let logging = false;
/** The live requests that are waiting for a connection. */
const connecting = new Set<{ frame: Frame | undefined; host: string }>();

/** Turns the debug log on or off. */
export function setLogging(on: boolean): void {
  logging = on;
}

/** Notes that a live request waits for its connection, until the function that this gives is called. */
export function awaitConnection(frame: Frame | undefined, host: string): () => void {
  const waiting = { frame, host };
  connecting.add(waiting);
  return () => void connecting.delete(waiting);
}

/** A proxy agent's `CONNECT` is part of making a live request's connection, and not a request of the test's. */
function isTunnel(method: string, uri: string): boolean {
  if (method !== 'CONNECT') return false;
  const target = uri.slice(uri.lastIndexOf('/') + 1);
  return [...connecting].some(
    ({ frame, host }) =>
      frame === currentFrame() || host === target || `${host}:443` === target || `${host}:80` === target,
  );
}

function ambiguous(owners: Scope[]): Answerer {
  return {
    answer({ request }) {
      if (owners.every((owner) => owner.ignores(request.uri))) return { kind: 'pass', why: 'ignored' };
      const message =
        `${owners[0]!.describe(request)} was started outside every callback, while several scopes are open: ${owners.map(({ label }) => label).join(', ')}. ` +
        'Start it inside the callback that should own it, or inside withoutCassette to send it live.';
      return { kind: 'refuse', error: new CassetteError('ERR_CASSETTE_AMBIGUOUS', message) };
    },
  };
}

/** The exchange for a request, not yet started, or `undefined` if it is nobody's and goes live untouched. */
export function route(request: CassetteRequest, transport: Transport, isLocal = false): RoutedExchange | undefined {
  const owners = ownersOf(request.uri, isLocal);
  if (owners.length === 0 || isTunnel(request.method, request.uri)) return undefined;
  const answerers: Answerer[] = owners.length === 1 ? chainOf(owners[0]) : [ambiguous(owners)];
  const nock = nockAnswerer();
  return new RoutedExchange(request, nock ? [nock, ...answerers] : answerers, transport, logging);
}

/** Whether a connection to `origin` will be needed, whatever is sent on it. */
export function needsConnection(origin: string): boolean {
  const owners = ownersOf(origin);
  return owners.length === 0 || (owners.length === 1 && chainOf(owners[0]).some((scope) => scope.sendsLive(origin)));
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

/** Fails the scopes that should have been asked about a request which no hook saw. Gives the error, if there is one. */
export function reportEscape(method: string, uri: string, cause: string): Error | undefined {
  const owners = isTunnel(method, uri)
    ? []
    : ownersOf(uri).filter((owner) => !chainOf(owner).some((scope) => scope.ignores(uri)));
  if (owners.length === 0) return undefined;
  const request = owners[0]!.describe(new CassetteRequest(method, uri, new HeaderList()));
  const error = new CassetteError(
    'ERR_CASSETTE_ESCAPED',
    `${request} slipped past ${owners.map(({ label }) => label).join(' and ')}: ${cause} To let it go live, add ignore: ['${splitUri(uri).host}'].`,
  );
  for (const owner of owners) owner.fail(error);
  return error;
}
