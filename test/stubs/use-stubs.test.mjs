// The scope that holds the stubs: its history, its failures and its eject.
import test from 'ava';
import { ANY, useStubs } from 'cassette-deck';
import { CLIENTS, request } from '../support/clients.mjs';
import { serve } from '../support/servers.mjs';
import { HIT, ORIGIN, post } from '../support/stubs.mjs';

for (const [client, sendTo] of Object.entries(CLIENTS)) {
  const send = (path, options) => sendTo(path.startsWith('/') ? ORIGIN + path : path, options);

  test(`${client}: the history has errors too, and leaves out what is ignored`, async (t) => {
    const server = await serve(t);
    await useStubs({ ignore: [server.url] }, async (stubs) => {
      stubs.get(ANY, [{ error: 'ECONNRESET' }, HIT]);
      await t.throwsAsync(send('/a'));
      t.is((await send(server.url)).text, '1 GET /');
      await send('/b');
      t.deepEqual(
        stubs.calls.map(({ request: { uri }, response, error }) => [uri.slice(-2), response?.status, error?.code]),
        [
          ['/a', undefined, 'ECONNRESET'],
          ['/b', 200, undefined],
        ],
      );
    });
  });
}

test('a miss lists each stub with why it did not match, and fails the scope though it was caught', async (t) => {
  const { message } = await t.throwsAsync(
    useStubs(async (stubs) => {
      stubs.get('/orders');
      stubs.post('/users');
      stubs.post('/orders', {}, { headers: { 'x-shop': '7' } });
      await request(`${ORIGIN}/orders?api_key=hunter2`, post()).catch(() => {});
    }),
    { code: 'ERR_CASSETTE_MISS' },
  );
  t.true(
    message.startsWith(`No stub matches
  POST ${ORIGIN}/orders?api_key=<redacted>

The stubs, latest first:
  POST /orders: the header x-shop is missing
  POST /users: the path differs
  GET /orders: the method differs
`),
    message,
  );
});

test('requireAllCalled names the stubs that were not', async (t) => {
  await t.throwsAsync(
    useStubs({ requireAllCalled: true }, async (stubs) => {
      stubs.get('/a');
      stubs.get('/b');
      await request(`${ORIGIN}/a`);
    }),
    { code: 'ERR_CASSETTE_UNCALLED', message: /1 of 2[^]*GET \/b\n/ },
  );
});

test.serial('stubs opened without a callback stay in until they are ejected', async (t) => {
  const server = await serve(t);
  const stubs = await useStubs();
  stubs.get('/', HIT);
  t.is((await request(server.url)).text, 'hit');
  await stubs.eject();
  t.is((await request(server.url)).text, '1 GET /');
  t.throws(() => stubs.get('/'), { code: 'ERR_CASSETTE_EJECTED' });
});
