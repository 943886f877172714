// The replies that are the proxy's own, and no server's.
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { http, STATUS_CODES } from '../platform/builtins';
import { headBytes } from './headers';

export interface Refusal {
  status: number;
  message: string;
  headers?: Record<string, string>;
}

export function sendRefusal(response: ServerResponse, { status, message, headers }: Refusal): void {
  const body = Buffer.from(`${message}\n`);
  response.writeHead(status, STATUS_CODES[status], {
    'Content-Type': 'text/plain; charset=utf-8',
    'Content-Length': body.length,
    'X-Content-Type-Options': 'nosniff',
    ...headers,
  });
  response.end(body);
}

/** A response to an upgrade or a `CONNECT`, for which Node makes none. The connection ends with it. */
export function lastResponse(request: IncomingMessage, socket: Socket): ServerResponse {
  const response = new http.ServerResponse(request);
  response.shouldKeepAlive = false;
  response.assignSocket(socket);
  socket.on('drain', () => response.emit('drain'));
  response.on('finish', () => socket.destroySoon());
  return response;
}

/** Ends a connection whose request could not be read, with a reply if a status is given. */
export function hangUp(socket: Socket, status?: number, message = ''): void {
  if (status === undefined || !socket.writable) return void socket.destroy();
  socket.write(headBytes(`HTTP/1.1 ${status} ${STATUS_CODES[status]}`, [['Connection', 'close']]));
  socket.write(message);
  socket.destroySoon();
}
