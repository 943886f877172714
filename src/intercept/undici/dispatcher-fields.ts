// What the hook reads from a dispatcher's private fields.
import { type Method, symbolOf } from '../../platform/patches';
import type { Dispatcher } from './internals';

const privateKeys = new WeakMap<object, { url?: symbol; factory?: symbol }>();

/** The private keys are the same for all dispatchers of one class. */
function keyOf(dispatcher: Dispatcher, name: 'url' | 'factory'): symbol | undefined {
  const prototype = Object.getPrototypeOf(dispatcher);
  if (!privateKeys.has(prototype)) {
    privateKeys.set(prototype, { url: symbolOf(dispatcher, 'url'), factory: symbolOf(dispatcher, 'factory') });
  }
  return privateKeys.get(prototype)![name];
}

/** The one origin that a Pool or a Client serves. Other dispatchers have none. */
export function boundUrl(dispatcher: Dispatcher): URL | undefined {
  const key = keyOf(dispatcher, 'url');
  return key && (dispatcher as Record<symbol, URL>)[key];
}

/** A Pool's own factory may make Clients that retry or follow redirects, and each of their hops is a request. */
export function hasOwnClients(dispatcher: Dispatcher): boolean {
  const key = keyOf(dispatcher, 'factory');
  if (!key) return false;
  const factory = (dispatcher as Record<symbol, Method>)[key]!;
  return !factory.name.startsWith('defaultFactory');
}
