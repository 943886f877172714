// Interceptors belong to the scope in which they were made.
import { EventEmitter, once } from 'node:events';
import test from 'ava';
import { useStubs } from 'cassette-deck';
import { nock } from 'cassette-deck/nock';
import { CLIENTS, fetchText } from '../support/clients.mjs';
import { tape } from '../support/scratch.mjs';
import { serve } from '../support/servers.mjs';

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

test.serial('outside every scope, nock says where it belongs', (t) => {
  t.throws(() => nock(ORIGIN), { code: 'ERR_CASSETTE_NO_SCOPE' });
});
