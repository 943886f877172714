// Which scope a request belongs to.
import http from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import test from 'ava';
import { readCassette, useCassette, useStubs, withoutCassette } from 'cassette-deck';
import superagent from 'superagent';
import { Agent, request as undiciRequest } from 'undici';
import { fetchText, request } from '../support/clients.mjs';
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
  let late;
  const ejected = useStubs((stubs) => {
    stubs.get('/', { text: 'stubbed' });
    late = sleep(50).then(async () => {
      await ejected;
      return fetchText(server.url);
    });
  });
  await ejected;
  t.is(await late, '1 GET /');
});
