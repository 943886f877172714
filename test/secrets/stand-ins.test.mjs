import http from 'node:http';
import { text } from 'node:stream/consumers';
import test from 'ava';
import { get, inTurn, post } from '../support/requests.mjs';
import { tape } from '../support/scratch.mjs';
import { serve } from '../support/servers.mjs';

const REFUSED = { code: 'ERR_CASSETTE_STAND_IN', message: /CASSETTE_MODE=all/ };
const bearer = (token) => ({ authorization: `Bearer ${token}` });

function issuer(req, res, body) {
  res.end(
    req.url === '/login' ? `dummy-issued-token-for-${JSON.parse(body).user}` : req.headers.authorization?.slice(-3),
  );
}

async function recordLogin(t) {
  const [server, cassette] = [await serve(t, issuer), tape(t)];
  const login = (user = 'ann') => post(`${server.url}/login`, { user });
  await cassette.record(async () => get(`${server.url}/me`, { headers: bearer(await login()) }));
  return { server, cassette, login };
}

const WAYS = {
  'a header': (url, token) => get(url, { headers: bearer(token) }),
  'a header that is set late': (url, token) =>
    new Promise((resolve, reject) => {
      const request = http.request(url, (response) => resolve(text(response))).on('error', reject);
      setImmediate(() => request.setHeader('x-session', token).end());
    }),
  'Basic auth': (url, token) => get(url, { headers: { authorization: `Basic ${btoa(`ann:${token}`)}` } }),
  'the query': (url, token) => get(`${url}?of=${token}`),
  'the body': (url, token) => post(url, { of: token }),
};

for (const [way, call] of Object.entries(WAYS)) {
  test(`a stand-in in ${way} is not sent, even if the code catches the error`, async (t) => {
    const { server, cassette, login } = await recordLogin(t);
    const before = cassette.text();
    for (const mode of ['new_episodes', 'update']) {
      const run = async () => call(`${server.url}/new`, await login()).catch(() => {});
      await t.throwsAsync(cassette.use({ mode }, run), REFUSED);
    }
    t.deepEqual([server.requests.length, cassette.text()], [2, before]);
  });
}

test('a stand-in that a client kept from another cassette is not sent', async (t) => {
  const { server, cassette, login } = await recordLogin(t);
  const token = await cassette.replay(() => login());
  await t.throwsAsync(
    tape(t).record(() => WAYS['a header'](server.url, token)),
    REFUSED,
  );
  t.is(server.requests.length, 2);
});

test('requests that differ only in an issued token get their own replies in any order', async (t) => {
  const { server, cassette, login } = await recordLogin(t);
  const visit = (order) => async () => {
    const tokens = await inTurn(['ann', 'bob'], login);
    return inTurn(order, (index) => get(`${server.url}/me`, { headers: bearer(tokens[index]) }));
  };
  await cassette.record(visit([0, 1]));
  t.deepEqual(await cassette.replay(visit([1, 0])), ['bob', 'ann']);
});
