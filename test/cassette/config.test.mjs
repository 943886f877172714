import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { deck, project, runNode } from '../support/processes.mjs';
import { writeFiles, written } from '../support/scratch.mjs';
import { serve } from '../support/servers.mjs';

const script = (body) => `import http from 'node:http'; import test from 'node:test';
  import { configure, useCassette, withCassette, withoutCassette } from 'cassette-deck';
  const get = async (path, init) => (await fetch(process.env.BASE + path, init)).text(); ${body}`;
const run = (dir, server, file, { cwd = '.', ...env } = {}) =>
  runNode([file], { cwd: join(dir, cwd), env: { BASE: server.url, ...env } });
const OPTIONS = "{ dir: 'tapes', redact: { keep: ['key'], headers: ['x-pin'] } }";

const SPELLINGS = {
  mjs: `import { defineConfig } from 'cassette-deck'; export default defineConfig(${OPTIONS});`,
  js: `export default ${OPTIONS};`,
  cjs: `module.exports = ${OPTIONS};`,
  json: `\uFEFF${JSON.stringify({ dir: 'tapes', redact: { keep: ['key'], headers: ['x-pin'] } })}`,
};

for (const [extension, config] of Object.entries(SPELLINGS)) {
  test(`the library and the command read a .${extension} config, whose paths are its own`, async (t) => {
    const server = await serve(t, (req, res) => res.end());
    const dir = project(t, {
      [`cassette-deck.config.${extension}`]: config,
      'test/a.mjs': script("await useCassette('a', () => get('/?key=colour', { headers: { 'x-pin': 'ninety' } }));"),
    });
    await run(dir, server, 'a.mjs', { cwd: 'test' });
    t.regex(readFileSync(join(dir, 'tapes/a.json'), 'utf8'), /key=colour[^]*x-pin: <redacted>/);
    t.like(await deck(join(dir, 'test'), 'check'), { code: 0 });
    const leaky = written('http://a.test/');
    leaky.request.headers = ['X-Pin: ninety'];
    writeFiles(dir, { 'tapes/b.json': { format: 1, interactions: [leaky] } });
    t.regex((await deck(dir, 'check')).stdout, /x-pin/);
    await deck(dir, 'scrub');
    t.notRegex(readFileSync(join(dir, 'tapes/b.json'), 'utf8'), /ninety/);
  });
}

const BAD = {
  'an unknown option': [
    { 'cassette-deck.config.json': { mdoe: 'all' } },
    /config\.json is wrong.*"mdoe".*Did you mean "mode"/,
  ],
  'a wrong type': [
    { 'cassette-deck.config.cjs': 'exports.redact = { headers: 1 };' },
    /config\.cjs is wrong\. config\.redact\.headers must be a list/,
  ],
  'broken JSON': [{ 'cassette-deck.config.json': '{,}' }, /config\.json\. It is not JSON/],
  'no default export': [
    { 'cassette-deck.config.mjs': "export const mode = 'all';" },
    /config\.mjs is wrong\. Its default export/,
  ],
  'a top-level await': [{ 'cassette-deck.config.mjs': 'export default await {};' }, /remove its top-level await/],
  'a second file': [{ 'cassette-deck.config.json': {}, 'cassette-deck.config.cjs': '' }, /two config files/],
};

for (const [fault, [files, message]] of Object.entries(BAD)) {
  test(`a config with ${fault} is an error that names the file`, async (t) => {
    const dir = project(t, { ...files, 'a.mjs': script("await useCassette('a', () => {});") });
    t.regex((await run(dir, {}, 'a.mjs')).stderr, message);
    t.regex((await deck(dir, 'list')).stderr, message);
  });
}

const WORKSPACE = {
  'package.json': { workspaces: ['packages/*'] },
  'packages/shop/package.json': { name: 'shop' },
  'packages/shop/test/package.json': { type: 'module' },
  'packages/shop/test/a.mjs': script(
    "test('reads', withCassette(() => get('/a'))); test('named', () => useCassette('named', () => get('/b')));",
  ),
};

test("in a workspace, a package's cassettes are found from any folder", async (t) => {
  const [server, dir] = [await serve(t), project(t, WORKSPACE)];
  const file = join(dir, 'packages/shop/test/a.mjs');
  await run(dir, server, file);
  for (const name of ['named', 'test/a_mjs/reads'])
    t.true(existsSync(join(dir, `packages/shop/cassettes/${name}.json`)), name);
  for (const cwd of ['.', 'packages/shop', 'packages/shop/test', '..'])
    t.like(await run(dir, server, file, { cwd, CI: 'true' }), { code: 0 });
});

test("a workspace's config lies beneath its package's and configure, and its folder keeps packages apart", async (t) => {
  const dir = project(t, {
    ...WORKSPACE,
    'cassette-deck.config.json': { dir: 'tapes', mode: 'none', placeholders: { ONE: 'first' } },
    'packages/shop/cassette-deck.config.json': { mode: 'off', placeholders: { TWO: 'second' } },
    'packages/shop/a.mjs': script(
      "configure({ mode: 'once' }); test('reads', withCassette(() => get('/first/second')));",
    ),
  });
  await run(dir, await serve(t), 'a.mjs', { cwd: 'packages/shop' });
  t.regex(readFileSync(join(dir, 'tapes/packages/shop/a_mjs/reads.json'), 'utf8'), /\/<ONE>\/<TWO>/);
});

test('process.chdir moves no cassette', async (t) => {
  const dir = project(t, {
    'fixture/package.json': {},
    'a.mjs': script(
      "process.chdir('fixture'); await useCassette('a', () => get('/')); await useCassette('b', { dir: 'tapes' }, () => get('/'));",
    ),
  });
  await run(dir, await serve(t), 'a.mjs');
  t.deepEqual(
    ['cassettes/a.json', 'tapes/b.json'].map((path) => existsSync(join(dir, path))),
    [true, true],
  );
});

test('outside: block refuses all but loopback, ignore, withoutCassette and mode off, until it is unset', async (t) => {
  const server = await serve(t);
  const dir = project(t, {
    'a.mjs': script(`
      const lookup = (host, { all }, done) => (all ? done(null, [{ address: '127.0.0.1', family: 4 }]) : done(null, '127.0.0.1', 4));
      const ask = (host) => new Promise((done) => http.get({ host, port: ${server.port}, lookup }, (res) => done(res.resume().statusCode)).on('error', ({ code }) => done(code)));
      configure({ outside: 'block', ignore: ['free.test'] });
      await useCassette('a', () => {});
      const seen = [await ask('api.test'), await ask('127.0.0.1'), await ask('free.test'), await withoutCassette(() => ask('api.test'))];
      configure({ outside: undefined });
      console.log(...seen, await ask('api.test'), Object.hasOwn(http.ClientRequest.prototype, 'agent'));`),
  });
  t.is((await run(dir, server, 'a.mjs')).output, 'ERR_CASSETTE_OUTSIDE 200 200 200 200 false\n');
  t.is((await run(dir, server, 'a.mjs', { CASSETTE_MODE: 'off' })).output, '200 200 200 200 200 false\n');
});

test("a miss mentions another tool's recording that lies where it looked", async (t) => {
  const dir = project(t, {
    'cassettes/ann.yml': '',
    'cassettes/users_1585235219/recording.har': '',
    'a.mjs': script(
      "for (const name of ['ann', 'users']) await useCassette(name, () => get('/')).catch(({ message }) => console.log(message));",
    ),
  });
  const { stdout } = await run(dir, await serve(t), 'a.mjs', { CI: 'true' });
  t.regex(stdout, /give the name "ann\.yml"[^]*give the name "users_\d+\/recording\.har"/);
});

test('a config file in UTF-16 is refused with that cause, and no advice to delete it', async (t) => {
  const dir = project(t, { 'cassette-deck.config.json': Buffer.from('\uFEFF{}', 'utf16le') });
  const { stderr } = await deck(dir, 'list');
  t.regex(stderr, /Save it as UTF-8/);
  t.notRegex(stderr, /delete/);
});
