import { join } from 'node:path';
import test from 'ava';
import { Reader, sendJson } from '../support/guides.mjs';
import { serve } from '../support/servers.mjs';

function api(req, res) {
  if (req.url === '/status') res.end('All systems are up\n');
  else if (req.url === '/users/ann') sendJson(res, { name: 'Ann' });
  else sendJson(res, {}, 404);
}

test('the command-line guide records a Node child and curl over HTTPS, and replays both', async (t) => {
  const server = await serve(t, api, { kind: 'https' });
  const reader = new Reader(t, 'docs/guides/cli.md', { replace: { 'https://api.example.com': server.url } });
  reader.write({ 'ca.pem': server.cert });
  const env = { NODE_EXTRA_CA_CERTS: join(reader.dir, 'ca.pem') };
  await reader.follow('Set up the project');
  await reader.follow('Record a Node program', { env });
  await reader.follow('Record any other program', { env });
  t.deepEqual(
    server.requests.map(({ url }) => url),
    ['/users/ann', '/users/nobody', '/status'],
  );

  await server.stop();
  await reader.follow('Replay both');
  t.regex(reader.output, /pass 2\b/);
  await reader.follow('When the program sends something new', { exitCode: 1 });
  reader.assertFinished();
});
