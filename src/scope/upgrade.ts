import { CassetteError } from '../errors';
import type { CassetteRequest } from '../message/message';
import { splitUri } from '../message/uri';
import type { Exchange } from './exchange';

/** Whether a request asks to turn its connection into something other than HTTP. */
export function isUpgrade({ method, headers }: CassetteRequest): boolean {
  return method === 'CONNECT' || headers.has('upgrade');
}

/** The error for such a request in a cassette. */
export function upgradeError(exchange: Exchange): CassetteError {
  const { host } = splitUri(exchange.request.uri);
  return new CassetteError(
    'ERR_CASSETTE_UPGRADE',
    `${exchange.describe()} asks for an Upgrade or a tunnel, and of those a cassette holds only a whole WebSocket. ` +
      `To let it go live, add ignore: ['${host}'], or open it inside withoutCassette.`,
  );
}
