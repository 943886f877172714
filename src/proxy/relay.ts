// Passes what a server, or a recording of it, has answered on to the client.
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { headBytes, type Header, inPairs, inWritableOrder, omitting, sendHead } from './headers';

/** Sends a reply on with these headers, as its body arrives. One that is cut short is cut short for the client too. */
export function relayReply(reply: IncomingMessage, headers: Header[], response: ServerResponse): void {
  const isChunked = 'transfer-encoding' in reply.headers && response.useChunkedEncodingByDefault;
  const mayHaveTrailers = isChunked && response.req.method !== 'HEAD';
  const sent = mayHaveTrailers ? headers : omitting(headers, 'trailer');
  response.sendDate = false;
  response.writeHead(reply.statusCode!, reply.statusMessage, inWritableOrder(sent).flat());
  // A stream may be silent for a long time after its head.
  if (!('content-length' in reply.headers)) sendHead(response);
  reply.on('data', (chunk: Buffer) => {
    if (!response.write(chunk)) reply.pause();
  });
  response.on('drain', () => reply.resume());
  reply.on('end', () => {
    if (reply.rawTrailers.length > 0) response.addTrailers(inPairs(reply.rawTrailers));
    response.end();
  });
  reply.on('error', () => cutShort(response));
}

/** Closes the connection of a response, once what has been written is sent. */
export function cutShort(response: ServerResponse): void {
  sendHead(response);
  if (response.socket) response.socket.destroySoon();
  else response.destroy();
}

function pipeUntilClosed(from: Socket, to: Socket): void {
  from.on('error', () => to.destroy());
  from.on('close', () => to.destroySoon());
  from.pipe(to);
}

export function joinSockets(one: Socket, other: Socket): void {
  pipeUntilClosed(one, other);
  pipeUntilClosed(other, one);
}

/** Tells the client that its upgrade was accepted, and joins the two connections. */
export function relayUpgrade(reply: IncomingMessage, server: Socket, early: Buffer, client: Socket): void {
  client.write(headBytes(`HTTP/1.1 ${reply.statusCode} ${reply.statusMessage}`, inPairs(reply.rawHeaders)));
  if (early.length > 0) client.write(early);
  joinSockets(server, client);
}
