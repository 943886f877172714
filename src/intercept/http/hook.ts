// Every node:http request, however it was imported or called, is built by ClientRequest. Its constructor assigns
// `this.agent` and ends by calling `this.agent.addRequest`, so a setter for `agent` is told of each one in time.
import type { Agent, ClientRequest } from 'node:http';
import { originOf, requestUri } from '../../message/uri';
import { http } from '../../platform/builtins';
import { listen, onRemoval, patchMethod } from '../../platform/patches';
import { currentFrame, currentScope, ownersOf, withoutCassette } from '../../scope/ownership';
import { reportEscape, tripWire } from '../hooks/tripwires';
import { callersAgent, isMockAgent } from '../nock-msw/agent';
import type { AnyAgent, ConnectOptions, Request } from './internals';
import { destroyWithAgent, forgetSockets } from './socket-pool';
import { HttpTransport } from './transport';

/** Marks a request that the hook has seen. */
const SEEN = Symbol('cassette-deck.seen');

function requestPrototype(): object {
  let prototype: object = http.ClientRequest.prototype;
  while (Object.getPrototypeOf(prototype) !== http.OutgoingMessage.prototype) {
    prototype = Object.getPrototypeOf(prototype);
  }
  return prototype;
}

/** The agent that a request's constructor sees, and the one that it was given, which may be a mocking library's. */
interface Agents {
  agent: AnyAgent | undefined;
  given: AnyAgent | undefined;
}

function isOwned(request: Request, options: ConnectOptions): boolean {
  const origin = originOf(request.protocol, options.host, options.port);
  return ownersOf(requestUri(origin, request.path), Boolean(options.socketPath)).length > 0;
}

function addRequest({ agent, given }: Agents, request: Request, options: ConnectOptions): void {
  // Who owns a request from outside every callback depends on its URI, which is known only now.
  request.agent = isMockAgent(agent) && isOwned(request, options) ? callersAgent(agent) : agent;
  (request as Request & { [SEEN]: true })[SEEN] = true;
  new HttpTransport(request, options, request.agent === given ? undefined : given).start();
}

/** Stands in for the agent until the constructor ends. Getters run on the agent, which may have private fields. */
const STAND_IN: ProxyHandler<Agents> = {
  get(agents, key) {
    if (key === 'addRequest') return addRequest.bind(undefined, agents);
    return agents.agent?.[key as keyof AnyAgent];
  },
};

function standInFor(given: AnyAgent | undefined): object {
  const agent = isMockAgent(given) && currentScope() ? callersAgent(given) : given;
  return new Proxy({ agent, given }, STAND_IN);
}

const AGENT: PropertyDescriptor = {
  configurable: true,
  set(this: Request, agent: AnyAgent | undefined) {
    // Only the constructor assigns an agent before there is a method.
    const isConstructing = this.method === undefined;
    const value = isConstructing ? standInFor(agent) : agent;
    Object.defineProperty(this, 'agent', { value, writable: true, enumerable: true, configurable: true });
  },
};

/** Whether the hook sees a request that is made now. That one has an agent which never sends it. */
function isHookWorking(): boolean {
  const agent = { addRequest() {} } as unknown as Agent;
  return SEEN in withoutCassette(() => new http.ClientRequest({ agent }));
}

function checkSeen({ request }: { request: ClientRequest }): void {
  if (SEEN in request || !currentScope()) return;
  if (!isHookWorking()) return void request.destroy(tripWire('node:http', 'a request has gone past it.'));
  if (!currentFrame()) return;
  const host = request.getHeader('host') ?? request.host;
  const uri = requestUri(`${request.protocol}//${host}`, request.path);
  const error = reportEscape(
    request.method,
    uri,
    'the request was created before that opened. Create it inside the callback.',
  );
  if (error) request.destroy(error);
}

/** Hooks node:http and node:https. */
export function hookHttp(): void {
  const prototype = requestPrototype();
  const before = Object.getOwnPropertyDescriptor(prototype, 'agent');
  Object.defineProperty(prototype, 'agent', AGENT);
  patchMethod(http.Agent.prototype, 'destroy', destroyWithAgent);
  listen('http.client.request.start', checkSeen);
  onRemoval(() => {
    if (before) Object.defineProperty(prototype, 'agent', before);
    else Reflect.deleteProperty(prototype, 'agent');
    forgetSockets();
  });
}
