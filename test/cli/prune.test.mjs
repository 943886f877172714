import { cpSync, mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { deck, project, runNode, runScript } from '../support/processes.mjs';
import { runnerArgs } from '../support/runners.mjs';
import { writeFiles, written } from '../support/scratch.mjs';

const CASSETTE = { format: 1, interactions: [written('http://127.0.0.1:2/')] };
const withSideFile = (file) => ({
  format: 1,
  interactions: [{ ...CASSETTE.interactions[0], response: { status: 200, body: { file } } }],
});
const testFile = (name, body = 't.pass()') =>
  `import test from 'ava';\nimport { useCassette } from 'cassette-deck';\ntest('${name}', (t) => useCassette('${name}', () => ${body}));\n`;
const open = (dir, name) =>
  runScript(`import { useCassette } from 'cassette-deck'; await useCassette('${name}', () => {});`, {
    cwd: dir,
    env: { CASSETTE_USAGE: 'logs' },
  });
const listing = (dir) => readdirSync(join(dir, 'cassettes')).sort();

test('the pooled logs of two ava shards, in two checkouts, show exactly the one orphan', async (t) => {
  const files = {
    'a.test.mjs': testFile('a'),
    'b.test.mjs': testFile('b b'),
    'c.test.mjs': testFile('failing', 't.fail()'),
    'd.test.mjs': testFile('deep/d'),
    ...Object.fromEntries(
      ['a', 'b b', 'failing', 'deep/d', 'orphan'].map((name) => [`cassettes/${name}.json`, CASSETTE]),
    ),
  };
  const dir = project(t, files);
  for (const shard of ['0', '1']) {
    const checkout = project(t, files, ['ava']);
    const { output } = await runNode(runnerArgs('ava'), {
      cwd: checkout,
      env: { CI: 'true', CI_NODE_INDEX: shard, CI_NODE_TOTAL: '2', CASSETTE_USAGE: 'usage' },
    });
    t.regex(output, /1 test passed|2 tests passed|1 test failed/);
    cpSync(join(checkout, 'usage'), join(dir, `shard ${shard}`), { recursive: true });
  }
  const pooled = await deck(dir, 'prune', '--usage', 'shard 0', 'shard 1', '--json');
  t.deepEqual([pooled.code, JSON.parse(pooled.stdout).unused], [1, ['cassettes/orphan.json']]);

  const partial = await deck(dir, 'prune', 'cassettes', '--usage', 'shard 0');
  t.regex(partial.stdout, /3 files unused[^]*A filtered run or a missing shard/);
  t.is(listing(dir).length, 5);

  t.is((await deck(dir, 'prune', '--usage', 'shard 0', '--usage', 'shard 1', 'cassettes', '--delete')).code, 0);
  t.deepEqual(listing(dir), ['a.json', 'b b.json', 'deep', 'failing.json']);
});

test('side files go with their cassette, and files that are no cassettes stay', async (t) => {
  const stray = `gone.${'0'.repeat(32)}.bin`;
  const dir = project(t, {
    'cassettes/used.json': withSideFile('used.bin'),
    'cassettes/used.bin': 'x',
    'cassettes/unused.json': CASSETTE,
    [`cassettes/${stray}`]: 'x',
    'cassettes/notes.txt': 'mine',
    'cassettes/list.json': [],
  });
  await open(dir, 'used');
  t.deepEqual(JSON.parse((await deck(dir, 'prune', '--usage', 'logs', '--json')).stdout).unused, [
    'cassettes/unused.json',
    `cassettes/${stray}`,
  ]);
  writeFiles(dir, { 'cassettes/settings.json': { mine: true } });
  t.is((await deck(dir, 'prune', '--usage', 'logs', '--delete')).code, 1);
  t.deepEqual(listing(dir), [stray, 'list.json', 'notes.txt', 'settings.json', 'used.bin', 'used.json']);
});

test('with no log, a damaged one, or that of another folder, nothing is deleted', async (t) => {
  const dir = project(t, { 'cassettes/a.json': CASSETTE, 'damaged/1.usage': '{"path":' });
  mkdirSync(join(dir, 'empty'));
  await open(dir, 'another');
  for (const usage of [[], ['--usage', 'missing'], ['--usage', 'empty'], ['--usage', 'damaged'], ['--usage', 'logs']]) {
    const { code, stderr } = await deck(dir, 'prune', '--delete', ...usage);
    t.is(code, 2);
    t.regex(stderr, /usage log/);
  }
  t.deepEqual(listing(dir), ['a.json']);
});

test('nothing is deleted after a run that was killed in a test', async (t) => {
  const dir = project(t, { 'cassettes/a.json': CASSETTE, 'cassettes/b.json': CASSETTE });
  await runScript(
    `import { useCassette } from 'cassette-deck'; await useCassette('a', () => process.kill(process.pid, 'SIGKILL'));`,
    { cwd: dir, env: { CASSETTE_USAGE: 'logs' } },
  );
  t.regex((await deck(dir, 'prune', '--usage', 'logs', '--delete')).stderr, /may have been killed/);
  t.deepEqual(listing(dir), ['a.json', 'b.json']);
});

test('nothing is deleted when one shard has no log', async (t) => {
  const dir = project(t, { 'cassettes/a.json': CASSETTE, 'cassettes/b.json': CASSETTE });
  mkdirSync(join(dir, 'empty'));
  await open(dir, 'a');
  t.is((await deck(dir, 'prune', '--usage', 'logs', 'empty', '--delete')).code, 2);
  t.deepEqual(listing(dir), ['a.json', 'b.json']);
});

test('a file that can not be removed is not counted as deleted', async (t) => {
  const held = `require('fs-extra').remove = async () => { throw Object.assign(new Error('held'), { code: 'EBUSY' }); };`;
  const dir = project(t, { 'cassettes/a.json': CASSETTE, 'cassettes/b.json': CASSETTE, 'held.cjs': held }, [
    'fs-extra',
  ]);
  await open(dir, 'a');
  const args = [
    '-r',
    './held.cjs',
    'node_modules/cassette-deck/dist/cli/main.js',
    'prune',
    '--usage',
    'logs',
    '--delete',
  ];
  const { code, stdout } = await runNode(args, { cwd: dir });
  t.is(code, 1);
  t.regex(stdout, /Deleted 0 unused files/);
});
