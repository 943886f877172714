import type { Socket } from 'node:net';
import type { ConnectOptions, Request } from './internals';

// An agent expects a request whose head is not yet written, and may change its path and headers. One that goes live
// late has written its head already.

/** All that an agent can change of a head. */
function settingsOf(request: Request): string {
  return JSON.stringify([request.path, request.shouldKeepAlive, request.getHeaders()]);
}

/** Has Node write the head anew, without sending it. */
function renderHead(request: Request): string {
  const { outputData, outputSize, _headerSent } = request;
  request.outputData = [];
  request._implicitHeader();
  Object.assign(request, { outputData, outputSize, _headerSent });
  return request._header!;
}

/** The first of a request's writes starts with its head, and may go on with some of the body. */
function replaceWrittenHead(request: Request, before: string, after: string): void {
  const first = request.outputData[0];
  if (!request._headerSent || typeof first?.data !== 'string') return;
  first.data = after + first.data.slice(before.length);
  request.outputSize += after.length - before.length;
}

/** Runs `work` as if the head were not written, and then writes what it has changed. */
export function withOpenHead(request: Request, work: () => void): void {
  const head = request._header;
  if (!head) return work();
  const settings = settingsOf(request);
  request._header = null;
  try {
    work();
    const isOutdated = !request._header && settingsOf(request) !== settings;
    if (isOutdated) replaceWrittenHead(request, head, renderHead(request));
  } finally {
    request._header ??= head;
  }
}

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

export function sendLive(request: Request, options: ConnectOptions): void {
  if (!request.agent) return connectAlone(request, options);
  // Agents built on agent-base otherwise look for node:https in the call stack, where it no longer is.
  const isAgentBase = 'callback' in request.agent || 'isSecureEndpoint' in request.agent;
  if (isAgentBase) options.secureEndpoint ??= request.protocol === 'https:';
  request.agent.addRequest(request, options);
}
