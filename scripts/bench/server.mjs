// The live server of the benchmark, in a process of its own. It tells its parent its port.
import { createServer } from 'node:http';
import { WebSocketServer } from 'ws';
import { DOWNLOAD_BYTES, DOWNLOADS, eventFor, messageFor, replyFor } from './replies.mjs';

const downloads = {};

function sendDownload(kind, res) {
  downloads[kind] ??= DOWNLOADS[kind].make();
  res.writeHead(200, { 'Content-Type': DOWNLOADS[kind].type, 'Content-Length': DOWNLOAD_BYTES }).end(downloads[kind]);
}

/** Each event is a write of its own, as from a model. */
async function sendStream(count, res) {
  res.writeHead(200, { 'Content-Type': 'text/event-stream' });
  for (let id = 0; id < count; id++)
    await new Promise((resolve) => res.write(eventFor(id), () => setImmediate(resolve)));
  res.end();
}

const server = createServer({ keepAliveTimeout: 60_000 }, (req, res) => {
  if (req.url.startsWith('/download/')) return sendDownload(req.url.split('/').at(-1), res);
  if (req.url.startsWith('/stream/'))
    return req.resume().on('end', () => sendStream(Number(req.url.split('/').at(-1)), res));
  if (req.url.startsWith('/upload')) return req.resume().on('end', () => res.end(replyFor(0)));
  let body = '';
  req.on('data', (chunk) => {
    body += chunk;
  });
  req.on('end', () => {
    const id = body ? JSON.parse(body).id : Number(req.url.split('/').at(-1));
    const reply = replyFor(id);
    res.writeHead(200, { 'Content-Type': 'application/json', 'Content-Length': reply.length }).end(reply);
  });
});

new WebSocketServer({ server }).on('connection', (socket, { url }) => {
  if (url === '/echo') return socket.on('message', (data) => socket.send(String(data)));
  const count = Number(url.split('/').at(-1));
  for (let id = 0; id < count; id++) socket.send(messageFor(id));
  socket.close();
});

server.listen(0, '127.0.0.1', () => process.send(server.address().port));
process.on('disconnect', () => process.exit());
