// Life beside nock 14 and 15. For a request that a scope owns, nock's interceptors are asked first, as one more
// answerer, and nock's own transport is kept out of the way, so that what nock does not answer is recorded exactly.
import { codeOf } from '../errors';
import { responseFromFetch } from '../message/fetch';
import { type CassetteRequest, wireBody } from '../message/message';
import { mainGlobal } from '../platform/realm';
import { currentScope } from '../scope/ownership';
import { type Answerer, NEXT, type Verdict, WAIT } from '../scope/scope';
import { isUpgrade } from '../scope/upgrade';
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
let isAsking = false;
let mocksOf14: { owner: object; list?: () => string[] } | undefined;

const gate14: Wrap = (listeners) =>
  function (this: Emitter, event: string) {
    return event === 'request' && !isAsking && currentScope() ? [] : listeners.call(this, event);
  };

const gate15: Wrap = (emit) =>
  function (this: Emitter, event: Event) {
    return event.type === 'request' && currentScope() ? Promise.resolve([]) : emit.call(this, event);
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
  if (!realm[NOCK_14] || typeof agent !== 'object' || agent === null || !('customAgent' in agent) || !currentScope())
    return agent;
  const { customAgent, protocol } = agent as unknown as { customAgent?: Agent | false; protocol: string };
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- nock has loaded both already
  const module = require(protocol === 'https:' ? 'node:https' : 'node:http');
  return customAgent === false ? new module.Agent() : (customAgent ?? module.globalAgent);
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

function nockListeners(): Method[] {
  const [old, current] = [emitter14(), emitter15()];
  if (!old && !current) return [];
  gateNock();
  isAsking = true;
  const listeners = [
    ...(old && hasMocks14() ? old.listeners('request') : []),
    ...(current?.listeners('request') ?? []),
  ];
  isAsking = false;
  return listeners;
}

function toFetchRequest(request: CassetteRequest): Request | undefined {
  const { method, uri } = request;
  const headers = [...request.headers].filter(([name]) => name.toLowerCase() !== 'expect');
  const body = method === 'GET' || method === 'HEAD' || request.body.length === 0 ? undefined : wireBody(request);
  try {
    return new mainGlobal.Request(uri, { method, headers, body });
  } catch {
    // fetch has no way to say this request, so nock has no interceptor for it.
    return undefined;
  }
}

/** nock 14 throws when it has interceptors for the host and none matches. nock 15 gives a 501. */
async function ask(listeners: Method[], live: CassetteRequest): Promise<Verdict> {
  for (const listener of listeners) {
    const request = toFetchRequest(live);
    if (!request) break;
    let outcome: Response | undefined;
    const controller = {
      respondWith: (response: Response) => (outcome = response),
      errorWith: (error: unknown) => {
        throw error;
      },
    };
    try {
      await listener(Object.assign(new mainGlobal.Event('request'), { request, controller, requestId: '' }));
      const response = outcome && (await responseFromFetch(outcome));
      if (response && !(response.status === 501 && response.body.includes('"ERR_NOCK_NO_MATCH"')))
        return { kind: 'reply', reply: { response }, why: 'answered by nock' };
    } catch (error) {
      if (codeOf(error) !== 'ERR_NOCK_NO_MATCH' && (error as Error | undefined)?.name !== 'NetConnectNotAllowedError')
        return { kind: 'refuse', error: error as Error };
    }
  }
  return NEXT;
}

/** What asks nock about a request, or `undefined` if no nock could answer. */
export function nockAnswerer(): Answerer | undefined {
  const listeners = nockListeners();
  if (listeners.length === 0) return undefined;
  return {
    answer: ({ request, stage }) =>
      isUpgrade(request) || stage === 'left' ? NEXT : stage === 'whole' ? ask(listeners, request) : WAIT,
  };
}
