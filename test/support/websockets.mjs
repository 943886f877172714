import { WebSocket as UndiciSocket } from 'undici';
import { WebSocket, WebSocketServer } from 'ws';
import { serve } from './servers.mjs';

export const SOCKETS = {
  ws: WebSocket,
  undici: UndiciSocket,
  ...(globalThis.WebSocket && { Node: globalThis.WebSocket }),
};

/** Greets, and answers each message in capitals. "bye" makes it close, and "drop" makes it vanish. */
function shout(socket) {
  socket.send('welcome');
  socket.on('message', (data, isBinary) => {
    const text = String(data);
    if (text === 'bye') socket.close(4001, 'done');
    else if (text === 'drop') socket.terminate();
    else socket.send(isBinary ? data : text.toUpperCase());
  });
}

/** Starts a WebSocket server. The result's `socketUrl` leads to it. */
export async function serveSockets(t, onConnection = shout, { kind, ...options } = {}) {
  const running = await serve(t, undefined, { kind });
  const sockets = new WebSocketServer({ server: running.server, ...options }).on('connection', onConnection);
  return Object.assign(running, { sockets, socketUrl: running.url.replace('http', 'ws') });
}

/** Sends one of `messages` for each that comes, and closes when it has none left. Resolves to all that it saw. */
export async function talk(socket, messages) {
  const seen = [];
  const unsent = [...messages];
  socket.binaryType = 'arraybuffer';
  socket.onerror = () => seen.push('error');
  socket.onmessage = ({ data }) => {
    seen.push(typeof data === 'string' ? data : [...new Uint8Array(data)]);
    if (unsent.length > 0) socket.send(unsent.shift());
    else socket.close(4000, 'enough');
  };
  const { code, reason } = await new Promise((resolve) => {
    socket.onclose = resolve;
  });
  return [...seen, code, reason];
}
