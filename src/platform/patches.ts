// Changes to objects that are not ours, all undone when the last scope closes.
import { subscribe, unsubscribe } from './builtins';

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- a wrapper hands on whatever it is given
export type Method = (this: any, ...args: any[]) => any;

/** Makes a wrapper from the method that it replaces. With nothing open, the wrapper must only call that method. */
export type Wrap = (original: Method) => Method;

const undos: (() => void)[] = [];
/** One wrapper for each original, so that the engine keeps its compiled code from one cassette to the next. */
const wrappers = new WeakMap<Wrap, WeakMap<Method, Method>>();
const ours = new WeakSet<Method>();
let areIn = false;

export function areHooksIn(): boolean {
  return areIn;
}

/** Puts the hooks in place with `install`, unless they are already. `undoPatches` takes them out. */
export function installOnce(install: () => void): void {
  if (areIn) return;
  areIn = true;
  install();
}

export function isPatched(method: Method): boolean {
  return ours.has(method);
}

export function onRemoval(undo: () => void): void {
  undos.push(undo);
}

function wrapperFor(original: Method, wrap: Wrap): Method {
  const byOriginal = wrappers.get(wrap) ?? new WeakMap<Method, Method>();
  wrappers.set(wrap, byOriginal);
  const wrapper = byOriginal.get(original) ?? wrap(original);
  byOriginal.set(original, wrapper);
  ours.add(wrapper);
  return wrapper;
}

/** Wraps a method. If another library wraps ours in turn, ours is left under it and not torn out. */
export function patchMethod(target: object, key: string | symbol, wrap: Wrap): void {
  const methods = target as Record<string | symbol, Method>;
  const original = methods[key]!;
  if (ours.has(original)) return;
  const wrapper = wrapperFor(original, wrap);
  const inherited = !Object.hasOwn(target, key);
  if (inherited) Object.defineProperty(target, key, { value: wrapper, writable: true, configurable: true });
  else methods[key] = wrapper;
  onRemoval(() => {
    if (methods[key] !== wrapper) return;
    if (inherited) delete methods[key];
    else methods[key] = original;
  });
}

/**
 * Overrides methods of one request or response. V8 puts a function that is written straight into an assignment in old
 * space, from where it would keep the whole request alive until a full collection.
 */
export function override<T extends object>(target: T, methods: Partial<T>): void {
  Object.assign(target, methods);
}

const listeners = new Set<unknown>();

/** Listens on a diagnostics channel, unless `listener` does already. */
export function listen<Message>(channel: string, listener: (message: Message) => void): void {
  if (listeners.has(listener)) return;
  listeners.add(listener);
  subscribe(channel, listener as (message: unknown) => void);
  onRemoval(() => {
    listeners.delete(listener);
    unsubscribe(channel, listener as (message: unknown) => void);
  });
}

/** Undoes every change, the latest first. */
export function undoPatches(): void {
  areIn = false;
  for (const undo of undos.splice(0).reverse()) undo();
}

/** The symbol with this description among an object's own keys. Node and undici keep private state under these. */
export function symbolOf(target: object, description: string): symbol | undefined {
  return Object.getOwnPropertySymbols(target).find((symbol) => symbol.description === description);
}

/** The value under the symbol that `symbolOf` finds. */
export function privateField<T>(target: object, description: string): T | undefined {
  const symbol = symbolOf(target, description);
  return symbol && (target as Record<symbol, T>)[symbol];
}
