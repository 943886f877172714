// Real servers on loopback, each stopped after its test.
import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import https from 'node:https';
import net from 'node:net';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { scratch } from './scratch.mjs';

let certificate;

/** A self-signed key and certificate for localhost. */
export function tlsIdentity() {
  const altNames = [
    { type: 2, value: 'localhost' },
    { type: 7, ip: '127.0.0.1' },
  ];
  certificate ??= import('selfsigned')
    .then(({ generate }) =>
      generate([{ name: 'commonName', value: 'localhost' }], {
        keyType: 'ec',
        algorithm: 'sha256',
        extensions: [{ name: 'subjectAltName', altNames }],
      }),
    )
    .then((pems) => ({ key: pems.private, cert: pems.cert }));
  return certificate;
}

async function listen(t, server, scheme, socketPath) {
  const sockets = new Set();
  const state = { connections: 0, socketPath };
  server.on('connection', (socket) => {
    state.connections++;
    sockets.add(socket.on('error', () => {}).on('close', () => sockets.delete(socket)));
  });
  await once(socketPath ? server.listen(socketPath) : server.listen(0, '127.0.0.1'), 'listening');
  const stop = () =>
    new Promise((resolve) => {
      server.close(resolve);
      for (const socket of sockets) socket.destroy();
    });
  t.teardown(stop);
  const { port } = server.address();
  return Object.assign(state, {
    server,
    stop,
    port,
    url: socketPath ? 'http://localhost' : `${scheme}://127.0.0.1:${port}`,
  });
}

const KINDS = {
  http: () => http.createServer(),
  unix: () => http.createServer(),
  https: (tls) => https.createServer(tls),
  mutual: (tls) => https.createServer({ ...tls, ca: tls.cert, requestCert: true }),
  h2c: () => http2.createServer(),
  h2: (tls) => http2.createSecureServer(tls),
};

/** Replies with the number of the request, its method, its target and its body. */
function echo(req, res, body, count) {
  res.end(`${count} ${req.method} ${req.url}${body.length > 0 ? ` ${body}` : ''}`);
}

/** Starts a server. `handle(req, res, body, count)` runs once the body is in, or at once with `streams`. */
export async function serve(t, handle = echo, { kind = 'http', streams = false } = {}) {
  const tls = ['https', 'mutual', 'h2'].includes(kind) ? await tlsIdentity() : undefined;
  const requests = [];
  const server = KINDS[kind](tls).on('request', async (req, res) => {
    const seen = { method: req.method, url: req.url, headers: req.headers, rawHeaders: req.rawHeaders };
    const count = requests.push(seen);
    res.sendDate = false;
    if (!streams) seen.body = await buffer(req).catch(() => undefined);
    if (streams || seen.body) handle(req, res, seen.body, count);
  });
  return Object.assign(
    await listen(t, server, tls ? 'https' : 'http', kind === 'unix' ? join(scratch(t), 's') : undefined),
    { requests, ...tls },
  );
}

/** Starts a server that answers each request with exactly these bytes, and closes. */
export function serveRaw(t, bytes) {
  return listen(
    t,
    net.createServer((socket) => socket.once('data', () => socket.end(bytes, 'latin1'))),
    'http',
  );
}

/** Starts a forward proxy, which tunnels and forwards to loopback only. */
export async function serveProxy(t) {
  const server = http.createServer((req, res) => {
    const { port, pathname, search } = new URL(req.url);
    // A raw socket, so that the proxy's own traffic is no cassette's business.
    const upstream = net.connect(port, '127.0.0.1').on('error', () => res.destroy());
    const headers = req.rawHeaders.flatMap((name, at) =>
      at % 2 || /^(proxy-|connection|transfer-encoding|content-length)/i.test(name)
        ? []
        : `${name}: ${req.rawHeaders[at + 1]}\r\n`,
    );
    buffer(req).then(
      (body) => {
        upstream.write(
          `${req.method} ${pathname}${search} HTTP/1.1\r\n${headers.join('')}Content-Length: ${body.length}\r\nConnection: close\r\n\r\n`,
        );
        upstream.write(body);
        upstream.pipe(req.socket);
      },
      () => upstream.destroy(),
    );
  });
  server.on('connect', (req, client) => {
    const upstream = net.connect(Number(req.url.split(':').at(-1)), '127.0.0.1', () => {
      client.write('HTTP/1.1 200 OK\r\n\r\n');
      // From Node 22, a client hangs up on a tunnel that answers before its request has the socket.
      setTimeout(() => client.pipe(upstream).pipe(client), 30);
    });
    upstream.on('error', () => client.destroy());
    client.on('close', () => upstream.destroy());
  });
  return listen(t, server, 'http');
}

/** The URL of a port on which nothing listens. */
export async function closedPort(t) {
  const { url, stop } = await serve(t);
  await stop();
  return url;
}
