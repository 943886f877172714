// The package from outside the checkout: its entries, its types, its command, and each test runner.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { bin, installedProject } from '../support/installed.mjs';
import { run, runNode } from '../support/processes.mjs';
import { writeFiles, written } from '../support/scratch.mjs';
import { serve } from '../support/servers.mjs';

let app;
test.before(async (t) => {
  t.timeout(900_000);
  app = await installedProject(['ava', 'vitest', '@types/node']);
});
test.after.always(() => app?.remove());

/** A project of its own inside the app, so that it has its own cassettes and finds the installed package. */
function subproject(name, files) {
  writeFiles(join(app.dir, name), { 'package.json': { name }, ...files });
  return join(app.dir, name);
}

test.serial('ESM and CommonJS have the same exports and one state, and only the subpath loads nock', async (t) => {
  const cwd = subproject('entries', {
    'main.mjs': `
      import { createRequire } from 'node:module';
      import * as esm from 'cassette-deck';
      const require = createRequire(import.meta.url);
      const cjs = require('cassette-deck');
      const loaded = () => Object.keys(require.cache).map((path) => /node_modules.([^/]+)/.exec(path)[1]);
      console.log([...new Set(loaded())].join());
      console.log(Object.keys(esm).join(), Object.keys(cjs).length, Object.keys(esm).every((name) => esm[name] === cjs[name]));
      const { nock } = await import('cassette-deck/nock');
      await cjs.useStubs(async () => {
        nock('http://127.0.0.1:2').get('/').reply(200, 'mocked');
        console.log(await (await fetch('http://127.0.0.1:2')).text(), nock === require('cassette-deck/nock').nock);
      });`,
  });
  t.deepEqual((await runNode(['main.mjs'], { cwd })).output.split('\n'), [
    'cassette-deck',
    'ANY,CassetteError,CassetteMissError,PASS_THROUGH,QueueEmptyError,QueueNotEmptyError,SimulateError,configure,readCassette,simulate,useCassette,useStubs,withCassette,withoutCassette 14 true',
    'mocked true',
    '',
  ]);
});

test.serial('the command runs', async (t) => {
  const cwd = subproject('command', {
    'cassettes/a.json': { format: 1, interactions: [written('https://api.example.test/')] },
    'cassettes/b.yml': 'version: 1\ninteractions: []\n',
  });
  t.like(await run(join(app.dir, 'node_modules/.bin/cassette-deck'), ['check'], { cwd }), {
    code: 0,
    output: 'Checked 2 cassettes: all fine.\n',
  });
});

const TYPED = `
  import { ANY, type Cassette, PASS_THROUGH, simulate, useCassette, useStubs, withCassette } from 'cassette-deck';
  import { nock } from 'cassette-deck/nock';
  const shop = { price: (amount: number) => amount, stock: async (item: string) => [item] };
  export async function main() {
    const count: number = await useCassette('a', { matchOn: ['uri', 'header:x', (live, recorded) => live.text() === recorded.text()] }, async ({ calls }) => calls.length);
    await useCassette('a', { beforeRecord(one) { if (one.response) one.response.body = one.response.body.toString('hex'); return one; } }, () => {});
    await using cassette: Cassette = await useCassette('b');
    await useStubs((stubs) => stubs.on(ANY, '/:id', [{ status: 500 }, PASS_THROUGH, ({ params }) => ({ json: params.id })]).calls[0]?.request.headers.get('a'));
    nock('http://localhost').get('/').reply(200);
    const price: number = simulate(shop, 'price', [1, (amount) => amount * 2, new Error()], (spy) => spy.calls[0].args[0]);
    await simulate(shop, 'stock', [['a'], async (item) => [item], PASS_THROUGH], async (spy) => spy.assertCalledWith('a'));
    const wrapped: (this: Date, text: string) => Promise<number> = withCassette(async function (this: Date, text: string) { return text.length; });
    // @ts-expect-error not a mode
    await useCassette('c', { mode: 'record' });
    // @ts-expect-error not a method
    simulate(shop, 'cost', 1, () => {});
    // @ts-expect-error not what the method returns
    simulate(shop, 'price', ['one'], () => {});
    // @ts-expect-error not what the method takes
    simulate(shop, 'price', 1, (spy) => spy.assertCalledWith('one'));
    return [count, cassette, price, wrapped];
  }`;

for (const [module, moduleResolution, files] of [
  ['nodenext', 'nodenext', ['a.mts', 'b.cts']],
  ['preserve', 'bundler', ['a.ts']],
]) {
  test.serial(`the types hold under ${moduleResolution}`, async (t) => {
    const cwd = subproject(`types-${moduleResolution}`, {
      'tsconfig.json': {
        compilerOptions: { module, moduleResolution, target: 'es2022', strict: true, noEmit: true },
        files,
      },
      ...Object.fromEntries(files.map((name) => [name, TYPED])),
    });
    t.like(await runNode(bin('tsc'), { cwd }), { code: 0, output: '' });
  });
}

if (process.env.INSTALL_FROM !== 'git') {
  test.serial('publint and Are The Types Wrong pass', async (t) => {
    for (const args of [
      bin('publint', 'run', app.tarball, '--strict'),
      bin('attw', app.tarball, '--no-definitely-typed'),
    ]) {
      const { code, output } = await runNode(args);
      t.is(code, 0, output);
    }
  });
}

/** Asks the server, over fetch and over node:http, for an answer that only this test should get. */
const ASK = `async function ask(who) {
  const viaHttp = await new Promise((resolve, reject) => http.get(process.env.API, { headers: { who } }, (res) => res.setEncoding('utf8').on('data', resolve)).on('error', reject));
  assert.deepEqual([viaHttp, await (await fetch(process.env.API, { headers: { who } })).text()], [who, who]);
}`;
const ESM = `import assert from 'node:assert';\nimport http from 'node:http';\nimport { useCassette, withCassette } from 'cassette-deck';\n${ASK}`;
const CJS = `const assert = require('node:assert');\nconst http = require('node:http');\nconst { useCassette, withCassette } = require('cassette-deck');\n${ASK}`;

/** Each has a test file, which is written twice with the same titles, and the cassettes that one copy must leave. */
const RUNNERS = {
  ava: {
    args: bin('ava'),
    extension: 'mjs',
    titles: ['group one', 'two'],
    source: (id) => `import test from 'ava';\n${ESM}
      test('group one', withCassette(async (t) => t.is(await ask('${id}1'), undefined)));
      test('two', withCassette({ requireAllPlayed: true }, async (t, who) => t.is(await ask(who), undefined)), '${id}2');`,
  },
  'node:test': {
    args: ['--test'],
    extension: 'mjs',
    titles: ['group one', 'group two'],
    source: (id) => `import { describe, it } from 'node:test';\n${ESM}
      describe('group', { concurrency: true }, () => {
        it('one', withCassette((t) => ask('${id}' + t.name)));
        it('two', withCassette((t, done) => void ask('${id}2').then(done, done)));
      });`,
  },
  Vitest: {
    args: bin('vitest', 'run', '--pool=threads'),
    extension: 'mjs',
    titles: ['each 1', 'each 2', 'group one', 'group two'],
    source: (id) => `import { describe, test } from 'vitest';\n${ESM}
      describe.concurrent('group', () => {
        test('one', withCassette(({ task }) => ask('${id}' + task.name)));
        test.extend({ who: '${id}2' })('two', withCassette(({ who }) => ask(who)));
      });
      test.each([1, 2])('each %i', withCassette((number) => ask('${id}each' + number)));`,
  },
  Jest: {
    args: bin('jest', '--runInBand'),
    extension: 'js',
    titles: ['at once 1', 'at once 2', 'group one', 'group two'],
    source: (id) => `${CJS}
      describe('group', () => {
        test('one', withCassette(async () => {
          jest.useFakeTimers();
          await ask('${id}1').finally(() => jest.useRealTimers());
        }));
        test('two', withCassette((done) => void ask('${id}2').then(done, done)));
      });
      test.concurrent.each([1, 2])('at once %i', withCassette((number) => ask('${id}each' + number)));`,
  },
  Mocha: {
    args: bin('mocha', '*.test.js'),
    extension: 'js',
    titles: ['group one', 'group two', 'hooks'],
    source: (id) => `${CJS}
      describe('group', () => {
        it('one', withCassette(function () { return ask('${id}' + this.test.title); }));
        it('two', withCassette((done) => void ask('${id}2').then(done, done)));
      });
      describe('with hooks', () => {
        let cassette;
        beforeEach(async () => { cassette = await useCassette('${id}.test_js/hooks'); });
        afterEach(() => cassette.eject());
        it('three', () => ask('${id}3'));
      });`,
  },
};

for (const [name, { args, extension, titles, source }] of Object.entries(RUNNERS)) {
  test.serial(`${name} records and then replays, with names that are stable and differ between files`, async (t) => {
    const server = await serve(t, (req, res) => res.end(req.headers.who));
    const cwd = subproject(name.toLowerCase().replace(':', '-'), {
      [`a.test.${extension}`]: source('a'),
      [`b.test.${extension}`]: source('b'),
    });
    const recorded = await runNode(args, { cwd, env: { API: server.url } });
    t.is(recorded.code, 0, recorded.output);
    const files = readdirSync(join(cwd, 'cassettes'), { recursive: true })
      .filter((path) => path.endsWith('.json'))
      .sort();
    t.deepEqual(
      files,
      ['a', 'b'].flatMap((id) => titles.map((title) => `${id}.test_${extension}/${title}.json`)),
    );
    await server.stop();
    const replayed = await runNode(args, { cwd, env: { API: server.url, CI: 'true' } });
    t.is(replayed.code, 0, replayed.output);
  });
}

test.serial(
  'in one Jest worker, a replay-only file leaves nothing behind for a live one, and nothing leaks',
  async (t) => {
    const server = await serve(t, (req, res) => res.end(req.headers.who));
    const check = `
    const expectNoHooks = () => expect([Object.hasOwn(http.ClientRequest.prototype, 'agent'), String(require('node:events').init).includes('notice')]).toEqual([false, false]);`;
    const replaying = `${CJS}\n${check}\ntest('misses', async () => {
    await expect(useCassette('none', { mode: 'none' }, () => ask('x'))).rejects.toMatchObject({ code: 'ERR_CASSETTE_MISS' });
    expectNoHooks();
  });`;
    const live = `${CJS}\n${check}\ntest('is live', async () => { expectNoHooks(); await ask('live'); http.globalAgent.destroy(); });`;
    const sequencer =
      'module.exports = class { sort(tests) { return tests.sort((a, b) => a.path.localeCompare(b.path)); } cacheResults() {} };';
    const cwd = subproject('jest-worker', {
      '1.test.js': replaying,
      '2.test.js': live,
      '3.test.js': replaying,
      'sequencer.js': sequencer,
    });
    const together = await runNode(bin('jest', '--runInBand', '--testSequencer=./sequencer.js'), {
      cwd,
      env: { API: server.url },
    });
    t.is(together.code, 0, together.output);
    t.is(server.requests.length, 2);
    const leaks = await runNode(bin('jest', '--runInBand', '--detectLeaks', '1.test.js', '3.test.js'), {
      cwd,
      env: { API: server.url },
    });
    t.is(leaks.code, 0, leaks.output);
  },
);

test.serial('two tests with one title are refused, and so is a test whose runner is not known', async (t) => {
  const cwd = subproject('twins', {
    'a.test.js': `${CJS}\nit('same', withCassette(() => {}));\nit('same', withCassette(() => {}));`,
    'bare.js': `${CJS}\nwithCassette(() => {})();`,
  });
  t.regex(
    (await runNode(bin('mocha', 'a.test.js'), { cwd })).output,
    /1 passing[^]*Two tests in a.test.js have the full title "same"/,
  );
  t.regex((await runNode(['bare.js'], { cwd })).output, /can't tell which test is running/);
});
