// The small API that the demo and the example cassettes are recorded from.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';

const JSON_TYPE = { 'Content-Type': 'application/json' };
const LOGO = Buffer.from([0x89, 0x50, 0x4e, 0x47, 0x0d, 0x0a, 0x1a, 0x0a, 0x00, 0xff, 0xfe, 0x80]);

const ROUTES = {
  'GET /users/ann': (req, res) => res.writeHead(200, JSON_TYPE).end(JSON.stringify({ name: 'Ann', city: 'Zürich' })),
  'GET /report': (req, res) =>
    res.writeHead(200, { ...JSON_TYPE, 'Content-Encoding': 'gzip' }).end(gzipSync(JSON.stringify({ sold: [3, 5] }))),
  'GET /logo.png': (req, res) => res.writeHead(200, { 'Content-Type': 'image/png' }).end(LOGO),
  'GET /progress': (req, res) =>
    res.writeHead(200, { 'Content-Type': 'text/event-stream' }).end('data: 50\n\ndata: 100\n\n'),
  async 'POST /orders'(req, res) {
    if (!req.headers.authorization) return res.writeHead(401).end();
    const { item } = await json(req);
    res.writeHead(201, JSON_TYPE).end(JSON.stringify({ item, status: 'placed' }));
  },
};

function handle(req, res) {
  const route = ROUTES[`${req.method} ${req.url}`];
  if (route) route(req, res);
  else res.writeHead(404).end();
}

/** Starts the server on loopback, and resolves to its URL and a function that stops it. */
export async function startExampleServer(port = 0) {
  const server = createServer(handle);
  server.listen(port, '127.0.0.1');
  await once(server, 'listening');
  const stop = () =>
    new Promise((resolve) => {
      server.close(resolve);
      server.closeAllConnections();
    });
  return { url: `http://127.0.0.1:${server.address().port}`, stop };
}
