// The servers that this process listens with. One of them may be the app under test.
import type { Server } from 'node:net';
import { resolve } from 'node:path';
import { isLoopback, splitUri } from '../message/uri';

const servers = new Set<Server>();

/** Notes a server that is about to listen. */
export function noteServer(server: Server): void {
  if (servers.has(server)) return;
  servers.add(server);
  server.once('close', () => servers.delete(server));
}

function portOf(uri: string): number {
  const { scheme, host } = splitUri(uri);
  return Number(/:(\d+)$/.exec(host)?.[1] ?? (scheme === 'https' ? 443 : 80));
}

/** Whether a request to `uri`, or over `socketPath`, is for one of them. */
export function isOwnServer(uri: string, socketPath?: string): boolean {
  if (servers.size === 0 || (socketPath === undefined && !isLoopback(uri))) return false;
  const port = portOf(uri);
  return [...servers].some((server) => {
    const address = server.address();
    if (typeof address === 'string') return socketPath !== undefined && resolve(address) === resolve(socketPath);
    return socketPath === undefined && address?.port === port;
  });
}
