import { HeaderList } from './headers';
import { CassetteRequest, CassetteResponse } from './message';

/** One message of a WebSocket, or one side's close. */
export interface SocketMessage {
  /** The side that sent it. */
  from: 'client' | 'server';
  /** Whether it is text, bytes, or the close of the socket. */
  kind: 'text' | 'binary' | 'close';
  /** The code of a close, if it has one. */
  code?: number;
  /** Its body is the message, or the reason of a close. A client's is a request, so that it is treated as one. */
  content: CassetteRequest | CassetteResponse;
}

/** Most text messages are JSON, and a value that is put into one is escaped for that. */
const TEXT_HEADERS = new HeaderList(['Content-Type', 'application/json']);
const BINARY_HEADERS = new HeaderList(['Content-Type', 'application/octet-stream']);
const MESSAGE_URI = 'ws://message/';

/** What stands beside a server's message where an interaction needs a request. */
export const NO_REQUEST: CassetteRequest = new CassetteRequest('SEND', MESSAGE_URI, BINARY_HEADERS);

/** A message with these bytes. */
export function socketMessage(
  from: SocketMessage['from'],
  kind: SocketMessage['kind'],
  body: Buffer,
  code?: number,
): SocketMessage {
  const headers = kind === 'binary' ? BINARY_HEADERS : TEXT_HEADERS;
  const content =
    from === 'client'
      ? new CassetteRequest('SEND', MESSAGE_URI, headers, body)
      : new CassetteResponse(200, '', headers, body);
  return code === undefined ? { from, kind, content } : { from, kind, code, content };
}

/** Whether a request asks for a WebSocket. With `isWhole`, it must also have the key that a handshake needs. */
export function asksForWebSocket({ headers }: CassetteRequest, isWhole = false): boolean {
  return headers.get('upgrade')?.toLowerCase() === 'websocket' && (!isWhole || headers.has('sec-websocket-key'));
}

/** Whether a request is a client's message, of which only the body differs from another's. */
export function isMessage({ uri }: CassetteRequest): boolean {
  return uri === MESSAGE_URI;
}
