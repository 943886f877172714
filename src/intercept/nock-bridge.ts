// Life beside nock 14 and 15. For a request that a scope owns, nock's interceptors are asked first, as one more
// answerer, and nock's own transport is kept out of the way, so that what nock does not answer is recorded exactly.
import { currentScope } from '../scope/ownership';
import { loadedModules } from './loaded-modules';
import { type Method, onRemoval, patchMethod, type Wrap } from './patches';

/** The emitter of an @mswjs/interceptors interceptor, on which nock listens for requests. */
interface Emitter {
  listeners(event: string): Method[];
}

const NOCK_14 = Symbol.for('nock-interceptor');
const FETCH_14 = Symbol.for('fetch-interceptor');
const SOURCE_15 = Symbol.for('node-http-request-source');

/** Where each version leaves its interceptors while it is active. */
const realm = globalThis as unknown as Record<symbol, { emitter: Emitter } | undefined> & {
  __MSW_INTERCEPTORS_REGISTRY?: Map<symbol, { emitter: Emitter }>;
};

const loadedCopies = loadedModules<{ activeMocks?: () => string[] }>(/[/\\]lib[/\\]intercept\.js$/);
const gated = new Set<Emitter>();
/** Whether it is this file that asks for nock's listeners, which the gate then lets by. */
let isAsking = false;
let mocksOf14: { owner: object; list?: () => string[] } | undefined;

const gate14: Wrap = (listeners) =>
  function (this: Emitter, event: string) {
    const isHidden = event === 'request' && !isAsking && currentScope() !== undefined;
    return isHidden ? [] : listeners.call(this, event);
  };

const gate15: Wrap = (emit) =>
  function (this: Emitter, event: Event) {
    const isHidden = event.type === 'request' && currentScope() !== undefined;
    return isHidden ? Promise.resolve([]) : emit.call(this, event);
  };

function gate(emitter: Emitter | undefined, method: string, wrap: Wrap): void {
  if (typeof emitter?.listeners !== 'function' || gated.has(emitter)) return;
  gated.add(emitter);
  patchMethod(emitter, method, wrap);
  onRemoval(() => gated.delete(emitter));
}

function emitter14(): Emitter | undefined {
  return realm[NOCK_14] && realm[FETCH_14]?.emitter;
}

function emitter15(): Emitter | undefined {
  return realm.__MSW_INTERCEPTORS_REGISTRY?.get(SOURCE_15)?.emitter;
}

/** Keeps the transport of any nock that is loaded from answering or refusing a scope's requests. */
export function gateNock(): void {
  gate(emitter14(), 'listeners', gate14);
  gate(emitter15(), 'emitAsPromise', gate15);
}

/** nock 14 swaps every request's agent for one of its own. A scope's request gets the caller's back. */
export function agentBehindNock<Agent>(agent: Agent): Agent {
  const isNockAgent = realm[NOCK_14] && typeof agent === 'object' && agent !== null && 'customAgent' in agent;
  if (!isNockAgent || !currentScope()) return agent;
  const { customAgent, protocol } = agent as unknown as { customAgent?: Agent | false; protocol: string };
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- nock has loaded both already
  const module = require(protocol === 'https:' ? 'node:https' : 'node:http');
  if (customAgent === false) return new module.Agent();
  return customAgent ?? module.globalAgent;
}

/** Asking nock means waiting for the whole body, so it is skipped where nock is known to have no interceptors. */
function hasMocks14(): boolean {
  const owner = realm[NOCK_14]!;
  if (mocksOf14?.owner !== owner) {
    const copies = loadedCopies();
    mocksOf14 = { owner, list: copies.length === 1 ? copies[0]?.activeMocks : undefined };
  }
  return !mocksOf14.list || mocksOf14.list().length > 0;
}

/** The listeners with which each loaded nock would answer a request. */
export function nockListeners(): Method[] {
  const nock14 = emitter14();
  const nock15 = emitter15();
  if (!nock14 && !nock15) return [];
  gateNock();
  isAsking = true;
  const listeners14 = nock14 && hasMocks14() ? nock14.listeners('request') : [];
  const listeners15 = nock15?.listeners('request') ?? [];
  isAsking = false;
  return [...listeners14, ...listeners15];
}
