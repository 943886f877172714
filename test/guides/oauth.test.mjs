import { join } from 'node:path';
import test from 'ava';
import { Reader, sendJson } from '../support/guides.mjs';
import { serve } from '../support/servers.mjs';

const SECRET = 'u8Kq2Zr41Lm90XvB3nT6yWd2';
const SIGNATURE = 'Jx4Tn8Qw1Ze7Rb5Yc3Vm9Lk2Hd6Gs0Pf8Ua4Io7Ny1E';
const WEEK = 7 * 24 * 3600 * 1000;

/** Recording a week ago leaves a token that has expired by the time of the replay. */
const A_WEEK_AGO = `const Real = Date;
const now = () => Real.now() - ${WEEK};
globalThis.Date = class extends Real {
  static now = now;
  constructor(...args) { super(...(args.length > 0 ? args : [now()])); }
};`;

function tokenIssuedAt(time) {
  const parts = [{ alg: 'HS256' }, { sub: 'shop-tests', exp: Math.floor(time / 1000) + 3600 }];
  return [...parts.map((part) => Buffer.from(JSON.stringify(part)).toString('base64url')), SIGNATURE].join('.');
}

test('the OAuth guide saves no secret, and replays one test alone after its token has expired', async (t) => {
  let token = tokenIssuedAt(Date.now() - WEEK);
  const auth = await serve(t, (req, res, body) => {
    if (!String(body).includes(SECRET)) return sendJson(res, {}, 401);
    sendJson(res, { access_token: token, token_type: 'Bearer' });
  });
  const api = await serve(t, (req, res) => {
    if (req.headers.authorization !== `Bearer ${token}`) return sendJson(res, {}, 401);
    sendJson(res, req.url === '/account' ? { plan: 'basic' } : ['lamp', 'desk']);
  });
  const reader = new Reader(t, 'docs/guides/oauth.md', {
    replace: { 'https://auth.example.com': auth.url, 'https://api.example.com': api.url },
    env: { CLIENT_SECRET: SECRET },
  });
  await reader.follow('Set up the project');
  await reader.follow('Share the login, and keep its token fresh');
  reader.write({ 'a-week-ago.cjs': A_WEEK_AGO });
  const NODE_OPTIONS = `--require "${join(reader.dir, 'a-week-ago.cjs')}"`;
  await reader.follow('Record, and check for secrets', { env: { NODE_OPTIONS } });
  t.is(auth.requests.length, 1);
  const names = ['login', 'test/shop.test_js/reads the account', 'test/shop.test_js/lists the orders'];
  for (const name of names) t.notRegex(reader.read(`cassettes/${name}.json`), new RegExp(`${SECRET}|${SIGNATURE}`));

  await reader.follow('Replay one test, with no secret');
  t.regex(reader.output, /pass 1\b/);
  t.deepEqual([auth.requests.length, api.requests.length], [1, 2]);

  reader.edit('cassette-deck.config.mjs', 'clock: true', 'clock: false');
  await reader.follow('Replay one test, with no secret', { exitCode: 1 });
  t.regex(reader.output, /The token has expired/);
  reader.edit('cassette-deck.config.mjs', 'clock: false', 'clock: true');

  token = tokenIssuedAt(Date.now());
  await reader.follow('Add a test');
  t.deepEqual(
    api.requests.map(({ url }) => url),
    ['/account', '/orders', '/wishes'],
  );

  await Promise.all([auth.stop(), api.stop()]);
  await reader.follow('Run on CI');
  t.regex(reader.output, /pass 3\b/);
  reader.assertFinished();
});
