// Where the caller meant a dispatch to go, which a Pool's origin does not always say.
import type { HeaderList } from '../../message/headers';
import { hostnameOf, isLoopback, originOf } from '../../message/uri';
import { net } from '../../platform/builtins';
import { type Method, privateField } from '../../platform/patches';
import { currentFrame, currentScope, type Frame } from '../../scope/ownership';
import type { Dispatcher, DispatchOptions } from './internals';

/** The names that each callback has had resolved. A second try, at another address, has only its Host header. */
const resolvedNames = new WeakMap<Frame, Set<string>>();
const socketPaths = new WeakMap<Dispatcher, string | undefined>();

function isAddress(hostname: string): boolean {
  return hostname.startsWith('[') || net.isIP(hostname) !== 0;
}

/** The dns interceptor puts an address in the origin, and moves the name to `servername` and the Host header. */
function resolvedName({ servername }: DispatchOptions, host: string): string | undefined {
  const frame = currentFrame();
  const names = frame && resolvedNames.get(frame);
  if (!servername) return names?.has(hostnameOf(host)) ? hostnameOf(host) : undefined;
  if (frame) resolvedNames.set(frame, (names ?? new Set<string>()).add(servername));
  return servername;
}

/** The origin that the caller asked for, where a name in it has since been resolved. */
export function namedOrigin(url: URL, options: DispatchOptions, headers: HeaderList): string | undefined {
  const host = headers.get('host');
  if (host === undefined || !isAddress(url.hostname)) return undefined;
  // What is nobody's and stays on this machine goes live, under any name.
  if (!currentScope() && isLoopback(url.origin)) return undefined;
  const name = resolvedName(options, host);
  return name && !isAddress(name) ? originOf(url.protocol, name, url.port) : undefined;
}

/** Only a connector that undici has built is known to do nothing before it calls `net.connect`. */
function isBuiltByUndici(connector: unknown): connector is Method {
  if (typeof connector !== 'function') return false;
  const source = String(connector);
  return source.includes('httpSocket') && source.includes('sessionCache');
}

/** A connector keeps its options to itself, so it is started, and stopped as it hands them to `net.connect`. */
function pathGivenBy(connector: Method): string | undefined {
  const { connect } = net;
  let path: string | undefined;
  const stop = (options: { path?: string }): never => {
    path = options.path;
    throw new Error('The connector was only asked for its options.');
  };
  Object.assign(net, { connect: stop });
  try {
    connector({ protocol: 'http:', hostname: 'localhost' }, () => {});
  } catch {
    // That is how it is stopped.
  } finally {
    Object.assign(net, { connect });
  }
  return path;
}

function findSocketPath(dispatcher: Dispatcher): string | undefined {
  const options = privateField<{ connect?: unknown; socketPath?: string }>(dispatcher, 'options');
  const connector = options?.connect ?? privateField(dispatcher, 'connector');
  const path = isBuiltByUndici(connector) ? pathGivenBy(connector) : options?.socketPath;
  return path || undefined;
}

/** The Unix socket or the pipe that a Pool or a Client connects to, if it is known to connect to one. */
export function socketPathOf(dispatcher: Dispatcher): string | undefined {
  if (!socketPaths.has(dispatcher)) socketPaths.set(dispatcher, findSocketPath(dispatcher));
  return socketPaths.get(dispatcher);
}
