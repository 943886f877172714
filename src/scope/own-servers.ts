// The servers that this process and its children listen with. One of them may be the app under test.
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import type { Server } from 'node:net';
import { join, resolve } from 'node:path';
import { digest } from '../message/digest';
import { isLoopback, splitUri } from '../message/uri';

const servers = new Set<Server>();

/** Children tell of their servers by files, which are there before they can tell anybody else. */
let childrensFolder: string | undefined;
let parentsFolder: string | undefined;

function fileFor(folder: string, address: number | string): string {
  return join(folder, `server-${typeof address === 'number' ? address : digest(resolve(address))}`);
}

/** Sets the folder in which this process's children tell of their servers. */
export function lookForServersIn(folder: string | undefined): void {
  childrensFolder = folder;
}

/** Has this process tell its parent of each server that it listens with. */
export function announceServersIn(folder: string): void {
  parentsFolder = folder;
}

function announce(server: Server, folder: string): void {
  const address = server.address();
  if (!address || !existsSync(folder)) return;
  const file = fileFor(folder, typeof address === 'string' ? address : address.port);
  writeFileSync(file, String(process.pid));
  server.once('close', () => rmSync(file, { force: true }));
}

function isChildsServer(address: number | string): boolean {
  const file = childrensFolder && fileFor(childrensFolder, address);
  if (!file || !existsSync(file)) return false;
  try {
    // A child that was killed has left its file, and the port may be somebody else's by now.
    return process.kill(Number(readFileSync(file, 'latin1')), 0);
  } catch {
    return false;
  }
}

/** Notes a server that is about to listen. */
export function noteServer(server: Server): void {
  if (servers.has(server)) return;
  servers.add(server);
  const folder = parentsFolder;
  if (folder) server.prependOnceListener('listening', () => announce(server, folder));
  server.once('close', () => servers.delete(server));
}

function portOf(uri: string): number {
  const { scheme, host } = splitUri(uri);
  return Number(/:(\d+)$/.exec(host)?.[1] ?? (scheme === 'https' ? 443 : 80));
}

/** Whether a request to `uri`, or over `socketPath`, is for one of them. */
export function isOwnServer(uri: string, socketPath?: string): boolean {
  if ((servers.size === 0 && !childrensFolder) || (socketPath === undefined && !isLoopback(uri))) return false;
  const port = portOf(uri);
  if (isChildsServer(socketPath ?? port)) return true;
  return [...servers].some((server) => {
    const address = server.address();
    if (typeof address === 'string') return socketPath !== undefined && resolve(address) === resolve(socketPath);
    return socketPath === undefined && address?.port === port;
  });
}
