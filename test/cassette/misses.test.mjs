import test from 'ava';
import { CassetteError, CassetteMissError, useStubs } from 'cassette-deck';
import got from 'got';
import { fetchText, request } from '../support/clients.mjs';
import { setEnv } from '../support/environment.mjs';
import { tape, written } from '../support/scratch.mjs';
import { serve } from '../support/servers.mjs';

const URL = 'http://127.0.0.1:2';
const post = (url, json) => fetchText(url, { method: 'POST', body: JSON.stringify(json) });

test('a miss names the nearest recording, the field, both values and the fix', async (t) => {
  const [server, cassette] = [await serve(t), tape(t, { matchOn: ['method', 'uri', 'body'] })];
  await cassette.use(async () => {
    await fetchText(`${server.url}/health`);
    await post(`${server.url}/graphql`, { query: 'search', variables: { page: 1 } });
    await post(`${server.url}/graphql`, { query: 'user', variables: { id: 7 } });
  });
  const error = await t.throwsAsync(
    cassette.use(() => post(`${server.url}/graphql`, { query: 'search', variables: { page: 2 } })),
    { instanceOf: CassetteMissError },
  );
  t.true(error instanceof CassetteError);
  t.is(
    error.message,
    `No recording in ${cassette.path} matches
  POST ${server.url}/graphql

The nearest, number 2 of 3, differs in its body:
  variables.page   recorded 1, sent 2

To record it, run with CASSETTE_MODE=new_episodes.\nIf the code has not changed, learn what varies with: npx cassette-deck test --learn -- npm test`,
  );
});

test('a recording that is used up says so, and how to repeat it', async (t) => {
  const cassette = tape(t);
  cassette.write([written(`${URL}/`)]);
  await t.throwsAsync(
    cassette.use(async () => [await fetchText(URL), await fetchText(URL)]),
    { message: /already played[^]*allowRepeats: true/ },
  );
});

test.serial('a missing file on CI gives its path, the reason and how to record', async (t) => {
  setEnv(t, { CI: 'true' });
  const cassette = tape(t);
  const { message } = await t.throwsAsync(
    cassette.use(() => fetchText(URL)),
    { code: 'ERR_CASSETTE_MISS' },
  );
  t.true(message.startsWith(`The cassette ${cassette.path} does not exist`));
  t.regex(message, /none, because this is CI, which forbids recording.\nTo record it, run with CASSETTE_MODE=once/);
});

test("neither a catch nor a client's retries hide a miss", async (t) => {
  const cassette = tape(t);
  await t.throwsAsync(
    cassette.replay(() => fetch(URL).catch(() => 'hidden')),
    { instanceOf: CassetteMissError },
  );
  await t.throwsAsync(
    cassette.replay(() =>
      got(URL, { retry: { limit: 2, errorCodes: ['ERR_CASSETTE_MISS'], backoffLimit: 1, noise: 0 } }),
    ),
    { instanceOf: CassetteMissError },
  );
  await t.throwsAsync(
    cassette.replay(() => fetch(URL).catch(() => Promise.reject(new Error('wrapped')))),
    { instanceOf: CassetteMissError },
  );
});

test('with allowMisses a caught miss passes, and one that is not caught is still the miss itself', async (t) => {
  const cassette = tape(t, { allowMisses: true });
  t.is(await cassette.replay(() => fetch(URL).catch(({ cause }) => cause.code)), 'ERR_CASSETTE_MISS');
  await t.throwsAsync(
    cassette.replay(() => fetch(URL)),
    { instanceOf: CassetteMissError },
  );
});

test('a miss shows no secret', async (t) => {
  const cassette = tape(t, { matchOn: ['uri', 'headers', 'body'], placeholders: { ACCOUNT: 'account-7731' } });
  cassette.write([
    { request: { method: 'POST', uri: `${URL}/?page=1`, body: { json: { note: 'a' } } }, response: { status: 200 } },
  ]);
  const token = 'dummy-token-0123456789';
  const send = () =>
    fetch(`${URL}/?page=2&api_key=hunter2&who=account-7731`, {
      method: 'POST',
      headers: { Authorization: `Bearer ${token}` },
      body: JSON.stringify({ note: token, password: 'swordfish' }),
    });
  const { message } = await t.throwsAsync(cassette.replay(send));
  t.regex(message, /page +recorded "1", sent "2"/);
  t.notRegex(message, /hunter2|account-7731|dummy-token|swordfish/);
});

test('a miss shows no token of the header in the path, or of a call long before', async (t) => {
  const [server, cassette] = [await serve(t), tape(t, { allowRepeats: true, onStale: 'allow' })];
  const token = 'dummy-token-0123456789';
  const headers = { Authorization: `Bearer ${token}` };
  t.notRegex((await t.throwsAsync(useStubs(() => request(`${URL}/${token}`, { headers })))).message, /dummy-token/);
  await cassette.record(() => fetchText(server.url));
  const { message } = await t.throwsAsync(
    cassette.replay(async () => {
      for (let count = 0; count < 150; count++) await fetchText(server.url, count === 0 ? { headers } : {});
      await fetchText(`${server.url}/revoke/${token}`);
    }),
  );
  t.regex(message, /revoke\/<redacted/);
});

test('a miss in which only a loopback port differs says what to do about a random one', async (t) => {
  const cassette = tape(t);
  cassette.write([written('http://127.0.0.1:3/')]);
  await t.throwsAsync(
    cassette.replay(() => fetch(URL)),
    { message: /app under test, set ignoreLocalhost/ },
  );
});

test('a placeholder makes a part of the path replay', async (t) => {
  const [server, cassette] = [await serve(t), tape(t)];
  const order = (id) => [{ placeholders: { ORDER: id } }, () => fetchText(`${server.url}/orders/${id}`)];
  await cassette.record(order('first-id')[1]);
  await t.throwsAsync(cassette.replay(order('other-id')[1]), {
    message: /differs in its path/,
  });
  await cassette.record(...order('first-id'));
  t.is(await cassette.replay(...order('other-id')), '2 GET /orders/other-id');
});

test('a miss does not advise volatile for a number, words or a query', async (t) => {
  const [server, cassette] = [await serve(t), tape(t, { onStale: 'fail' })];
  const post = (value) => fetch(server.url, { method: 'POST', body: JSON.stringify({ value }) });
  await cassette.record(async () => (await post('Say hello')).text());
  const advisesVolatile = async (value) => {
    const { message } = await t.throwsAsync(cassette.replay(() => post(value)));
    return message.includes('volatile');
  };
  t.false(await advisesVolatile(41));
  t.false(await advisesVolatile('Say goodbye'));
  t.false(await advisesVolatile('{ me { id } }'));
});
