import test from 'ava';
import { PASS_THROUGH, useStubs } from 'cassette-deck';
import { fetchText } from '../support/clients.mjs';
import { tape } from '../support/scratch.mjs';
import { serve } from '../support/servers.mjs';

const ORIGIN = 'http://127.0.0.1:2';

test('three URLs get three replies, and each is called once', (t) =>
  useStubs(async (stubs) => {
    const names = ['a', 'b', 'c'];
    const each = names.map((name) => stubs.get(`/${name}`, { text: name.toUpperCase() }));
    t.deepEqual(await Promise.all(names.map((name) => fetchText(`${ORIGIN}/${name}`))), ['A', 'B', 'C']);
    t.deepEqual(
      each.map(({ calls }) => calls.length),
      [1, 1, 1],
    );
  }));

test('the first call replays from a cassette, the second is a stubbed 500, and the cassette holds only the first', async (t) => {
  const [server, cassette] = [await serve(t), tape(t)];
  const run = () =>
    useStubs(async (stubs) => {
      stubs.get('/user', [PASS_THROUGH, { status: 500 }]);
      return [await fetchText(`${server.url}/user`), (await fetch(`${server.url}/user`)).status];
    });
  t.deepEqual([await cassette.record(run), await cassette.replay(run)], Array(2).fill(['1 GET /user', 500]));
  t.deepEqual([cassette.saved().length, server.requests.length], [1, 1]);
});

test('a retry loop meets a reset, then a body that is not JSON, then a good reply', (t) =>
  useStubs(async (stubs) => {
    stubs.get('/report', [{ error: 'ECONNRESET' }, { text: '<html>' }, { json: { ready: true } }]);
    const outcomes = [];
    while (outcomes.length < 3)
      outcomes.push(
        await fetch(`${ORIGIN}/report`)
          .then((response) => response.json())
          .catch((error) => error.cause?.code ?? error.name),
      );
    t.deepEqual(outcomes, ['ECONNRESET', 'SyntaxError', { ready: true }]);
  }));

test('what no stub answers goes to the cassette, and a miss in both explains both', async (t) => {
  const [server, cassette] = [await serve(t), tape(t)];
  const get = (path) => () => useStubs((stubs) => stubs.get('/stubbed') && fetchText(server.url + path));
  t.is(await cassette.record(get('/real')), '1 GET /real');
  await t.throwsAsync(cassette.replay(get('/other')), { message: /No stub matches[^]*No recording in/ });
});
