// Every node:http request, however it was imported or called, is built by ClientRequest. Its constructor assigns
// `this.agent` and ends by calling `this.agent.addRequest`, so a setter for `agent` is told of each one in time.
import http, { type ClientRequest } from 'node:http';
import { requestUri } from '../../message/uri';
import { currentFrame } from '../../scope/ownership';
import { reportEscape } from '../escapes';
import { agentBehindNock } from '../nock-bridge';
import { listen, onRemoval, patchMethod } from '../patches';
import type { AnyAgent, ConnectOptions, Request } from './internals';
import { destroyWithAgent, forgetSockets } from './socket-pool';
import { HttpTransport } from './transport';

/** Marks a request that the hook has seen. */
const SEEN = Symbol('cassette-deck.seen');

/** nock replaces the exported class with a subclass. */
function requestPrototype(): object {
  let prototype: object = http.ClientRequest.prototype;
  while (Object.getPrototypeOf(prototype) !== http.OutgoingMessage.prototype) {
    prototype = Object.getPrototypeOf(prototype);
  }
  return prototype;
}

function addRequest(agent: AnyAgent | undefined, request: Request, options: ConnectOptions): void {
  request.agent = agent;
  (request as Request & { [SEEN]: true })[SEEN] = true;
  new HttpTransport(request, options).start();
}

/** Stands in for the agent until the constructor ends. Getters run on the agent, which may have private fields. */
const STAND_IN: ProxyHandler<{ agent?: AnyAgent }> = {
  get({ agent }, key) {
    if (key === 'addRequest') return addRequest.bind(undefined, agent);
    return agent?.[key as keyof AnyAgent];
  },
};

const AGENT: PropertyDescriptor = {
  configurable: true,
  set(this: Request, agent: AnyAgent | undefined) {
    // Only the constructor assigns an agent before there is a method.
    const isConstructing = this.method === undefined;
    const value = isConstructing ? new Proxy({ agent: agentBehindNock(agent) }, STAND_IN) : agent;
    Object.defineProperty(this, 'agent', { value, writable: true, enumerable: true, configurable: true });
  },
};

function checkSeen({ request }: { request: ClientRequest }): void {
  if (SEEN in request || !currentFrame()) return;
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
