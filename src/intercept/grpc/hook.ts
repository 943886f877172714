// Finds each copy of @grpc/grpc-js, without loading it.
import { dns } from '../../platform/builtins';
import { areHooksIn, onRemoval } from '../../platform/patches';
import { isBuiltinLoaded, KnownClasses, loadedModules } from '../hooks/loaded';
import { hookChannels, takeCall } from './channel';
import { isCall } from './internals';

/** One of the layers between the object that a client holds and its call. */
interface Layer {
  nextCall?: Layer;
  call?: Layer;
}

const MAX_LAYERS = 100;

const loadedChannels = loadedModules<{ InternalChannel?: { prototype: object } }>(/[/\\]internal-channel\.js$/);
const channelClasses = new KnownClasses(hookChannels);
/** The classes of the objects that clients hold, where their channels have been found. */
const traced = new WeakSet<object>();

function noticeChannels(prototype: object | undefined): void {
  if (prototype && areHooksIn() && !channelClasses.has(prototype)) channelClasses.add(prototype);
}

function searchModules(): void {
  if (!isBuiltinLoaded('http2')) return;
  for (const exports of loadedChannels()) noticeChannels(exports?.InternalChannel?.prototype);
}

/** Follows a client's object down through its interceptors. That finds a copy in a bundle or a sandbox too. */
function traceCall(surface: object, top: Layer | undefined): void {
  let layer = top;
  for (let depth = 0; layer && !isCall(layer) && depth < MAX_LAYERS; depth++) layer = layer.nextCall ?? layer.call;
  if (!isCall(layer)) return;
  traced.add(Object.getPrototypeOf(surface));
  noticeChannels(Object.getPrototypeOf(layer.channel));
  takeCall(layer);
}

/** The object that a client holds is made first. It is then given its `call`, which has not started yet. */
export function noticeSurface(surface: object): void {
  if (!('cancel' in surface) || traced.has(Object.getPrototypeOf(surface))) return;
  searchModules();
  const set = (value: Layer | undefined): void => {
    Object.defineProperty(surface, 'call', { value, writable: true, enumerable: true, configurable: true });
    traceCall(surface, value);
  };
  if (!('call' in surface)) Object.defineProperty(surface, 'call', { set, configurable: true });
}

/** A new channel reads `dns.promises`. That shows a copy which was loaded late, before a client can wait for it. */
function watchResolvers(): void {
  const original = Object.getOwnPropertyDescriptor(dns, 'promises');
  if (!original?.get || !original.configurable) return;
  const get = (): unknown => {
    searchModules();
    return original.get!.call(dns);
  };
  Object.defineProperty(dns, 'promises', { ...original, get });
  onRemoval(() => {
    if (Object.getOwnPropertyDescriptor(dns, 'promises')?.get === get) Object.defineProperty(dns, 'promises', original);
  });
}

/** Hooks the channels of every copy that is in use, and of any that comes into use. */
export function hookGrpc(): void {
  channelClasses.hookAll();
  if (isBuiltinLoaded('internal/dns/promises')) searchModules();
  watchResolvers();
}
