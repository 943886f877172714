// nock 14 and msw swap each request's agent for one of their own, which rewrites what it passes on. A scope's request
// gets the caller's agent back, and the library is asked from the hooks.
import { http, https } from '../../platform/builtins';
import type { Method } from '../../platform/patches';
import type { AnyAgent } from '../http/internals';

/** The agent that @mswjs/interceptors puts in. */
interface MockAgent extends AnyAgent {
  customAgent?: AnyAgent | false;
  protocol: string;
  onRequest: Method;
}

interface RequestEvent {
  request: Request;
  requestId: string;
  controller: { respondWith: Method; errorWith: Method };
}

/** Whether an agent is a mocking library's stand-in for the caller's. */
export function isMockAgent(agent: unknown): agent is MockAgent {
  if (typeof agent !== 'object' || agent === null || !('customAgent' in agent)) return false;
  return typeof (agent as MockAgent).onRequest === 'function';
}

/** The agent that the caller asked for, under those of any number of libraries. */
export function callersAgent(agent: AnyAgent | undefined): AnyAgent | undefined {
  if (!isMockAgent(agent)) return agent;
  if (agent.customAgent) return callersAgent(agent.customAgent);
  const module = agent.protocol === 'https:' ? https() : http;
  return (agent.customAgent === false ? new module.Agent() : module.globalAgent) as unknown as AnyAgent;
}

function listenerFor(agent: MockAgent): Method {
  return ({ request, requestId, controller }: RequestEvent) =>
    new Promise<void>((resolve, reject) => {
      const socket = {
        passthrough: resolve,
        respondWith: (response: Response) => resolve(controller.respondWith(response)),
        errorWith: reject,
      };
      Promise.resolve(agent.onRequest({ request, requestId, socket })).catch(reject);
    });
}

/** Listeners that ask each library through its agent. They reach one that keeps its emitter in another realm. */
export function listenersBehind(agent: unknown): Method[] {
  return isMockAgent(agent) ? [listenerFor(agent), ...listenersBehind(agent.customAgent)] : [];
}
