// Each message in the guide to errors is provoked, and then its fix is tried.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { assertPrinted, blocksOfPage, sendJson } from '../support/guides.mjs';
import { project, runNode } from '../support/processes.mjs';
import { writeFiles } from '../support/scratch.mjs';
import { serve } from '../support/servers.mjs';

const CASSETTE = 'cassettes/test/api.test_js/calls the API.json';
const TOKEN = 'q7Zr41Lm90XvB3nT6yWd28Hc';
const CI = { CI: 'true' };
const GET_USER = `await get('/users/ann');`;

function api(req, res) {
  if (req.url !== '/report') sendJson(res, req.url === '/login' ? { access_token: TOKEN } : { name: 'Ann' });
}

const testFile = (body, top = '') => `import { test } from 'node:test';
const { API } = process.env;
const get = async (path, init) => (await fetch(API + path, init)).json();
${top}
test('calls the API', async () => { ${body} });`;

/** A project with one test. `passes` and `fails` run it with the given body, and resolve to what it printed. */
async function sample(t) {
  const server = await serve(t, api);
  const dir = project(t, { 'package.json': { name: 'sample', type: 'module' } });
  async function runTest(exitCode, body, env, top) {
    writeFiles(dir, { 'test/api.test.js': testFile(body, top) });
    const args = ['--import', 'cassette-deck/node-test', '--test-reporter=spec', 'test/api.test.js'];
    const { code, output } = await runNode(args, { cwd: dir, env: { API: server.url, ...env } });
    t.is(code, exitCode, output);
    return output;
  }
  return {
    t,
    dir,
    server,
    passes: (...args) => runTest(0, ...args),
    fails: (...args) => runTest(1, ...args),
    configure: (options) =>
      writeFiles(dir, { 'cassette-deck.config.mjs': `export default ${JSON.stringify(options)};` }),
  };
}

/** By the guide's headings. Each resolves to the output that has the message. */
const CASES = {
  async 'The cassette does not exist'({ passes, fails }) {
    const output = await fails(GET_USER, CI);
    await passes(GET_USER);
    return output;
  },

  async 'No recording matches'({ passes, fails }) {
    const search = (page) => `await get('/search', { method: 'POST', body: '{"page":${page}}' });`;
    await passes(search(1));
    const output = await fails(search(2));
    await passes(search(2), { CASSETTE_MODE: 'update' });
    return output;
  },

  async 'A request differs on every run'({ passes, fails, configure }) {
    const body = `await get('/jobs/' + crypto.randomUUID());`;
    await passes(body);
    const output = await fails(body);
    configure({ generated: ['uuid'] });
    await passes(body, CI);
    return output;
  },

  async 'The port differs on every run'({ t, passes, fails, configure }) {
    await passes(GET_USER);
    const { url } = await serve(t, api);
    const output = await fails(GET_USER, { API: url });
    configure({ matchOn: ['method', 'path', 'query'] });
    await passes(GET_USER, { API: url, ...CI });
    return output;
  },

  async 'Every recording was already played'({ passes, fails, configure }) {
    await passes(GET_USER);
    const output = await fails(GET_USER.repeat(2));
    configure({ allowRepeats: true });
    await passes(GET_USER.repeat(2), CI);
    return output;
  },

  async 'A request belongs to no cassette'({ server, passes, fails }) {
    // Loopback is never refused, so the test's own server goes by another name.
    const request = `{
      const { get } = await import('node:http');
      const lookup = (host, options, done) => done(null, [{ address: '127.0.0.1', family: 4 }]);
      const url = 'http://api.example.com:${server.port}/settings';
      await new Promise((resolve, reject) => {
        get(url, { lookup }, (response) => response.resume().on('end', resolve)).on('error', reject);
      });
    }`;
    const output = await fails('', {}, request);
    await passes(request);
    return output.replaceAll('http://api.example.com', 'http://127.0.0.1');
  },

  async 'A request holds a stand-in'({ passes, fails }) {
    const loggedIn = (path) => `const { access_token: token } = await get('/login');
      await get('${path}', { headers: { Authorization: 'Bearer ' + token } });`;
    await passes(loggedIn('/account'));
    const output = await fails(loggedIn('/orders'), { CASSETTE_MODE: 'update' });
    await passes(loggedIn('/orders'), { CASSETTE_MODE: 'all' });
    return output;
  },

  async 'A request was still open'({ t, passes }) {
    const open = `const stop = new AbortController();
      fetch(API + '/report', { signal: stop.signal }).catch((error) => console.log(error.cause?.message ?? error.message));
      await get('/users/ann');`;
    const output = await passes(open);
    t.notRegex(await passes(`${open} stop.abort();`, { CASSETTE_MODE: 'all' }), /still open/);
    return output;
  },

  async 'A failure to connect was recorded'({ server, passes }) {
    await server.stop();
    return passes(`await get('/users/ann').catch(() => {});`);
  },

  async "A cassette can't be read"({ dir, passes, fails }) {
    writeFiles(dir, { [CASSETTE]: '{\n<<<<<<< HEAD\n  "format": 1\n=======\n  "format": 1\n>>>>>>> other\n}\n' });
    const output = await fails(GET_USER, { CASSETTE_MODE: 'all' });
    rmSync(join(dir, CASSETTE));
    await passes(GET_USER);
    return output;
  },

  async 'An option is misspelled'({ fails, configure }) {
    configure({ allowRepeat: true });
    return fails(GET_USER);
  },
};

const QUOTES = blocksOfPage('docs/guides/errors.md');

test('every case has its message in the guide', (t) => {
  t.deepEqual(
    QUOTES.map(({ section }) => section),
    Object.keys(CASES),
  );
});

for (const { section, code } of QUOTES) {
  test(`the guide quotes what is printed: ${section}`, async (t) => {
    const context = await sample(t);
    const { url, port } = context.server;
    const output = await CASES[section](context);
    const quoted = code.replaceAll('https://api.example.com', url).replaceAll('api.example.com', `127.0.0.1:${port}`);
    assertPrinted(t, output, quoted);
  });
}
