// Who owns a request, and what is left when nothing is open.
import http from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import test from 'ava';
import { readCassette, useCassette, useStubs, withoutCassette } from 'cassette-deck';
import superagent from 'superagent';
import { Agent, request as undiciRequest } from 'undici';
import { CLIENTS, fetchText, request } from '../support/clients.mjs';
import { runScript } from '../support/processes.mjs';
import { scratch, tape, written } from '../support/scratch.mjs';
import { serve } from '../support/servers.mjs';

/** A request to a host that is not loopback by name. It can only ever reach loopback. */
function toNamedHost(port) {
  const lookup = (host, { all }, done) =>
    all ? done(null, [{ address: '127.0.0.1', family: 4 }]) : done(null, '127.0.0.1', 4);
  return request(`http://api.example.test:${port}/`, { lookup, agent: false });
}

test.serial('200 cassettes at once, on one URL and shared keep-alive agents, keep their own traffic', async (t) => {
  const server = await serve(t, (req, res, body, count) => setTimeout(() => res.end(req.headers['x-user']), count % 5));
  const [dir, agent, dispatcher] = [
    scratch(t),
    new http.Agent({ keepAlive: true, maxSockets: 8 }),
    new Agent({ connections: 8 }),
  ];
  t.teardown(() => (agent.destroy(), dispatcher.destroy()));
  const users = Array.from({ length: 200 }, (_, index) => `user-${index}`);
  const runAll = (mode) =>
    Promise.all(
      users.map((user, index) =>
        useCassette(user, { dir, mode, requireAllPlayed: true }, async () => {
          const headers = { 'x-user': user };
          await sleep(mode === 'none' ? index % 7 : index % 3);
          // The second request starts inside a callback of the first, on a socket that another cassette opened.
          const chained = await new Promise((resolve) =>
            http.get(server.url, { agent, headers }, (res) =>
              res.resume().on('end', () => resolve(request(server.url, { agent, headers }))),
            ),
          );
          return [
            chained.text,
            await fetchText(server.url, { headers }),
            await (await undiciRequest(server.url, { dispatcher, headers })).body.text(),
          ];
        }),
      ),
    );
  const expected = users.map((user) => [user, user, user]);
  t.deepEqual(await runAll('once'), expected);
  await server.stop();
  t.deepEqual(await runAll('none'), expected);
  for (const user of users)
    t.deepEqual(
      (await readCassette(`${dir}/${user}.json`)).interactions.map(({ response }) => response.text()),
      Array(4).fill(user),
    );
});

test.serial('the innermost cassette answers, and hands outward what it can neither replay nor record', async (t) => {
  const [server, outer, inner] = [await serve(t), tape(t), tape(t)];
  inner.write([written(`${server.url}/inner`, 'from inner')]);
  await outer.record(() =>
    inner.replay(async () => {
      t.is(await fetchText(`${server.url}/inner`), 'from inner');
      t.is(await fetchText(`${server.url}/outer`), '1 GET /outer');
    }),
  );
  t.deepEqual(
    outer.saved().map(({ request: { uri } }) => uri),
    [`${server.url}/outer`],
  );
});

for (const [name, send] of Object.entries(CLIENTS)) {
  test.serial(`${name}: an app in this process really runs, and its own requests belong to the cassette`, async (t) => {
    const upstream = await serve(t);
    const app = await serve(t, (req, res, body, count) =>
      fetchText(`${upstream.url}/data`).then((data) => res.end(`run ${count} had ${data}`)),
    );
    const [first, second] = [tape(t, { ignore: [app.url] }), tape(t, { ignore: [app.url] })];
    const call = async () => (await send(app.url, { method: 'POST', body: 'go' })).text;
    t.is(await first.record(call), 'run 1 had 1 GET /data');
    t.is(await second.record(call), 'run 2 had 2 GET /data');
    await upstream.stop();
    t.regex(await second.replay(call), /^run 3 had 2 GET/);
    t.deepEqual(
      (await Promise.all([first.replay(call), second.replay(call)])).map((answer) => answer.slice(10)),
      ['1 GET /data', '2 GET /data'],
    );
  });
}

test.serial('withoutCassette sends its requests live, lazy ones too', async (t) => {
  const [server, cassette] = [await serve(t), tape(t)];
  await cassette.replay(async ({ calls }) => {
    t.is(await withoutCassette(() => fetchText(server.url)), '1 GET /');
    t.is((await withoutCassette(() => superagent.get(server.url))).status, 200);
    t.deepEqual(calls, []);
  });
});

test.serial('a request from outside every callback goes to the latest cassette opened without one', async (t) => {
  const [server, dir] = [await serve(t), scratch(t)];
  const [earlier, later] = [await useCassette('earlier', { dir }), await useCassette('later', { dir })];
  await fetchText(`${server.url}/one`);
  await later[Symbol.asyncDispose]();
  await fetchText(`${server.url}/two`);
  await earlier.eject();
  await earlier.eject();
  t.deepEqual(
    [later, earlier].map(({ interactions }) => interactions.map(({ response }) => response.text())),
    [['1 GET /one'], ['2 GET /two']],
  );
});

test.serial('failing that, loopback goes live, and another host goes to the only cassette or is refused', async (t) => {
  const server = await serve(t);
  const hold = async (cassette) => {
    let release;
    let done;
    await new Promise(
      (started) => (done = cassette.record(() => new Promise((resolve) => started((release = resolve))))),
    );
    return () => (release(), done);
  };
  const first = tape(t);
  const ejectFirst = await hold(first);
  t.is(await fetchText(server.url), '1 GET /');
  t.is((await toNamedHost(server.port)).text, '2 GET /');
  const ejectSecond = await hold(tape(t));
  await t.throwsAsync(toNamedHost(server.port), { code: 'ERR_CASSETTE_AMBIGUOUS', message: /several scopes are open/ });
  await Promise.all([ejectFirst(), ejectSecond()]);
  t.deepEqual(
    first.saved().map(({ request: { uri } }) => uri),
    [`http://api.example.test:${server.port}/`],
  );
});

test.serial('a timer that outlives its stubs is no longer theirs', async (t) => {
  const server = await serve(t);
  const [late] = await useStubs((stubs) => [
    stubs.get('/', { text: 'stubbed' }) && sleep(50).then(() => fetchText(server.url)),
  ]);
  t.is(await late, '1 GET /');
});

const SNAPSHOT = `
  import channels from 'node:diagnostics_channel';
  import EventEmitter from 'node:events';
  import http from 'node:http';
  import https from 'node:https';
  import net from 'node:net';
  import tls from 'node:tls';
  import undici from 'undici';
  const holders = [http, https, net, tls, EventEmitter, http.ClientRequest.prototype, http.Agent.prototype, net.Server.prototype, net.Socket.prototype,
    undici.Client.prototype, Object.getPrototypeOf(undici.Client.prototype)];
  const snapshot = () => [
    globalThis.fetch, undici.getGlobalDispatcher(), ...process.eventNames().map((name) => process.listenerCount(name)),
    ...['undici:request:create', 'undici:client:sendHeaders', 'http.client.request.start'].map((name) => channels.hasSubscribers(name)),
    ...holders.flatMap((holder) => Reflect.ownKeys(holder).map((key) => Object.getOwnPropertyDescriptor(holder, key).value)),
  ];
  const isAsBefore = (before) => snapshot().length === before.length && snapshot().every((value, index) => Object.is(value, before[index]));
`;

test('importing changes nothing, and 1,000 cycles leave no patch, listener or memory', async (t) => {
  const cassette = tape(t);
  cassette.write([
    written('http://127.0.0.1:1/a', 'x'.repeat(20_000)),
    written('http://127.0.0.1:2/b', 'y'.repeat(20_000)),
  ]);
  const { stdout, output } = await runScript(
    `${SNAPSHOT}
    const before = snapshot();
    const { useCassette } = await import('cassette-deck');
    const afterImport = isAsBefore(before);
    let whileOpen;
    const cycle = () => useCassette('tape', { dir: ${JSON.stringify(cassette.dir)}, mode: 'none', requireAllPlayed: true }, async () => {
      whileOpen ??= isAsBefore(before);
      await new Promise((resolve) => http.get('http://127.0.0.1:1/a', (res) => res.resume().on('end', resolve)));
      await (await undici.request('http://127.0.0.1:2/b')).body.text();
    });
    const heapAfter = async (cycles) => {
      for (let count = 0; count < cycles; count++) await cycle();
      // V8 frees dead buffers on another thread after a collection, and the next collection waits for that to end.
      gc();
      gc();
      const { heapUsed, arrayBuffers } = process.memoryUsage();
      return heapUsed + arrayBuffers;
    };
    const start = await heapAfter(500);
    console.log(JSON.stringify({ afterImport, whileOpen, growth: await heapAfter(1000) - start, atEnd: isAsBefore(before) }));
  `,
    { flags: ['--expose-gc'] },
  );
  t.regex(stdout, /^\{/, output);
  const { growth, ...facts } = JSON.parse(stdout);
  t.deepEqual(facts, { afterImport: true, whileOpen: false, atEnd: true });
  t.true(growth < 2_000_000, `the heap grew by ${growth} bytes, where keeping the bodies would take 40 MB`);
});

test('a replayed stream that is left open holds the process until the eject, and no longer', async (t) => {
  const cassette = tape(t);
  cassette.write(
    ['a', 'b', 'c']
      .map((path) => written(`http://127.0.0.1:2/${path}`, 'data: 1\n\n'))
      .map((item) => ({ ...item, response: { ...item.response, open: true } })),
  );
  const { code, output } = await runScript(`
    import { once } from 'node:events';
    import http from 'node:http';
    import http2 from 'node:http2';
    import { useCassette } from 'cassette-deck';
    await useCassette('tape', { dir: ${JSON.stringify(cassette.dir)}, mode: 'none' }, async () => {
      await once(http.get('http://127.0.0.1:2/a'), 'response');
      await once(AbortSignal.timeout(100), 'abort');
      await fetch('http://127.0.0.1:2/b');
      await once(http2.connect('http://127.0.0.1:2').request({ ':path': '/c' }), 'response');
    });
    console.log('ejected');
  `);
  t.deepEqual({ code, output }, { code: 0, output: 'ejected\n' });
});

test('dispatchers that were made and used before the package loaded are intercepted', async (t) => {
  const [server, dir] = [await serve(t), scratch(t)];
  const { output } = await runScript(`
    import { Client, interceptors, Pool } from 'undici';
    const url = ${JSON.stringify(server.url)};
    const dispatchers = [new Client(url).compose(interceptors.retry()), new Pool(url, { connections: 1 })];
    const calls = async () => [await (await fetch(url)).text(), ...await Promise.all(dispatchers.map(async (one, index) => (await one.request({ origin: url, path: '/' + index, method: 'GET' })).body.text()))];
    await calls();
    const { useCassette } = await import('cassette-deck');
    const run = (mode) => useCassette('tape', { dir: ${JSON.stringify(dir)}, mode }, calls);
    console.log(String(await run('all')) === String(await run('none')));
  `);
  t.deepEqual([output, server.requests.length], ['true\n', 6]);
});

test('a copy of undici that can not be found is stopped, and fails the cassette', async (t) => {
  const [server, dir] = [await serve(t), scratch(t)];
  const { output } = await runScript(`
    import { createRequire } from 'node:module';
    const require = createRequire(process.cwd() + '/');
    await fetch('data:,');
    const client = new (require('undici/lib/dispatcher/client.js'))(${JSON.stringify(server.url)});
    for (const path of Object.keys(require.cache)) delete require.cache[path];
    const { useCassette } = require('cassette-deck');
    const send = () => new Promise((resolve) => client.dispatch({ path: '/', method: 'GET' }, { onConnect() {}, onHeaders() {}, onData() {}, onComplete: resolve, onError: resolve }));
    await useCassette('tape', { dir: ${JSON.stringify(dir)}, mode: 'none' }, send).catch((error) => console.log(error.code));
  `);
  t.deepEqual([output, server.requests], ['ERR_CASSETTE_ESCAPED\n', []]);
});
