// Each runner's one line, through the packed package. No test file here sets up a cassette.
import { spawn } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import test from 'ava';
import { DIALECTS } from '../support/dialects.mjs';
import { bin, installedProject } from '../support/installed.mjs';
import { childEnvironment, killGroup, runNode } from '../support/processes.mjs';
import { runnerArgs } from '../support/runners.mjs';
import { writeFiles } from '../support/scratch.mjs';
import { serve } from '../support/servers.mjs';

let app;
let projects = 0;

test.before(async () => {
  app = await installedProject([
    'ava',
    'vitest',
    'jsdom',
    'jest-environment-jsdom',
    'supertest',
    '@types/node',
    '@types/mocha',
  ]);
});
test.after.always(() => app?.remove());

/** Mocha looks for a required module from its own place, which is outside the app. */
const environment = ({ url }) => ({ BASE: url, NO_COLOR: '1', NODE_PATH: join(app.dir, 'node_modules') });

/** A project with one test file, and a server that answers with the path and the body. */
async function suite(t, dialect, source, files = {}) {
  const server = await serve(t, (req, res, body) =>
    res.setHeader('access-control-allow-origin', '*').end(req.url + body),
  );
  const cwd = join(app.dir, `project-${++projects}`);
  const write = (text) => writeFiles(cwd, { [dialect.file]: `${dialect.head}\n${text}` });
  writeFiles(cwd, { 'package.json': { name: 'sample' }, ...dialect.files, ...files });
  write(source);
  const folder = join(cwd, 'cassettes');
  const paths = () =>
    (existsSync(folder) ? readdirSync(folder, { recursive: true }) : []).filter((path) => path.endsWith('.json'));
  const pathsIn = (file) =>
    JSON.parse(readFileSync(join(folder, file))).interactions.map(({ request }) => new URL(request.uri).pathname);
  const run = (env, ...args) => runNode(dialect.args(...args), { cwd, env: { ...environment(server), ...env } });
  return {
    server,
    cwd,
    write,
    run,
    /** The paths that each cassette has recorded, by its title. */
    recorded: () => Object.fromEntries(paths().map((path) => [basename(path, '.json'), pathsIn(path)])),
    async passes(...args) {
      const { code, output } = await run(...args);
      t.is(code, 0, output);
      return output;
    },
  };
}

const CI = { CI: 'true' };
const asks = (path) => `async () => assert.equal(await get('${path}'), '${path}')`;

for (const [name, dialect] of Object.entries(DIALECTS)) {
  const { hasNoGroups, concurrent, retried, hurried, skipping, own, callback, filter } = dialect;
  const group = hasNoGroups ? '' : 'group ';

  test.serial(
    `${name}: tests, hooks, rows and concurrent tests record apart, replay, and survive a filter`,
    async (t) => {
      const rows = hasNoGroups
        ? ''
        : "for (const n of [1, 2]) test('row', async () => assert.equal(await get('/row' + n), '/row' + n));";
      const racing = `for (const n of [1, 2]) test('race ' + n, async () => { await sleep(60 - 20 * n); assert.equal(await get('/race', { method: 'POST', body: '' + n }), '/race' + n); });`;
      const project = await suite(
        t,
        dialect,
        `
      ${hasNoGroups ? '' : `${rows} ${concurrent?.(racing) ?? ''} test('asks nothing', ${own ?? '() => {}'});`}
      ${callback ? `test('calls back', ${callback} { get('/back').then(() => done(), done); });` : ''}
      describe('group', () => {
        before(() => get('/before').then(() => {}));
        beforeEach(() => get('/in').then(() => {}));
        afterEach(() => get('/out').then(() => {}));
        test('one', ${asks('/one')});
        test('two', ${asks('/two')});
        ${hasNoGroups ? concurrent(racing) : ''}
      });`,
      );
      t.regex(await project.passes(), /ignoreLocalhost/);
      const recorded = project.recorded();
      t.like(recorded, { [`${group}one`]: ['/in', '/one', '/out'], [`${group}two`]: ['/in', '/two', '/out'] });
      if (rows) t.like(recorded, { row: ['/row1'], 'row #2': ['/row2'], 'asks nothing': undefined });
      if (callback) t.deepEqual(recorded['calls back'], ['/back']);
      t.deepEqual(
        Object.entries(recorded)
          .filter(([title]) => title.includes('('))
          .map(([, paths]) => paths),
        [['/before']],
      );
      t.is(Object.keys(recorded).filter((title) => title.includes('race')).length, concurrent ? 2 : 0);

      await project.passes({ CASSETTE_MODE: 'all' }, ...filter('two'));
      t.deepEqual(project.recorded(), recorded);
      await project.server.stop();
      await project.passes(CI);
    },
  );

  test.serial(
    `${name}: only a test that passes saves, a retry starts afresh, and a late request reaches no other`,
    async (t) => {
      const project = await suite(
        t,
        dialect,
        `
      let tries = 0, wake, late, busy;
      beforeEach(() => {});
      test('fails', async () => { await get('/fails'); assert.fail('on purpose'); });
      ${skipping ? `test('skips', ${skipping});` : ''}
      ${retried?.('retries', "async () => { await get('/try' + ++tries); assert.equal(tries, 2); }") ?? ''}
      ${hurried('times out', "() => { const woken = new Promise((resolve) => { wake = resolve; }); late = woken.then(() => get('/late')).catch((error) => error.cause.message); busy ??= setInterval(() => {}, 10); return late.then(() => clearInterval(busy)); }")}
      test('follows', async () => { wake(); assert.match(await late, /after it had timed out/); await get('/follows'); });`,
      );
      const { code, output } = await project.run();
      t.true(code > 0, output);
      t.deepEqual(
        project.recorded(),
        { follows: ['/follows'], ...(retried && { 'again retries': ['/try2'] }) },
        output,
      );
    },
  );

  test.serial(`${name}: a changed or new request fails its own test, even if it is caught or in a hook`, async (t) => {
    const project = await suite(
      t,
      dialect,
      `
      const { WORD } = process.env;
      describe('group', () => {
        let first = true;
        beforeEach(async () => { if (first) { first = false; await get('/hook-' + WORD); } });
        test('has a hook', () => {});
        test('comes last', () => { process.stdout.write('still ' + 'ran'); });
      });
      test('posts', async () => { await get('/', { method: 'POST', body: WORD }).catch(() => {}); });`,
    );
    await project.passes({ WORD: 'oak' });
    const { code, output } = await project.run({ WORD: 'elm', ...CI });
    t.true(code > 0, output);
    for (const pattern of [/recorded "oak", sent "elm"/, /CASSETTE_MODE=update/, /sent \/hook-elm/, /still ran/])
      t.regex(output, pattern);
    await project.passes({ WORD: 'elm', CASSETTE_MODE: 'update' });
    await project.passes({ WORD: 'elm', ...CI });
  });

  test.serial(`${name}: a suite that talks only to its own servers runs them, and leaves no file`, async (t) => {
    const project = await suite(
      t,
      dialect,
      `
      let hits = 0;
      const server = http.createServer((req, res) => res.end(String(++hits))).unref();
      before(() => new Promise((resolve) => server.listen(0, '127.0.0.1', () => resolve())));
      after(() => { server.close().closeAllConnections(); });
      for (const n of [1, 2]) test('counts ' + n, async () => assert.equal(await (await fetch('http://127.0.0.1:' + server.address().port)).text(), String(n)));`,
    );
    t.notRegex(await project.passes(), /Cassette/);
    await project.passes(CI);
    t.false(existsSync(join(project.cwd, 'cassettes')));
  });

  test.serial(
    `${name}: a test can set options, go live, nest scopes and run an app; outside it is blocked`,
    async (t) => {
      const project = await suite(
        t,
        dialect,
        `
      const lookup = (host, { all }, done) => (all ? done(null, [{ address: '127.0.0.1', family: 4 }]) : done(null, '127.0.0.1', 4));
      const atTop = new Promise((resolve) => http.get({ host: 'api.example.test', port: new URL(process.env.BASE).port, lookup }, resolve).on('error', resolve));
      const random = () => get('/random', { method: 'POST', body: String(Math.random()) });
      test('is blocked', async () => assert.equal((await atTop).code, 'ERR_CASSETTE_OUTSIDE'));
      test('sets options late', async () => { await get('/first'); assert.equal((await testCassette({ onStale: 'allow' })).calls.length, 1); await random(); });
      test('is wrapped', withCassette({ onStale: 'allow' }, async () => { await random(); }));
      test('goes live', async () => { await withoutCassette(() => get('/live')); await testCassette({ mode: 'off' }); await get('/live'); });
      test('nests', async () => {
        await useCassette('inner', () => get('/inner'));
        await assert.rejects(useCassette('inner', { mode: 'none' }, () => get('/else')), { code: 'ERR_CASSETTE_MISS' });
        await useStubs(async (stubs) => { stubs.get('/stub', { text: 'made up' }); assert.equal(await get('/stub') + await get('/real'), 'made up/real'); });
      });
      test('runs an app', async () => {
        const server = http.createServer(async (req, res) => res.end(await get('/upstream'))).listen(0, '127.0.0.1');
        await new Promise((resolve) => server.on('listening', resolve));
        assert.equal(await (await fetch('http://127.0.0.1:' + server.address().port)).text(), '/upstream');
        server.close().closeAllConnections();
      });`,
      );
      await project.passes();
      t.deepEqual(project.recorded(), {
        'sets options late': ['/first', '/random'],
        'is wrapped': ['/random'],
        inner: ['/inner'],
        nests: ['/real'],
        'runs an app': ['/upstream'],
      });
      project.server.requests.length = 0;
      await project.passes(CI);
      t.deepEqual(
        project.server.requests.map(({ url }) => url),
        ['/live', '/live'],
      );
    },
  );
}

for (const [name, docblock] of [
  ['Vitest', '@vitest-environment jsdom'],
  ['Jest 30', '@jest-environment jsdom'],
]) {
  test.serial(`${name}: XMLHttpRequest under jsdom records and replays`, async (t) => {
    const dialect = { ...DIALECTS[name], head: `/** ${docblock} */\n${DIALECTS[name].head}` };
    const project = await suite(
      t,
      dialect,
      `test('asks', async () => {
      const request = new XMLHttpRequest();
      request.open('POST', process.env.BASE + '/page');
      await new Promise((resolve) => { request.onloadend = resolve; request.send('{"password":"word"}'); });
      assert.ok(request.responseText.startsWith('/page'));
    });`,
      // For jsdom, Vite serves no file from outside a project, and this one's packages lie in its parent.
      {
        'vitest.config.mjs':
          "export default { server: { fs: { allow: ['..'] } }, test: { setupFiles: ['cassette-deck/vitest'] } };",
      },
    );
    await project.passes();
    await project.server.stop();
    await project.passes(CI);
    t.deepEqual(project.recorded(), { asks: ['/page'] });
  });
}

test.serial('Vitest: meta sets the options of a test or a group, and supertest reaches its app', async (t) => {
  const project = await suite(
    t,
    DIALECTS.Vitest,
    `import request from 'supertest';
    describe('group', { meta: { cassette: { ignore: ['/ignored'] } } }, () => {
      test('inherits', () => Promise.all([get('/ignored'), get('/kept')]));
      test('is off', { meta: { cassette: false } }, () => get('/off'));
    });
    test.concurrent.each([1, 2])('app', (n) => request(async (req, res) => res.end(await get('/up' + n))).get('/').expect('/up' + n));`,
  );
  await project.passes();
  t.deepEqual(project.recorded(), { 'group inherits': ['/kept'], app: ['/up1'], 'app #2': ['/up2'] });
});

test.serial('ava: macros, teardowns, t.try and failed assertions are covered', async (t) => {
  const project = await suite(
    t,
    DIALECTS.ava,
    `
    const macro = ava.macro({ exec: (t, path) => get(path), title: (_, path) => 'asks for ' + path.slice(1) });
    ava.beforeEach('looks for keys', () => {});
    ava(macro, '/macro');
    ava('tidies', async (t) => { t.teardown(() => get('/tidy')); (await t.try(() => get('/tried'))).commit(); });
    ava('miscounts', async (t) => { t.plan(1); await get('/plan'); });
    ava.todo('later');
    ava.skip('never', () => get('/never'));`,
  );
  const { output } = await project.run();
  t.deepEqual(project.recorded(), { 'asks for macro': ['/macro'], tidies: ['/tried', '/tidy'] }, output);
});

test.serial('node:test: a subtest has a cassette of its own, and a failed one fails its parent', async (t) => {
  const project = await suite(
    t,
    DIALECTS['node:test'],
    `
    test('outer', async (t) => { t.after(() => get('/after')); await t.test('inner', () => get('/inner')); await get('/outer'); });
    test('parent', async (t) => { await get('/parent'); await t.test('child', () => assert.fail()); });`,
  );
  const { output } = await project.run();
  t.deepEqual(project.recorded(), { outer: ['/outer', '/after'], 'outer inner': ['/inner'] }, output);
});

test.serial('Mocha: parallel workers have the set-up too', async (t) => {
  const project = await suite(t, DIALECTS.Mocha, `test('asks', ${asks('/a')});`);
  await project.passes({}, '--parallel', '--jobs=2');
  t.deepEqual(project.recorded(), { asks: ['/a'] });
});

const WATCHING = {
  Vitest: (args) => [...args.filter((arg) => arg !== 'run'), '--watch'],
  'Jest 30': (args) => [...args, '--watchAll', '--no-watchman'],
  Mocha: (args) => [...args, '--watch'],
  'node:test': (args) => ['--watch', ...args],
  ava: (args) => [...args, '--watch'],
};

for (const [name, watching] of Object.entries(WATCHING)) {
  test.serial(`${name}: in watch mode a second run replays the first, and records what is new`, async (t) => {
    // Mocha can't load an ES module again.
    const commonJs = {
      file: 'a.test.js',
      head: `${DIALECTS['Jest 30'].head.replace(/const before.*/, '')} const test = it;`,
    };
    const dialect = { ...DIALECTS[name], ...(name === 'Mocha' && commonJs) };
    const source = (...paths) => paths.map((path) => `test('${path}', ${asks(`/${path}`)});`).join('\n');
    const project = await suite(t, dialect, source('a'));
    const args = watching(dialect.args()).map((arg) => (arg === 'a.test.mjs' ? dialect.file : arg));
    const watcher = spawn(process.execPath, args, {
      cwd: project.cwd,
      env: childEnvironment(environment(project.server)),
      stdio: ['pipe', 'ignore', 'ignore'],
      detached: true,
    });
    // A watcher in the middle of a run may outlive SIGTERM, and would keep this process from exiting.
    t.teardown(() => killGroup(watcher));
    const pause = (delay) => new Promise((resolve) => setTimeout(resolve, delay));
    while (!project.recorded().a && watcher.exitCode === null) await pause(50);
    // A watcher may not be listening yet, and a slow one must have time to finish between two changes.
    for (let patience = 20; !project.recorded().b && watcher.exitCode === null; patience *= 2) {
      project.write(source('a', 'b'));
      for (let waits = 0; waits < patience && !project.recorded().b; waits++) await pause(50);
    }
    t.deepEqual(project.recorded(), { a: ['/a'], b: ['/b'] });
    t.is(project.server.requests.filter(({ url }) => url === '/a').length, 1);
  });
}

test.serial('a set-up outside its runner says what it needs', async (t) => {
  const { stderr } = await runNode(['-e', "require('cassette-deck/jest')"], { cwd: app.dir });
  t.regex(stderr, /needs Jest 29 or 30.*setupFilesAfterEnv/);
});

test.serial('the entries have types', async (t) => {
  const cwd = join(app.dir, 'typed');
  writeFiles(cwd, {
    'tsconfig.json': {
      compilerOptions: { module: 'nodenext', strict: true, noEmit: true, skipLibCheck: true, types: ['node', 'mocha'] },
    },
    'a.mts': `import 'cassette-deck/vitest'; import 'cassette-deck/node-test'; import 'cassette-deck/mocha'; import 'cassette-deck/jest';
      import { test as nodeTest } from 'node:test'; import { test as vitest } from 'vitest';
      import ava, { type TestFn } from 'cassette-deck/ava'; import { defineConfig, testCassette } from 'cassette-deck';
      vitest('a', { meta: { cassette: { onStale: 'allow' } } }, ({ cassette }) => cassette.path.length);
      nodeTest('b', (t) => void t.cassette.path.length);
      it('c', function () { return this.cassette.path.length; });
      (ava as TestFn<{ n: number }>)('d', async (t) => t.is(t.context.n, (await testCassette()).calls.length));
      // @ts-expect-error: no such value
      defineConfig({ outside: 'never' });
      // @ts-expect-error: no such value
      vitest('e', { meta: { cassette: { onStale: 'never' } } }, () => {});`,
  });
  t.like(await runNode(bin('tsc'), { cwd }), { code: 0, output: '' });
});

test.serial('a recording of Polly.js is replayed where it lies, until it is recorded anew', async (t) => {
  const project = await suite(t, DIALECTS.Mocha, `describe('Café menu', () => test('lists: all', ${asks('/menu')}));`);
  const record = `import { Polly } from '@pollyjs/core'; import Adapter from '@pollyjs/adapter-fetch'; import Persister from '@pollyjs/persister-fs';
    const polly = new Polly('Café menu/lists: all', { adapters: [Adapter], persister: Persister, persisterOptions: { fs: { recordingsDir: ${JSON.stringify(join(project.cwd, 'recordings'))} } } });
    await (await fetch('${project.server.url}/menu')).text(); await polly.stop();`;
  t.like(await runNode(['--input-type=module', '-e', record]), { code: 0 });
  await project.passes(CI);
  await project.passes();
  t.deepEqual([project.server.requests.length, project.recorded()], [1, {}]);
  await project.passes({ CASSETTE_MODE: 'update' });
  t.deepEqual(Object.values(project.recorded()), [['/menu']]);
});

test.serial("under a set-up, withCassette follows the config file's ignoreOwnServers", async (t) => {
  const source = `
    test('own', withCassette(async () => {
      const server = http.createServer((req, res) => res.end()).listen(0, '127.0.0.1');
      await new Promise((resolve) => server.on('listening', resolve));
      await fetch('http://127.0.0.1:' + server.address().port + '/own');
      server.close().closeAllConnections();
    }));`;
  const byDefault = await suite(t, DIALECTS['node:test'], source);
  const config = { 'cassette-deck.config.json': { ignoreOwnServers: true } };
  const configured = await suite(t, DIALECTS['node:test'], source, config);
  await byDefault.passes();
  await configured.passes();
  t.deepEqual([byDefault.recorded(), configured.recorded()], [{ own: ['/own'] }, {}]);
});

test.serial('without a set-up, withCassette numbers rows that share a title', async (t) => {
  const rows =
    "for (const n of [1, 2]) test('row', withCassette(async () => assert.equal(await get('/' + n), '/' + n)));";
  for (const [name, runner] of [
    ['Vitest', 'vitest'],
    ['Jest 30', 'jest'],
    ['Mocha', 'mocha'],
    ['node:test', 'node'],
  ]) {
    const { file, head } = DIALECTS[name];
    const project = await suite(t, { file, head, args: () => runnerArgs(runner, file) }, rows);
    await project.passes();
    await project.passes(CI);
    t.deepEqual(project.recorded(), { row: ['/1'], 'row #2': ['/2'] }, name);
  }
});
