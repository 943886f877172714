import { EventEmitter, once } from 'node:events';
import { gzipSync } from 'node:zlib';
import test from 'ava';
import { useStubs } from 'cassette-deck';
import { nock, toNock } from 'cassette-deck/nock';
import { ALL_BYTES, CLIENTS, fetchText, request } from '../support/clients.mjs';
import { samePhases } from '../support/phases.mjs';
import { tape } from '../support/scratch.mjs';
import { serve, serveProxy } from '../support/servers.mjs';
import { TRANSPORTS } from '../support/transports.mjs';

const ORIGIN = 'http://127.0.0.1:2';

const meeting = new EventEmitter();
const bothHaveMocked = Promise.all([once(meeting, 'Ann'), once(meeting, 'Bob')]);

for (const name of ['Ann', 'Bob']) {
  test(`two concurrent tests mock one URL differently: ${name}`, (t) =>
    useStubs(async () => {
      nock(ORIGIN).get('/me').twice().reply(200, { name });
      meeting.emit(name);
      await bothHaveMocked;
      for (const send of Object.values(CLIENTS)) t.is((await send(`${ORIGIN}/me`)).text, JSON.stringify({ name }));
    }));
}

for (const [client, send] of Object.entries(CLIENTS)) {
  test(`${client}: nock answers first and is not recorded, and the rest goes to the cassette`, async (t) => {
    const [server, cassette] = [await serve(t), tape(t)];
    const run = async () => {
      nock(server.url)
        .post('/a', { n: 1 })
        .query({ q: 'x' })
        .reply(201, 'mocked')
        .get('/broken')
        .replyWithError(Object.assign(new Error('cut'), { code: 'ECONNRESET' }));
      const post = async (n) =>
        (
          await send(`${server.url}/a?q=x`, {
            method: 'POST',
            headers: { 'Content-Type': 'application/json' },
            body: JSON.stringify({ n }),
          })
        ).text;
      await t.throwsAsync(send(`${server.url}/broken`), { code: 'ECONNRESET' });
      return [await post(2), await post(1)];
    };
    t.deepEqual(
      [await cassette.record(run), await cassette.replay(run)],
      Array(2).fill(['1 POST /a?q=x {"n":2}', 'mocked']),
    );
    t.is(cassette.saved().length, 1);
  });
}

test('an interceptor that went uncalled fails its scope, and is gone afterwards', async (t) => {
  const server = await serve(t);
  await t.throwsAsync(
    useStubs(() => void nock(server.url).persist().get('/never').reply(200).get('/maybe').optionally().reply(200)),
    { code: 'ERR_CASSETTE_UNCALLED', message: /GET http:.*\/never\n\n/ },
  );
  t.is(await fetchText(`${server.url}/never`), '1 GET /never');
});

test('a miss lists the interceptors that did not match', async (t) => {
  await t.throwsAsync(
    useStubs(() => nock(ORIGIN).get('/me').reply(200).get('/you').reply(200) && fetch(`${ORIGIN}/me?x=1`)),
    {
      message:
        /^Nothing answers\n.*\n\nThese nock interceptors did not match it:\n {2}GET http:\/\/127.0.0.1:2\/me: the method and the path agree.*\n {2}GET http:\/\/127.0.0.1:2\/you\n/,
    },
  );
});

test('toNock puts removed values back, from the path and from a header', async (t) => {
  const [server, cassette] = [await serve(t, (req, res) => res.end(req.headers.authorization)), tape(t)];
  const send = (token) => fetchText(`${server.url}/tokens/${token}`, { headers: { Authorization: `Bearer ${token}` } });
  await cassette.record(() => send('recorded-token-0123456789'));
  t.is(await useStubs(async () => (await toNock('tape', { dir: cassette.dir }), send('dummy'))), 'Bearer dummy');
});

test.serial('outside every scope, nock says where it belongs', (t) => {
  t.throws(() => nock(ORIGIN), { code: 'ERR_CASSETTE_NO_SCOPE' });
});

test.serial('toNock gives real nock scopes that serve a cassette', async (t) => {
  const server = await serve(t, (req, res, body) =>
    req.url === '/gzip'
      ? res.writeHead(200, { 'Content-Encoding': 'gzip' }).end(gzipSync('unzipped'))
      : res.end(body.length > 0 ? body : ALL_BYTES),
  );
  const cassette = tape(t);
  const post = (n) =>
    fetchText(`${server.url}/echo`, {
      method: 'POST',
      headers: { 'Content-Type': 'application/json' },
      body: `{ "n": ${n} }`,
    });
  await cassette.record(async () => [
    await request(`${server.url}/bytes?api_key=real`),
    await fetchText(`${server.url}/gzip`),
    await post(1),
    await post(2),
  ]);
  await server.stop();

  const scopes = await toNock('tape', { dir: cassette.dir });
  t.deepEqual(
    [await post(2), await post(1), await fetchText(`${server.url}/gzip`)],
    ['{ "n": 2 }', '{ "n": 1 }', 'unzipped'],
  );
  t.deepEqual(
    scopes.map((scope) => scope.isDone()),
    [false, true, true, true],
  );
  t.deepEqual((await request(`${server.url}/bytes?api_key=dummy`)).body, ALL_BYTES);
  await t.throwsAsync(toNock('missing', { dir: cassette.dir }), { message: /does not exist/ });
});

test.serial('with allowRepeats, toNock repeats the last recording of each request', async (t) => {
  const [server, cassette] = [await serve(t), tape(t)];
  const sendAll = async (...bodies) => {
    const replies = [];
    for (const body of bodies) replies.push(await fetchText(server.url, { method: 'POST', body }));
    return replies;
  };
  await cassette.record(() => sendAll('a', 'b', 'a'));
  await server.stop();
  await useStubs(async () => {
    await toNock('tape', { dir: cassette.dir, allowRepeats: true });
    t.deepEqual(await sendAll('a', 'a', 'a', 'b', 'b'), [
      '1 POST / a',
      '3 POST / a',
      '3 POST / a',
      '2 POST / b',
      '2 POST / b',
    ]);
  });
});

for (const name of [
  'node:https, through a proxy',
  'node:https, with a client certificate',
  'undici 7 Client',
  'node:http2 over TLS',
]) {
  test.serial(`with nock loaded, a cassette still holds trailers and raw headers over ${name}`, async (t) => {
    const { kind, proxied, send } = TRANSPORTS[name];
    const server = await serve(
      t,
      (req, res) => {
        res.writeHead(200, { 'x-ODD': 'case' }).write(ALL_BYTES);
        res.addTrailers({ 'X-Sum': '42' });
        res.end();
      },
      { kind },
    );
    server.proxy = proxied && (await serveProxy(t));
    const cassette = tape(t);
    const run = () => (nock(server.url).get('/other').optionally().reply(200), send(server, { path: '/' }));
    const recorded = await cassette.record(run);
    t.is(recorded.trailers[1], '42');
    t.deepEqual(await cassette.replay(run), recorded);
    t.deepEqual([server.requests.length, server.proxy?.connections], [1, proxied ? 1 : undefined]);
  });
}

test.serial('with nock loaded, fetch follows a recorded redirect', async (t) => {
  const server = await serve(t, (req, res) =>
    req.url === '/a' ? res.writeHead(302, { Location: '/b' }).end() : res.end('there'),
  );
  const { seen } = await samePhases(t, server, () =>
    fetch(`${server.url}/a`).then(async (response) => [response.url, await response.text()]),
  );
  t.deepEqual(seen, [`${server.url}/b`, 'there']);
});
