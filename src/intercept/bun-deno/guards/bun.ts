import type { ClientHttp2Stream } from 'node:http2';
import type { WebSocket } from 'ws';
import { requestUri } from '../../../message/uri';
import { listen, patchMethod, type Wrap } from '../../../platform/patches';
import { nodeRequire, OWN_FILE } from '../../../platform/realm';
import { reportClient, reportNativeFetch } from './reports';

interface PublishedRequest {
  method: string;
  origin: string;
  path: string;
}

interface PublishedStream {
  stream: ClientHttp2Stream;
  headers: Record<string, string>;
}

/** Bun publishes its native requests on undici's channel. Those of undici itself have a handler's methods. */
function checkRequest({ request }: { request: PublishedRequest }): void {
  if ('onBodySent' in request) return;
  reportNativeFetch(request.method, requestUri(request.origin, request.path));
}

function checkStream({ stream, headers }: PublishedStream): void {
  const uri = requestUri(`${headers[':scheme']}://${headers[':authority']}`, headers[':path'] ?? '/');
  const error = reportClient('node:http2', uri, headers[':method']);
  if (error) stream.destroy(error);
}

/** Bun has a `ws` of its own, which publishes nothing. A socket is first seen when it is given a listener. */
const checkingSocket: Wrap = (listenTo) =>
  function (this: WebSocket, ...args: unknown[]) {
    const isConnecting = this.readyState === this.CONNECTING && typeof this.url === 'string';
    if (isConnecting) reportClient('ws', this.url);
    return listenTo.apply(this, args);
  };

/** Watches Bun's native requests, its node:http2 and its `ws`. */
export function guardBun(): void {
  listen('undici:request:create', checkRequest);
  listen('http2.client.stream.created', checkStream);
  const { prototype } = nodeRequire(OWN_FILE ?? process.execPath)('ws') as typeof WebSocket;
  for (const name of ['on', 'addListener']) patchMethod(prototype, name, checkingSocket);
}
