import type { Socket } from 'node:net';
import type { ConnectOptions, Request } from './internals';

/** What ClientRequest does when it has `createConnection` and no agent. */
function connectAlone(request: Request, options: ConnectOptions): void {
  let isDone = false;
  const created = (error: Error | null, socket?: unknown): void => {
    if (isDone) return;
    if (error) request.onSocket(undefined, error);
    else request.onSocket(socket as Socket);
    isDone = true;
  };
  try {
    const socket = options.createConnection!({ ...options, path: options.socketPath }, created);
    if (socket) created(null, socket);
  } catch (error) {
    created(error as Error);
  }
}

/** Hands a request to its own agent. */
export function sendLive(request: Request, options: ConnectOptions): void {
  if (!request.agent) return connectAlone(request, options);
  // Agents built on agent-base otherwise look for node:https in the call stack, where it no longer is.
  const isAgentBase = 'callback' in request.agent || 'isSecureEndpoint' in request.agent;
  if (isAgentBase) options.secureEndpoint ??= request.protocol === 'https:';
  request.agent.addRequest(request, options);
}
