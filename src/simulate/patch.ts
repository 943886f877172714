// One replacement for each method, shared by every simulation of it. The async context says whose call it is.
import { AsyncLocalStorage } from 'node:async_hooks';
import { types } from 'node:util';
import { suggest } from '../options/check';
import { SimulateError } from './errors';

/** A call of a method, or of whatever stands next in line for it. */
export type Invoke = (self: unknown, args: unknown[]) => unknown;

interface Patch {
  users: number;
  isAsync: boolean;
  restore(): void;
}

interface Frame {
  outer?: Frame;
  patch: Patch;
  /** Unset once its callback has ended. */
  handle?: (self: unknown, args: unknown[], next: Invoke) => unknown;
}

type Callable = (...args: unknown[]) => unknown;

const storage = new AsyncLocalStorage<Frame>();
const patches = new WeakMap<object, Map<PropertyKey, Patch>>();
const asyncReplacements = new WeakSet<Callable>();
let running = 0;

function refusal(message: string): SimulateError {
  return new SimulateError('ERR_SIMULATE_TARGET', message);
}

function methodNames(object: object): string[] {
  const names = new Set<string>();
  for (
    let holder = object;
    (holder && Object.getPrototypeOf(holder) !== null) || holder === object;
    holder = Object.getPrototypeOf(holder)
  ) {
    for (const [name, { value }] of Object.entries(Object.getOwnPropertyDescriptors(holder)))
      if (typeof value === 'function' && name !== 'constructor') names.add(name);
  }
  return [...names];
}

function findMethod(object: object, key: PropertyKey): Callable {
  const name = String(key);
  if (Object(object) !== object)
    throw refusal(`simulate needs the object that has the method ${name}, but got ${String(object)}.`);
  if (types.isModuleNamespaceObject(object)) {
    throw refusal(
      `Can't simulate ${name}: an ES module's exports are read-only. Export an object or a class that has the method and simulate it there, or pass the function in. For a built-in module, use its default export.`,
    );
  }
  const method = (object as Record<PropertyKey, unknown>)[key];
  if (typeof method === 'function') return method as Callable;
  const names = methodNames(object);
  throw refusal(
    `Can't simulate ${name}: ${key in object ? 'it is not a function' : 'the object has no such method'}.${names.length > 0 ? ` ${suggest(name, names)}` : ''}`,
  );
}

function invokeIn(frame: Frame | undefined, patch: Patch, original: Callable): Invoke {
  while (frame && !(frame.patch === patch && frame.handle)) frame = frame.outer;
  if (!frame) return (self, args) => Reflect.apply(original, self, args);
  const { handle, outer } = frame;
  return (self, args) => handle!(self, args, invokeIn(outer, patch, original));
}

function install(object: object, key: PropertyKey): Patch {
  const original = findMethod(object, key);
  const own = Object.getOwnPropertyDescriptor(object, key);
  const patch: Patch = {
    users: 0,
    isAsync:
      (types.isAsyncFunction(original) && !types.isGeneratorFunction(original)) || asyncReplacements.has(original),
    restore: () => (own ? Reflect.defineProperty(object, key, own) : Reflect.deleteProperty(object, key)),
  };
  // A proxy keeps the method's name, length and own properties.
  const value = new Proxy(original, {
    apply: (_, self, args) => invokeIn(storage.getStore(), patch, original)(self, args),
  });
  if (patch.isAsync) asyncReplacements.add(value);
  if (
    !Reflect.defineProperty(
      object,
      key,
      own && 'value' in own
        ? { ...own, value }
        : { value, writable: true, configurable: true, enumerable: own?.enumerable },
    )
  ) {
    throw refusal(
      `Can't simulate ${String(key)}: it is read-only, as on a frozen object or a compiled ES module. Simulate it on a class's prototype or on a plain object, or pass the function in.`,
    );
  }
  return patch;
}

/** A method that is replaced for one callback. */
export interface Replacement {
  /** Whether the method is declared `async`. */
  isAsync: boolean;
  /** Runs `work`, and hands its calls of the method to `handle`. */
  run<T>(handle: NonNullable<Frame['handle']>, work: () => T): T;
  /** Ends this simulation, and restores the method if it was the last one. */
  release(): void;
}

/** Replaces `object[key]`, or joins the simulations that already have. */
export function replaceMethod(object: object, key: PropertyKey): Replacement {
  const patch = patches.get(object)?.get(key) ?? install(object, key);
  patches.set(object, (patches.get(object) ?? new Map()).set(key, patch));
  const frame: Frame = { outer: storage.getStore(), patch };
  patch.users++;
  running++;
  return {
    isAsync: patch.isAsync,
    run: (handle, work) => storage.run(Object.assign(frame, { handle }), work),
    release() {
      frame.handle = undefined;
      if (--running === 0) storage.disable();
      if (--patch.users > 0) return;
      patch.restore();
      patches.get(object)!.delete(key);
    },
  };
}
