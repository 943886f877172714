import { existsSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { assertPrinted, Reader, sendJson } from '../support/guides.mjs';
import { serve } from '../support/servers.mjs';
import { runWorkflow } from '../support/workflows.mjs';

const TOKEN = 'q7Zr41Lm90XvB3nT6yWd28Hc';
const USED = 'cassettes/test/users.test_js/finds a user.json';
const UNUSED = 'cassettes/test/users.test_js/an old title.json';

test('the CI guide verifies live, replays in shards, and prunes just what no shard used', async (t) => {
  const user = { id: 1, name: 'Ann' };
  const server = await serve(t, (req, res) => {
    if (req.headers.authorization !== `Bearer ${TOKEN}`) return sendJson(res, {}, 401);
    sendJson(res, req.url === '/users/ann' ? user : ['lamp', 'desk']);
  });
  const reader = new Reader(t, 'docs/guides/ci.md', { replace: { 'https://api.example.com': server.url } });
  await reader.follow('Set up the project');
  await reader.follow('Record on your own machine', { env: { API_TOKEN: TOKEN } });

  // The guide's last section comes first here, since it needs the server.
  const [workflow, drift] = ['yaml', 'text'].map((language) =>
    reader.take('Verify against the real API every night', language),
  );
  reader.write({ 'verify.yml': workflow });
  user.id = 'u-1';
  const night = await runWorkflow(reader, 'verify.yml', { SANDBOX_API_TOKEN: TOKEN });
  t.is(night.code, 1);
  t.regex(night.output, /pass 1\b[^]*fail 1\b/);
  assertPrinted(t, night.output, drift);

  await server.stop();
  await reader.follow('Replay, check and prune on every push');
  reader.write({ [UNUSED]: reader.read(USED) });
  const push = await runWorkflow(reader, '.github/workflows/test.yml');
  t.is(push.code, 1);
  t.regex(push.output, /pass 1\b[^]*pass 1\b[^]*Checked 3 cassettes[^]*an old title\.json\s+1 file unused/);

  await reader.follow('Find unused cassettes', { exitCode: 1 });
  t.regex(reader.output, /an old title\.json\s+1 file unused/);
  await reader.follow('Remove unused cassettes');
  t.deepEqual(
    [USED, UNUSED].map((path) => existsSync(join(reader.dir, path))),
    [true, false],
  );
  reader.assertFinished();
});
