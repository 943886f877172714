// Every Node child is reached, by its cassette or by the guard, and none is broken by that.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { promisify } from 'node:util';
import test from 'ava';
import { DIALECTS } from '../support/dialects.mjs';
import { project, runNode } from '../support/processes.mjs';
import { miss } from '../support/requests.mjs';
import { scratch, tape, writeFiles, written } from '../support/scratch.mjs';
import { serve } from '../support/servers.mjs';
import { CI, suite } from '../support/suites.mjs';

const NODE = process.execPath;
const API = 'http://127.0.0.1:2';
const PERMISSION = process.allowedNodeEnvironmentFlags.has('--permission')
  ? '--permission'
  : '--experimental-permission';
const FETCHER = 'fetch(process.argv.at(-1)).then((res) => res.text()).then((text) => process.stdout.write(text))';

const printed = async (file, args, options) => (await promisify(execFile)(file, args, options)).stdout;

/** Asks the server at BASE under a name that is not loopback's, and gives the reply or the error's code. */
const ASK_REMOTE = `const askRemote = () => new Promise((resolve) => {
  const lookup = (host, { all }, done) => (all ? done(null, [{ address: '127.0.0.1', family: 4 }]) : done(null, '127.0.0.1', 4));
  const options = { host: 'api.example.test', port: new URL(process.env.BASE).port, path: '/remote', lookup };
  require('node:http').get(options, (res) => res.on('data', (data) => resolve(String(data)))).on('error', ({ code }) => resolve(code));
});`;

test.serial(
  "a child or a worker from the top of a file is refused outside a test, and is the running test's",
  async (t) => {
    const files = {
      'pool.cjs': `${ASK_REMOTE} const port = require('node:worker_threads').parentPort ?? process;
      port.on('message', async () => (port.send ?? port.postMessage).call(port, await askRemote()));`,
    };
    const source = `import { fork } from 'node:child_process'; import { once } from 'node:events'; import { Worker } from 'node:worker_threads';
    const child = fork('pool.cjs'), worker = new Worker('./pool.cjs');
    const ask = async (port) => { (port.send ?? port.postMessage).call(port, 'go'); return (await once(port, 'message'))[0]; };
    const atTop = [await ask(child), await ask(worker)];
    after(() => { child.kill(); return worker.terminate(); });
    test('asks', async () => {
      assert.deepEqual(atTop, ['ERR_CASSETTE_OUTSIDE', 'ERR_CASSETTE_OUTSIDE']);
      assert.deepEqual([await ask(child), await ask(worker)], ['/remote', '/remote']);
    });`;
    for (const name of ['Mocha', 'node:test', 'Vitest']) {
      const tests = await suite(t, DIALECTS[name], source, files);
      await tests.passes();
      t.deepEqual(tests.recorded(), { asks: ['/remote', '/remote'] });
      await tests.passes(CI);
      t.is(tests.server.requests.length, 2);
    }
  },
);

test('outside reaches a child that no cassette has, unless children is false', async (t) => {
  const server = await serve(t, (req, res) => res.end('live'));
  const cwd = project(t, {
    'child.cjs': `${ASK_REMOTE} askRemote().then(console.log);`,
    'main.mjs': `import { execFileSync } from 'node:child_process'; import { configure, useCassette, withoutCassette } from 'cassette-deck';
      configure({ outside: 'block' });
      const start = () => process.stdout.write(execFileSync(process.execPath, ['child.cjs']));
      start();
      await useCassette('a', { children: false }, start);
      withoutCassette(start);`,
  });
  const { stdout } = await runNode(['main.mjs'], { cwd, env: { BASE: server.url } });
  t.is(stdout, 'ERR_CASSETTE_OUTSIDE\nlive\nlive\n');
});

test('a shell that sets NODE_OPTIONS keeps its own, and the cassette too', async (t) => {
  const cassette = tape(t, { children: true });
  cassette.write([written(`${API}/`, 'replayed')]);
  writeFiles(cassette.dir, {
    'a.cjs': `console.log(process.env.NODE_OPTIONS, process.env.PATH === ${JSON.stringify(process.env.PATH)}); ${FETCHER}`,
    'a.sh': `export NODE_OPTIONS=--no-warnings\nexec node a.cjs ${API}`,
  });
  for (const args of [['-c', `NODE_OPTIONS=--no-warnings node a.cjs ${API}`], ['a.sh']]) {
    t.is(await cassette.replay(() => printed('sh', args, { cwd: cassette.dir })), '--no-warnings true\nreplayed');
  }
  for (const line of [`NODE_OPTIONS=--no-warnings "${NODE}"`, `export A=1 NODE_OPTIONS='--no-warnings'; "${NODE}"`]) {
    const output = await cassette.replay(() => printed('sh', ['-c', `${line} a.cjs ${API}`], { cwd: cassette.dir }));
    t.is(output, '--no-warnings true\nreplayed');
  }
  t.is(
    await cassette.replay(() => printed('sh', ['-c', 'echo NODE_OPTIONS=a "; NODE_OPTIONS=b"'])),
    'NODE_OPTIONS=a ; NODE_OPTIONS=b\n',
  );
  await t.throwsAsync(
    cassette.replay(() => printed('sh', ['-c', `unset NODE_OPTIONS; "${NODE}" a.cjs`]).catch(() => {})),
    { code: 'ERR_CASSETTE_ESCAPED', message: /NODE_OPTIONS="\$NODE_OPTIONS/ },
  );
});

test('a child starts under the permission model, and with deprecations as errors', async (t) => {
  const cassette = tape(t, { children: true });
  cassette.write([]);
  const mayConnect = process.allowedNodeEnvironmentFlags.has('--allow-net') ? ['--allow-net'] : [];
  for (const flags of [
    [PERMISSION, ...mayConnect],
    ['--pending-deprecation', '--throw-deprecation'],
  ]) {
    t.is(await cassette.replay(() => printed(NODE, [...flags, '-p', 'process.env.NODE_OPTIONS'])), 'undefined\n');
    await t.throwsAsync(
      cassette.replay(() => printed(NODE, [...flags, '-e', FETCHER, API])),
      miss(),
    );
  }
});

test('a synchronous child calls an app in another child, under a long temporary folder', async (t) => {
  const [server, temporary] = [await serve(t), scratch(t)];
  writeFiles(temporary, { [`${'x'.repeat(100)}/keep`]: '' });
  const cwd = project(t, {
    'app.cjs': `require('node:http').createServer(async (req, res) => res.end(await (await fetch('${server.url}')).text()))
      .listen(0, '127.0.0.1', function () { console.log('http://127.0.0.1:' + this.address().port); });`,
    'main.mjs': `import { execFileSync, spawn } from 'node:child_process'; import { once } from 'node:events'; import { useCassette } from 'cassette-deck';
      await useCassette('a', { children: true, ignoreOwnServers: true }, async () => {
        const app = spawn(process.execPath, ['app.cjs']);
        const url = String(await once(app.stdout, 'data')).trim();
        process.stdout.write(execFileSync(process.execPath, ['-e', ${JSON.stringify(FETCHER)}, url]));
        app.kill();
      });`,
  });
  const play = () => runNode(['main.mjs'], { cwd, env: { TMPDIR: join(temporary, 'x'.repeat(100)) } });
  t.like(await play(), { code: 0, stdout: '1 GET /' });
  t.like(await play(), { code: 0, stdout: '1 GET /' });
});

test("a child has its cassette's clock, which moves with each reply", async (t) => {
  const cassette = tape(t, { children: true, clock: true });
  cassette.write([
    written(`${API}/`, 'ok', { recordedAt: '2020-06-01T00:00:00Z', answeredAt: '2021-06-01T00:00:00Z' }),
  ]);
  const source = `const show = () => console.log(String(new Date().getFullYear())); show(); fetch('${API}').then(show)`;
  t.is(await cassette.replay(() => printed(NODE, ['-e', source])), '2020\n2021\n');
});

test.serial('a child that is killed as it gets its answer loses nothing, in 15 tries', async (t) => {
  const [server, cassette] = [await serve(t, (req, res) => res.end('x'.repeat(300_000))), tape(t, { children: true })];
  const source = `http.get('${server.url}', (res) => res.resume().on('end', () => process.kill(process.pid, 'SIGKILL')))`;
  await cassette.record(async () => {
    for (let tries = 0; tries < 15; tries++) await once(spawn(NODE, ['-e', source]), 'exit');
  });
  t.deepEqual(
    cassette.saved().map(({ response }) => response.body.text.length),
    Array(15).fill(300_000),
  );
});

test('a child keeps the NODE_OPTIONS of its --env-file', async (t) => {
  const cassette = tape(t, { children: true });
  writeFiles(cassette.dir, { vars: 'NODE_OPTIONS=--stack-trace-limit=77' });
  const args = ['--env-file=vars', '-p', 'Error.stackTraceLimit'];
  t.is(await cassette.replay(() => printed(NODE, args, { cwd: cassette.dir })), '77\n');
});

test("with forbidden: 'refuse', a child's own nock refuses", async (t) => {
  const [server, cassette] = [await serve(t), tape(t, { children: true, forbidden: 'refuse' })];
  const source = `require('nock').disableNetConnect(); fetch('${server.url}').catch((error) => console.log((error.cause ?? error).name))`;
  t.is(await cassette.record(() => printed(NODE, ['-e', source])), 'NetConnectNotAllowedError\n');
  t.is(server.connections, 0);
});

test('a test that moves TMPDIR, and removes that folder, breaks no later child', async (t) => {
  const source = `const [fs, { execFileSync }] = ['fs', 'child_process'].map((name) => process.getBuiltinModule(name));
    const child = () => execFileSync(process.execPath, ['-e', ${JSON.stringify(FETCHER)}, process.env.BASE]);
    test('moves', () => { const own = process.env.TMPDIR = fs.mkdtempSync('own'); child(); fs.rmSync(own, { recursive: true }); });
    test('follows', () => { child(); });`;
  const moving = await suite(t, DIALECTS.Mocha, source);
  await moving.passes();
  t.is(moving.server.requests.length, 2);
});

test.serial('a pool that the first test starts serves the later ones', async (t) => {
  const files = {
    'pool.cjs': `process.on('message', async (path) => process.send(await (await fetch(process.env.BASE + path)).text()));`,
  };
  const source = `import { fork } from 'node:child_process'; import { once } from 'node:events';
    let child;
    const ask = async (path) => { (child ??= fork('pool.cjs')).send(path); return (await once(child, 'message'))[0]; };
    after(() => child.kill());
    for (const name of ['one', 'two']) test(name, async () => assert.equal(await ask('/' + name), '/' + name));`;
  const tests = await suite(t, DIALECTS.Mocha, source, files);
  await tests.passes();
  t.deepEqual(tests.recorded(), { one: ['/one'], two: ['/two'] });
  await tests.passes(CI);
  t.is(tests.server.requests.length, 2);
});

test.serial("a program that a test leaves running reaches no later test's cassette", async (t) => {
  const files = {
    'late.cjs': `process.stdin.once('data', () => fetch(process.env.BASE).catch(({ cause }) => process.stdout.write(cause.code)));`,
  };
  const source = `import { spawn } from 'node:child_process'; import { once } from 'node:events';
    let child;
    after(() => child.kill());
    test('starts', () => { child = spawn(process.execPath, ['late.cjs']); });
    test('goes on', async () => { child.stdin.write('go'); assert.equal(String(await once(child.stdout, 'data')), 'ERR_CASSETTE_EJECTED'); });`;
  const tests = await suite(t, DIALECTS.Mocha, source, files);
  await tests.passes();
  t.deepEqual(tests.server.requests, []);
});

test.serial("a test's stubs on fs neither mislead the cassette nor see its calls", async (t) => {
  const source = `import { execSync } from 'node:child_process'; import files from 'node:fs';
    const real = { ...files };
    const writes = [];
    beforeEach(() => Object.assign(files, { existsSync: () => true, mkdirSync() {}, writeFileSync: (path) => writes.push(path) }));
    after(() => Object.assign(files, { existsSync: real.existsSync, mkdirSync: real.mkdirSync, writeFileSync: real.writeFileSync }));
    test('asks', async () => { execSync('echo a'); assert.equal(await get('/a'), '/a'); assert.deepEqual(writes, []); });`;
  const tests = await suite(t, DIALECTS.Mocha, source);
  await tests.passes();
  t.deepEqual(tests.recorded(), { asks: ['/a'] });
  await tests.passes(CI);
  t.is(tests.server.requests.length, 1);
});

const hasRunFlag = Number.parseInt(process.versions.node) >= 22;

(hasRunFlag ? test : test.skip)('a script of node --run that sets NODE_OPTIONS keeps the cassette', async (t) => {
  const cassette = tape(t, { children: true, allowRepeats: true });
  cassette.write([written(`${API}/`, 'replayed')]);
  const scripts = { go: `NODE_OPTIONS=--no-warnings node child.cjs ${API}/` };
  writeFiles(cassette.dir, { 'package.json': { scripts }, 'child.cjs': FETCHER });
  await cassette.replay(async () => {
    t.is(await printed(NODE, ['--run', 'go'], { cwd: cassette.dir }), 'replayed');
    t.is(await printed('sh', ['-c', 'node --run go'], { cwd: cassette.dir }), 'replayed');
  });
});
