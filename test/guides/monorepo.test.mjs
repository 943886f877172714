import test from 'ava';
import { Reader, sendJson } from '../support/guides.mjs';
import { serve } from '../support/servers.mjs';

const PIN = 'pin-7391';

test("the monorepo guide keeps cassettes in their packages, under the root's options and their own", async (t) => {
  const server = await serve(t, (req, res) => sendJson(res, req.url === '/users/ann' ? { name: 'Ann' } : [1, 2]));
  const reader = new Reader(t, 'docs/guides/monorepo.md', { replace: { 'https://api.example.com': server.url } });
  await reader.follow('Set up the workspace');
  await reader.follow('Share the options');
  await reader.follow('Record', { env: { SHOP_PIN: PIN } });
  t.deepEqual(
    server.requests.map(({ headers }) => headers['x-shop-pin']),
    [PIN, PIN],
  );
  t.false(reader.read('packages/users/cassettes/test/users.test_js/finds a user.json').includes(PIN));
  t.false(reader.read('packages/orders/cassettes/test/orders.test_js/lists the orders.json').includes(PIN));

  await server.stop();
  await reader.follow('Replay from anywhere');
  t.regex(reader.output, /pass 1\b[^]*pass 2\b/);
  await reader.follow('Check every package');
  await reader.follow('Prune every package, in shards');
  reader.assertFinished();
});
