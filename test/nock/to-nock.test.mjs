import { gzipSync } from 'node:zlib';
import test from 'ava';
import { useStubs } from 'cassette-deck';
import { toNock } from 'cassette-deck/nock';
import { ALL_BYTES, fetchText, request } from '../support/clients.mjs';
import { tape } from '../support/scratch.mjs';
import { serve } from '../support/servers.mjs';

test('toNock puts removed values back, from the path and from a header', async (t) => {
  const [server, cassette] = [await serve(t, (req, res) => res.end(req.headers.authorization)), tape(t)];
  const send = (token) => fetchText(`${server.url}/tokens/${token}`, { headers: { Authorization: `Bearer ${token}` } });
  await cassette.record(() => send('recorded-token-0123456789'));
  t.is(await useStubs(async () => (await toNock('tape', { dir: cassette.dir }), send('dummy'))), 'Bearer dummy');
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
