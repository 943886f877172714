// Every way to send a request, behind one signature: `send(server, { path, method, headers, body })`. A body that is
// a list is streamed. Each resolves to all that its client can tell of the response.
import http, { request as namedRequest } from 'node:http';
import { connect } from 'node:http2';
import https from 'node:https';
import net from 'node:net';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { HttpsProxyAgent } from 'https-proxy-agent';
import { request } from './clients.mjs';
import { IS_NEWER_NODE, newest } from './newer-node/index.mjs';

const earlyFetch = globalThis.fetch;
const undicis = {
  6: await import('undici6'),
  7: await import('undici'),
  ...(IS_NEWER_NODE && { 8: await import(newest('undici')) }),
};

async function* slowly(chunks) {
  for (const chunk of chunks) yield await sleep(5, chunk);
}

const describe = (error) =>
  error && { name: error.name, code: error.code, message: error.message, cause: describe(error.cause) };

async function drain(stream) {
  const chunks = [];
  try {
    for await (const chunk of stream ?? []) chunks.push(Buffer.from(chunk));
  } catch (error) {
    return { chunks, error: describe(error) };
  }
  return { chunks };
}

const viaHttp =
  (optionsFor) =>
  async (server, { path, body, ...rest }) => {
    const informational = [];
    const send = (req) => {
      req.on('information', ({ statusCode, rawHeaders }) => informational.push([statusCode, rawHeaders]));
      if (Array.isArray(body)) Readable.from(slowly(body)).pipe(req);
      else req.end(body);
    };
    return request(server.url, { ...rest, path, ...optionsFor(server) }, send).then(
      ({ res, chunks, error }) => ({
        status: res.statusCode,
        statusText: res.statusMessage,
        headers: res.rawHeaders,
        trailers: res.rawTrailers,
        informational,
        chunks,
        error: describe(error),
      }),
      (error) => ({ error: describe(error) }),
    );
  };

const viaFetch =
  (fetchFor) =>
  async (server, { path, body, ...rest }) => {
    const [send, dispatcher] = fetchFor(server);
    try {
      const response = await send(server.url + path, {
        ...rest,
        dispatcher,
        duplex: 'half',
        body: Array.isArray(body) ? slowly(body) : body,
      });
      return {
        status: response.status,
        statusText: response.statusText,
        headers: [...response.headers].flat(),
        ...(await drain(response.body)),
      };
    } catch (error) {
      return { error: describe(error) };
    } finally {
      await dispatcher?.destroy();
    }
  };

const viaUndici =
  (dispatcherFor) =>
  async (server, { body, method = 'GET', ...rest }) => {
    const dispatcher = dispatcherFor(server);
    const informational = [];
    try {
      const onInfo = ({ statusCode }) => informational.push(statusCode);
      const response = await dispatcher.request({
        ...rest,
        method,
        origin: server.url,
        onInfo,
        body: Array.isArray(body) ? Readable.from(slowly(body)) : body,
      });
      const content = await drain(response.body);
      return {
        status: response.statusCode,
        headers: Object.entries(response.headers).flat(2),
        informational,
        ...content,
        trailers: Object.entries(response.trailers).flat(),
      };
    } catch (error) {
      return { error: describe(error) };
    } finally {
      await dispatcher.destroy();
    }
  };

function viaHttp2(server, { path, method = 'GET', headers, body }) {
  const session = connect(server.url, { ca: server.cert }).on('error', () => {});
  const stream = session.request({ ':path': path, ':method': method, ...headers });
  const seen = { informational: [], chunks: [] };
  stream.on('headers', (info) => seen.informational.push(info[':status']));
  stream.on('response', (head, flags, raw) => Object.assign(seen, { status: head[':status'], headers: raw.slice(2) }));
  stream.on('trailers', (_, flags, raw) => (seen.trailers = raw));
  stream.on('data', (chunk) => seen.chunks.push(chunk)).on('error', (error) => (seen.error = describe(error)));
  if (Array.isArray(body)) Readable.from(slowly(body)).pipe(stream);
  else stream.end(body);
  return new Promise((resolve) =>
    stream.on('close', () => session.close(() => resolve({ ...seen, rstCode: stream.rstCode }))),
  );
}

/** An agent that does not call `Agent.prototype.addRequest`. */
const bareAgent = { addRequest: (req, { port, host }) => req.onSocket(net.connect(port, host)) };
const keptAlive = new http.Agent({ keepAlive: true, maxSockets: 2 });

/** `kind` is the server that it needs. With `proxied`, the server also has a `proxy`. */
export const TRANSPORTS = {
  'node:http': { send: viaHttp(() => ({})) },
  'node:http, imported by name, with a keep-alive agent': {
    send: viaHttp(() => ({ via: namedRequest, agent: keptAlive })),
  },
  'node:http, with an agent of its own making': { send: viaHttp(() => ({ agent: bareAgent })) },
  'node:http, with createConnection and no agent': {
    send: viaHttp(({ port }) => ({ createConnection: () => net.connect(port, '127.0.0.1') })),
  },
  'node:http, on a Unix socket': { kind: 'unix', send: viaHttp(({ socketPath }) => ({ socketPath })) },
  'node:https, with a client certificate': {
    kind: 'mutual',
    send: viaHttp(({ key, cert }) => ({ agent: new https.Agent({ ca: cert, key, cert }) })),
  },
  'node:https, through a proxy': {
    kind: 'https',
    proxied: true,
    send: viaHttp(({ cert, proxy }) => ({ ca: cert, agent: new HttpsProxyAgent(proxy.url) })),
  },
  'fetch, captured early': { isFetch: true, send: viaFetch(() => [earlyFetch]) },
  'node:http2 in the clear': { kind: 'h2c', send: viaHttp2 },
  'node:http2 over TLS': { kind: 'h2', send: viaHttp2 },
  ...Object.fromEntries(
    Object.entries(undicis).flatMap(([version, undici]) => [
      [
        `undici ${version} fetch, with a private CA`,
        {
          kind: 'https',
          isFetch: true,
          send: viaFetch(({ cert }) => [undici.fetch, new undici.Agent({ connect: { ca: cert } })]),
        },
      ],
      [`undici ${version} Client`, { send: viaUndici(({ url }) => new undici.Client(url)) }],
      [
        `undici ${version} Pool, over HTTP/2`,
        {
          kind: 'h2',
          send: viaUndici(({ url, cert }) => new undici.Pool(url, { allowH2: true, connect: { ca: cert } })),
        },
      ],
      [
        `undici ${version} ProxyAgent`,
        {
          kind: 'https',
          proxied: true,
          send: viaUndici(({ cert, proxy }) => new undici.ProxyAgent({ uri: proxy.url, requestTls: { ca: cert } })),
        },
      ],
    ]),
  ),
};
