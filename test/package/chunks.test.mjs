// The built package is ordinary files, of which a few load on first use.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { projectWithCopy } from '../support/installed.mjs';
import { runNode } from '../support/processes.mjs';
import { written } from '../support/scratch.mjs';
import { serve } from '../support/servers.mjs';

const LAZY = /(?:bun-deno|drift|foreign|proxy)\.js$/;

test('a run loads the code for verify, the proxy and other formats only when it uses them', async (t) => {
  const { url } = await serve(t, (req, res) => res.end('ok'));
  const cwd = projectWithCopy(t, { 'cassettes/old.yml': 'version: 1\ninteractions: []\n' }, []);
  const chunksFor = async (args) => {
    const source = `require('cassette-deck').useCassette(${args}).then(() =>
      console.log(Object.keys(require.cache).flatMap((path) => ${LAZY}.exec(path) ?? []).join()))`;
    return (await runNode(['-e', source], { cwd })).output.trim();
  };
  t.is(await chunksFor(`'a', () => fetch('${url}')`), '');
  t.is(await chunksFor(`'a', { mode: 'verify' }, () => fetch('${url}')`), 'drift.js');
  t.is(await chunksFor(`'a', (cassette) => cassette.proxy()`), 'proxy.js');
  t.is(await chunksFor(`'old.yml', () => {}`), 'foreign.js');
});

test('a run that only replays loads no code for recording or for messages', async (t) => {
  const interactions = [written('http://127.0.0.1:2/')];
  const cwd = projectWithCopy(t, { 'cassettes/a.json': { format: 3, interactions } }, []);
  const chunksFor = async (path) => {
    const source = `require('cassette-deck').useCassette('a', () => fetch('http://127.0.0.1:2${path}')).catch(() => {}).then(() =>
      console.log(Object.keys(require.cache).flatMap((path) => /(?:beyond-replay|generated)\\.js$/.exec(path) ?? []).join()))`;
    return (await runNode(['-e', source], { cwd })).output.trim();
  };
  t.is(await chunksFor('/'), '');
  t.is(await chunksFor('/other'), 'beyond-replay.js');
});

test("loading a chunk in the middle of a test touches none of that test's stubs", async (t) => {
  const { url } = await serve(t, (req, res) => res.end('ok'));
  const source = `import fs from 'node:fs'; import assert from 'node:assert'; import test from 'node:test';
    import { testCassette } from 'cassette-deck';
    test('it', async ({ mock }) => {
      const stubs = ['readFileSync', 'openSync'].map((name) => mock.method(fs, name, () => 'fixture'));
      await testCassette({ mode: 'verify' });
      await fetch('${url}');
      assert.deepEqual(stubs.map((stub) => stub.mock.callCount()), [0, 0]);
      mock.restoreAll();
    });`;
  const cassettes = { 'cassettes/a_mjs/it.json': { format: 1, interactions: [written(`${url}/`)] } };
  const cwd = projectWithCopy(t, { 'a.mjs': source, ...cassettes }, []);
  const { code, output } = await runNode(['--import', 'cassette-deck/node-test', 'a.mjs'], { cwd });
  t.is(code, 0, output);
  t.is(JSON.parse(readFileSync(join(cwd, 'cassettes/a_mjs/it.json'))).interactions.length, 1);
});
