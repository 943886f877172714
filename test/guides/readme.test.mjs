import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { assertPrinted, Reader, sendJson } from '../support/guides.mjs';
import { ROOT } from '../support/processes.mjs';
import { serve } from '../support/servers.mjs';

const PLAIN_TEST = `import assert from 'node:assert';
import { test } from 'node:test';
test('finds a user', async () => assert.equal((await (await fetch(process.env.API + '/?nonce=' + Math.random())).json()).name, 'Ann'));`;

test("the README's first steps take an unchanged suite offline", async (t) => {
  const server = await serve(t, (req, res) => sendJson(res, { name: 'Ann' }));
  const reader = new Reader(t, 'README.md', { env: { API: server.url } });
  const [, line] = readFileSync(join(ROOT, 'README.md'), 'utf8').match(/^\| node:test \| `(.*?)`/m);
  reader.write({
    'cassette-deck.config.json': { ignoreLocalhost: false },
    'package.json': { scripts: { test: `node ${line} --test` } },
    'user.test.mjs': PLAIN_TEST,
  });
  const [install, , runs] = reader.blocks.filter(({ section }) => section === 'Get started');
  const summary = reader.blocks.find(({ section }) => section === 'Your first recording');
  const [record, replay, update, all] = runs.code.split('\n');
  await reader.type(install.code);
  await reader.type(record);
  assertPrinted(t, reader.output, summary.code);
  t.is(server.requests.length, 1);

  reader.write({ 'user.test.mjs': PLAIN_TEST.replace("'/?nonce=' + Math.random()", "'/fixed'") });
  await reader.type(update);
  await reader.type(update);
  t.is(server.requests.length, 2);
  await reader.type(all);
  t.is(server.requests.length, 3);

  await server.stop();
  await reader.type(replay);
  t.regex(reader.output, /pass 1\b/);
});
