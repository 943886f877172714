// The servers that this process and its children listen with. One of them may be the app under test.
import type { Server } from 'node:net';
import { digest } from '../message/digest';
import { isLoopback, splitUri } from '../message/uri';
import { join, resolve } from '../platform/builtins';
import { existsSync, readFileSync, writeFileSync } from '../platform/fs';

type Starters = WeakSet<object>;

/** Each with the scopes whose code started it. */
const servers = new Map<Server, Starters>();
const disregarded = new WeakSet<Server>();
/** Where those listened that have closed. A test may stop its server, to see its client fail. */
const formerAddresses = new Map<number | string, Starters>();
/** For the token of each child, the scopes whose code started that. */
const childStarters = new Map<string, Starters>();

/** Children tell of their servers by files, which are there before they can tell anybody else. */
let childrensFolder: string | undefined;
let parent: { folder: string; token: string } | undefined;

function fileFor(folder: string, address: number | string): string {
  return join(folder, `server-${typeof address === 'number' ? address : digest(resolve(address))}`);
}

/** Sets the folder in which this process's children tell of their servers. */
export function lookForServersIn(folder: string | undefined): void {
  childrensFolder = folder;
  childStarters.clear();
}

/** Notes the scopes that start the child with this token. */
export function noteChild(token: string, scopes: object[]): void {
  childStarters.set(token, new WeakSet(scopes));
}

/** Has this process tell its parent of each server that it listens with. */
export function announceServersTo(ticket: typeof parent): void {
  parent = ticket;
}

function addressOf(server: Server): number | string | undefined {
  const address = server.address();
  return typeof address === 'string' ? resolve(address) : address?.port;
}

function announce(address: number | string): void {
  try {
    if (parent) writeFileSync(fileFor(parent.folder, address), parent.token);
  } catch {
    // The parent has gone, or the permission model forbids it. The server is then like any other.
  }
}

function startersInChild(address: number | string): Starters | undefined {
  const file = childrensFolder && fileFor(childrensFolder, address);
  return file && existsSync(file) ? (childStarters.get(readFileSync(file, 'utf8')) ?? new WeakSet()) : undefined;
}

/** Has a server of this package's count as no test's, since it may get a port that a cassette has recorded. */
export function disregardServer(server: Server): void {
  disregarded.add(server);
}

/** Notes a server that is about to listen, for the code of these scopes. */
export function noteServer(server: Server, scopes: object[]): void {
  if (servers.has(server) || disregarded.has(server)) return;
  const starters = new WeakSet(scopes);
  servers.set(server, starters);
  let address: number | string | undefined;
  server.prependOnceListener('listening', () => {
    address = addressOf(server);
    if (address !== undefined) announce(address);
  });
  server.once('close', () => {
    servers.delete(server);
    if (address !== undefined) formerAddresses.set(address, starters);
  });
}

function portOf(uri: string): number {
  const { scheme, host } = splitUri(uri);
  return Number(/:(\d+)$/.exec(host)?.[1] ?? (scheme === 'https' ? 443 : 80));
}

/** Whether a request to `uri`, or over `socketPath`, is for one of them or, given `starter`, one that its code started. */
export function isOwnServer(uri: string, socketPath?: string, starter?: object): boolean {
  const hasAny = servers.size > 0 || formerAddresses.size > 0 || childrensFolder !== undefined;
  if (!hasAny || (socketPath === undefined && !isLoopback(uri))) return false;
  const address = socketPath === undefined ? portOf(uri) : resolve(socketPath);
  const listening = [...servers].find(([server]) => addressOf(server) === address)?.[1];
  const starters = listening ?? startersInChild(address) ?? formerAddresses.get(address);
  return starters !== undefined && (!starter || starters.has(starter));
}
