import { once } from 'node:events';
import http from 'node:http';
import { join } from 'node:path';
import test from 'ava';
import * as undici7 from 'undici';
import * as undici6 from 'undici6';
import { fetchText, request } from '../support/clients.mjs';
import { IS_NEWER_NODE, newest } from '../support/newer-node/index.mjs';
import { scratch, tape } from '../support/scratch.mjs';
import { serve } from '../support/servers.mjs';

const UNDICIS = { 6: undici6, 7: undici7, ...(IS_NEWER_NODE && { 8: await import(newest('undici')) }) };
const textOf = async (response) => (await response).body.text();

/** Saves the cassette again with each request changed. */
function editRequests(cassette, change) {
  cassette.write(cassette.saved().map((saved) => ({ ...saved, request: { ...saved.request, ...change } })));
}

/** Starts a server that answers with `name`, on a socket in a new folder. */
async function serveSocket(t, file, name = file) {
  const path = join(scratch(t), file);
  const server = http.createServer((req, res) => res.setHeader('Connection', 'close').end(name)).listen(path);
  await once(server, 'listening');
  t.teardown(() => server.close());
  return path;
}

const INFO = { origin: 'http://localhost', path: '/info', method: 'GET' };
const askByHttp = async (socketPath) => (await request('http://localhost/info', { socketPath })).text;
const SOCKET_CLIENTS = { 'node:http': askByHttp };

for (const [version, { Agent, Client, interceptors }] of Object.entries(UNDICIS)) {
  SOCKET_CLIENTS[`an Agent of undici ${version}`] = (socketPath) =>
    textOf(new Agent({ connect: { socketPath } }).request(INFO));
  SOCKET_CLIENTS[`a Client of undici ${version}`] = (socketPath) =>
    textOf(new Client(INFO.origin, { socketPath }).request(INFO));

  test(`undici ${version}: the dns interceptor's request is saved by name, and replays if saved by address`, async (t) => {
    const [server, cassette] = [await serve(t), tape(t)];
    const origin = `http://api.test:${server.port}`;
    const via = (address) => () => {
      const lookup = (name, options, done) => done(null, [{ address, family: 4, ttl: 1000 }]);
      return textOf(new Agent().compose(interceptors.dns({ lookup })).request({ ...INFO, origin }));
    };
    await cassette.record(via('127.0.0.1'));
    t.is(cassette.saved()[0].request.uri, `${origin}/info`);
    t.is(await cassette.replay(via('127.0.0.2')), '1 GET /info');
    editRequests(cassette, { uri: `${server.url}/info` });
    t.is(await cassette.replay(via('127.0.0.1')), '1 GET /info');
  });

  test(`undici ${version}: what a proxy in this process passes on is saved once`, async (t) => {
    const [server, cassette] = [await serve(t), tape(t)];
    await cassette.record(async () => {
      const proxy = await serve(t, async (req, res) => res.end(await fetchText(req.url)));
      await textOf(new Client(proxy.url).request({ method: 'GET', path: `${server.url}/a` }));
      await request(proxy.url, { path: `${server.url}/b` });
    });
    t.deepEqual(
      cassette.saved().map(({ request }) => request.uri),
      [`${server.url}/a`, `${server.url}/b`],
    );
  });
}

for (const [name, ask] of Object.entries(SOCKET_CLIENTS)) {
  test(`${name}: Unix sockets keep their own replies, in any order and any folder`, async (t) => {
    const [a, b, cassette] = [await serveSocket(t, 'a'), await serveSocket(t, 'b'), tape(t)];
    const both = async () => [await ask(a), await ask(b)];
    await cassette.record(both);
    t.is(await cassette.replay(() => ask(join(cassette.dir, 'b'))), 'b');
    await t.throwsAsync(
      cassette.replay(() => ask(join(cassette.dir, 'c'))),
      { message: /socket c/ },
    );
    editRequests(cassette, { socket: undefined });
    t.deepEqual(await cassette.replay(both), ['a', 'b']);
  });
}

test('sockets with one file name are told apart by folder, or else by their first use', async (t) => {
  const [a, b, cassette] = [await serveSocket(t, 's', 'a'), await serveSocket(t, 's', 'b'), tape(t)];
  const askAll = (paths) => () => Promise.all(paths.map(askByHttp));
  await cassette.record(askAll([a, b, a, b]));
  t.deepEqual(await cassette.replay(askAll([b, a])), ['b', 'a']);
  const [x, y] = [join(scratch(t), 's'), join(scratch(t), 's')];
  t.deepEqual(await cassette.replay(askAll([x, x, y])), ['a', 'a', 'b']);
});

test('a socket whose name holds a number that changes from run to run replays', async (t) => {
  const [path, cassette] = [await serveSocket(t, 'app-41.sock', 'app'), tape(t)];
  await cassette.record(() => askByHttp(path));
  t.is(await cassette.replay(() => askByHttp(join(cassette.dir, 'app-77.sock'))), 'app');
});

test("a request through Node's own proxy support is saved as asked for, and replays if saved as sent", async (t) => {
  const [proxy, cassette] = [await serve(t, (req, res) => res.end('ok')), tape(t)];
  const via = (options) => async () =>
    (await request(proxy.url, { path: '/a/../b', agent: new http.Agent(options) })).text;
  const proxied = via({ proxyEnv: { HTTP_PROXY: proxy.url } });
  await cassette.record(proxied);
  t.is(cassette.saved()[0].request.uri, `${proxy.url}/a/../b`);
  t.is(await cassette.replay(via({})), 'ok');
  editRequests(cassette, { uri: new URL(proxy.requests[0].url, proxy.url).href });
  if (proxy.requests[0].url.startsWith('http')) t.is(await cassette.replay(proxied), 'ok');
});
