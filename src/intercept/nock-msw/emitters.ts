// nock and msw are built on @mswjs/interceptors, and hear of requests as listeners on its emitters. This finds those
// emitters by their shape, whichever version made them and under whatever key it left them.
import { http } from '../../platform/builtins';
import type { Method } from '../../platform/patches';
import { mainGlobal } from '../../platform/realm';

/** The emitter of one interceptor. Those that work on sockets, as nock 15's does, have `emitAsPromise`. */
export interface Emitter {
  listeners(event: string): Method[];
  emitAsPromise?: Method;
}

interface Interceptor {
  emitter?: Partial<Emitter>;
  readyState?: unknown;
  /** The members of a batch. */
  interceptors?: unknown;
}

type Realm = typeof globalThis & { __MSW_INTERCEPTORS_REGISTRY?: Map<unknown, unknown> };

const REALMS: Realm[] = [...new Set([globalThis, mainGlobal])];

let found: Emitter[] = [];
/** What stood in these places at the last search. A library replaces at least one of them when it starts. */
let searchedAt: { fetch?: unknown; request?: unknown } = {};

function emittersOf(value: unknown): Emitter[] {
  const { emitter, readyState, interceptors } = (value ?? {}) as Interceptor;
  if (typeof readyState !== 'string' || typeof emitter?.listeners !== 'function') return [];
  return Array.isArray(interceptors) ? interceptors.flatMap(emittersOf) : [emitter as Emitter];
}

/** A running interceptor is kept under a symbol on the global object, or else in a registry there. */
function emittersIn(realm: Realm): Emitter[] {
  const symbols = Object.getOwnPropertySymbols(realm);
  const values = symbols.map((symbol): unknown => Object.getOwnPropertyDescriptor(realm, symbol)?.value);
  const registered = realm.__MSW_INTERCEPTORS_REGISTRY?.values() ?? [];
  return [...values, ...registered].flatMap(emittersOf);
}

/** The emitters of every mocking library that is running. The list is the same object until one starts or stops. */
export function mockEmitters(): Emitter[] {
  if (searchedAt.fetch === globalThis.fetch && searchedAt.request === http.request) return found;
  searchedAt = { fetch: globalThis.fetch, request: http.request };
  // Where two libraries share an interceptor, the first to stop takes it off the global object, and it runs on.
  const stillRunning = found.filter((emitter) => listenersOf([emitter], 'request').length > 0);
  found = [...new Set([...stillRunning, ...REALMS.flatMap(emittersIn)])];
  return found;
}

/** The listeners that the libraries have for an event, each once, and without the gate that stands on an emitter. */
export function listenersOf(emitters: Emitter[], event: string): Method[] {
  const listeners = emitters.flatMap((emitter): Method[] =>
    Object.getPrototypeOf(emitter).listeners.call(emitter, event),
  );
  return [...new Set(listeners)];
}
