// From a transport to the scopes that may answer it.
import { CassetteError } from '../errors';
import { RoutedExchange } from '../exchange/routed-exchange';
import type { Transport } from '../exchange/transport';
import type { CassetteRequest } from '../message/message';
import { isLoopback } from '../message/uri';
import { isSummedUp, logSent } from '../project/usage';
import { chainOf, isWithoutCassette, ownersOf } from '../scope/ownership';
import type { Answerer, Scope } from '../scope/scope';
import { mockAnswerer } from './nock-msw/answerer';
import { isTunnel } from './tunnels';

let logging = false;

export function setLogging(on: boolean): void {
  logging = on;
}

/** Refuses a request that any of several scopes might own, unless they all ignore it. */
function ambiguous(owners: Scope[]): Answerer {
  return {
    answer({ request }) {
      if (owners.every((owner) => owner.ignores(request.uri))) return { kind: 'pass', why: 'ignored' };
      const description = owners[0]!.describe(request);
      const labels = owners.map(({ label }) => label).join(', ');
      const message =
        `${description} was started outside every callback, while several scopes are open: ${labels}. ` +
        'Start it inside the callback that should own it, or inside withoutCassette to send it live.';
      return { kind: 'refuse', error: new CassetteError('ERR_CASSETTE_AMBIGUOUS', message) };
    },
  };
}

/** The exchange for a request, not yet started, or `undefined` if it is nobody's and goes live untouched. */
export function route(request: CassetteRequest, transport: Transport): RoutedExchange | undefined {
  if (isTunnel(request.method, request.uri)) return undefined;
  const isLocal = transport.socketPath !== undefined;
  const owners = ownersOf(request.uri, isLocal);
  if (owners.length === 0) {
    if (isSummedUp && !isLocal && !isLoopback(request.uri) && isWithoutCassette()) logSent(request);
    return undefined;
  }
  const answerers: Answerer[] = owners.length === 1 ? chainOf(owners[0]) : [ambiguous(owners)];
  const { refusesForbidden } = (answerers.find((answerer) => (answerer as Scope).isCassette) ?? {}) as Partial<Scope>;
  const mocks = mockAnswerer(transport.removedAgent, refusesForbidden, () => exchange.start());
  const exchange: RoutedExchange = new RoutedExchange(
    request,
    mocks ? [mocks, ...answerers] : answerers,
    transport,
    logging,
  );
  return exchange;
}
