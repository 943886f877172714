import { existsSync, readdirSync } from 'node:fs';
import { join, relative } from 'node:path';
import FakeTimers from '@sinonjs/fake-timers';
import test from 'ava';
import { CassetteError, configure, useCassette } from 'cassette-deck';
import { CLIENTS, fetchText, request } from '../support/clients.mjs';
import { notices, setEnv } from '../support/environment.mjs';
import { project, ROOT, runScript } from '../support/processes.mjs';
import { scratch, tape, written } from '../support/scratch.mjs';
import { serve } from '../support/servers.mjs';

for (const [options, message] of [
  [{ matchon: [] }, /Unknown name "matchon".*Did you mean "matchOn"/],
  [{ matchOn: 'uri' }, /options.matchOn must be a list/],
  [{ matchOn: ['url'] }, /Did you mean "uri"/],
  [{ volatile: { header: [] } }, /Did you mean "headers"/],
  [{ allowRepeats: 'yes' }, /options.allowRepeats must be true or false/],
  [{ mode: 'new_episode' }, /Did you mean "new_episodes"/],
  [{ expiresIn: 'soon' }, /such as '30d'/],
  [{ placeholders: { KEY: 5 } }, /options.placeholders.KEY must be a string/],
  [{ storage: { read() {} } }, /options.storage.write must be a function/],
  [{ ignore: [5] }, /options.ignore\[0\] must be a URL pattern/],
  [null, /options must be an object/],
]) {
  test(`the options ${JSON.stringify(options)} are refused`, async (t) => {
    await t.throwsAsync(
      useCassette('x', options, () => t.fail()),
      { instanceOf: CassetteError, code: 'ERR_CASSETTE_OPTION', message },
    );
    t.throws(() => configure(options), { message });
  });
}

test('a callback before its options, or one that is no function, is refused', async (t) => {
  await t.throwsAsync(
    useCassette('x', () => t.fail(), {}),
    { message: /options first/ },
  );
  await t.throwsAsync(useCassette('x', {}, Promise.resolve()), {
    message: /callback of useCassette must be a function/,
  });
});

test.serial(
  'the folder is the option, CASSETTE_DIR, configure, or cassettes beside the nearest package.json',
  async (t) => {
    const pathWith = (options) => useCassette('a/b', options, ({ path }) => path);
    t.is(await pathWith(), join(ROOT, 'cassettes/a/b.json'));
    t.teardown(() => configure({ dir: undefined }));
    const dir = scratch(t);
    configure({ dir: join(dir, 'configured') });
    t.is(await pathWith(), join(dir, 'configured/a/b.json'));
    setEnv(t, { CASSETTE_DIR: join(dir, 'variable') });
    t.is(await pathWith(), join(dir, 'variable/a/b.json'));
    t.is(await pathWith({ dir }), join(dir, 'a/b.json'));

    const root = project(t, { 'deep/er/file.txt': '' });
    const { output } = await runScript(
      "import { useCassette } from 'cassette-deck'; await useCassette('x', ({ path }) => console.log(path));",
      { cwd: join(root, 'deep/er'), env: { CASSETTE_DIR: '' } },
    );
    t.is(output.trim(), join(root, 'cassettes/x.json'));
  },
);

test('names map to portable files that stay distinct', async (t) => {
  const [server, dir] = [await serve(t), scratch(t)];
  const names = [
    'a:b',
    'a?b',
    'a_b',
    'CON',
    'nul.txt',
    'dot.',
    'x'.repeat(300),
    `${'x'.repeat(300)}y`,
    'größe/日本語',
    'https://example.com/?q=1',
  ];
  const paths = [];
  for (const name of names)
    paths.push(
      relative(dir, await useCassette(name, { dir }, async ({ path }) => (await fetchText(server.url), path))),
    );
  t.is(new Set(paths.map((path) => path.toLowerCase())).size, names.length);
  for (const path of paths) {
    t.true(existsSync(join(dir, path)));
    for (const segment of path.split('/')) t.notRegex(segment, /[<>:"\\|?*]|[. ]$|^(con|nul)(\.|$)|.{200}/i);
  }
});

test('a name that leaves the folder, is empty, or differs from another only in case is refused', async (t) => {
  const [server, dir] = [await serve(t), scratch(t)];
  await useCassette('Users', { dir }, () => fetchText(server.url));
  for (const name of ['../x', 'a/../../x', '/tmp/x', 'C:\\x', '', undefined, 'users'])
    await t.throwsAsync(
      useCassette(name, { dir }, () => t.fail()),
      { code: 'ERR_CASSETTE_NAME' },
    );
  t.deepEqual(readdirSync(dir), ['Users.json']);
});

for (const [name, send] of Object.entries(CLIENTS)) {
  test(`${name}: an ignored request reaches the server in every mode, and is never saved`, async (t) => {
    const server = await serve(t);
    const byBody = (live) => live.text() === 'secret';
    for (const [ignore, body] of [
      [['/live']],
      [[/\/live$/]],
      [[`127.0.0.1:${server.port}`]],
      [[server.url]],
      [[({ uri }) => uri.endsWith('/live')]],
      [[byBody], 'secret'],
    ]) {
      for (const mode of ['once', 'new_episodes', 'all', 'none']) {
        const cassette = tape(t, { ignore, mode });
        t.regex((await cassette.use(() => send(`${server.url}/live`, { method: 'POST', body }))).text, /POST \/live/);
        t.false(existsSync(cassette.path));
      }
    }
    t.is(server.requests.length, 24);
  });
}

test('requireAllPlayed fails the eject, and lists what was left', async (t) => {
  const cassette = tape(t);
  cassette.write([written('http://127.0.0.1:2/a'), written('http://127.0.0.1:2/b')]);
  await t.throwsAsync(
    cassette.replay({ requireAllPlayed: true }, async (opened) => {
      await fetchText('http://127.0.0.1:2/a');
      t.deepEqual(
        opened.unplayed.map(({ request: { uri } }) => uri),
        ['http://127.0.0.1:2/b'],
      );
    }),
    { code: 'ERR_CASSETTE_UNPLAYED', message: /2\. GET http:\/\/127.0.0.1:2\/b/ },
  );
});

test('a failing test saves nothing and says so, unless saveOnError is set', async (t) => {
  const [server, cassette] = [await serve(t), tape(t)];
  const error = new Error('the test failed');
  const fail = async () => {
    await fetchText(server.url);
    throw error;
  };
  await t.throwsAsync(cassette.use(fail), { is: error });
  t.false(existsSync(cassette.path));
  t.regex((await notices(cassette.path))[0], /not saved.*saveOnError/);
  await t.throwsAsync(cassette.use({ saveOnError: true }, fail), { is: error });
  const before = cassette.text();
  await t.throwsAsync(cassette.record(fail), { is: error });
  t.is(cassette.text(), before);
});

test('beforeRecord edits and drops what is saved, and not what the client or the history gets', async (t) => {
  const [server, cassette] = [await serve(t), tape(t)];
  async function beforeRecord(interaction) {
    if (interaction.request.uri.endsWith('/drop')) return null;
    interaction.response.body = 'edited';
    interaction.response.headers.set('X-Note', 'added');
  }
  const { calls } = await cassette.record({ beforeRecord }, async (opened) => {
    t.deepEqual(
      [await fetchText(`${server.url}/drop`), await fetchText(`${server.url}/keep`)],
      ['1 GET /drop', '2 GET /keep'],
    );
    return opened;
  });
  t.deepEqual(
    calls.map(({ response }) => response.text()),
    ['1 GET /drop', '2 GET /keep'],
  );
  t.is(cassette.saved().length, 1);
  t.true(cassette.saved()[0].response.headers.includes('Content-Length: 6'));
  t.like(await cassette.replay(() => request(`${server.url}/keep`)), {
    text: 'edited',
    res: { headers: { 'x-note': 'added' } },
  });
});

test('beforeReplay edits and drops what is played, and leaves the file alone', async (t) => {
  const cassette = tape(t);
  cassette.write([written('http://127.0.0.1:2/', 'first'), written('http://127.0.0.1:2/', 'second')]);
  const before = cassette.text();
  const beforeReplay = ({ request: sent, response }) =>
    response.text() === 'first' ? null : { request: sent, response: { ...response, status: 503 } };
  t.like(await cassette.replay({ beforeReplay }, () => request('http://127.0.0.1:2/')), {
    status: 503,
    text: 'second',
  });
  t.is(cassette.text(), before);
  await t.throwsAsync(
    cassette.replay({ beforeReplay: () => ({ status: 200 }) }, () => t.fail()),
    { message: /beforeReplay's result must be/ },
  );
});

test('storage takes the place of files', async (t) => {
  const [server, store] = [await serve(t), new Map()];
  const cassette = tape(t, {
    storage: { read: async (path) => store.get(path), write: async (path, data) => store.set(path, data) },
  });
  t.deepEqual(
    [await cassette.use(() => fetchText(server.url)), await cassette.use(() => fetchText(server.url))],
    ['1 GET /', '1 GET /'],
  );
  t.deepEqual([[...store.keys()], readdirSync(cassette.dir)], [[cassette.path], []]);
});

test('calls has each request with its outcome, in the order sent', async (t) => {
  const server = await serve(t, (req, res, body) =>
    req.url === '/drop' ? req.socket.resetAndDestroy() : res.end(body),
  );
  const cassette = tape(t);
  const run = async ({ calls }) => {
    await Promise.all([
      request(server.url, { method: 'POST' }, (req) => setTimeout(() => req.end('{"n":1}'), 30)),
      t.throwsAsync(request(`${server.url}/drop`)),
    ]);
    return calls.map(({ request: sent, response, error }) => [sent.method, response?.json(), error?.code]);
  };
  for (const phase of [cassette.record, cassette.replay])
    t.deepEqual(await phase(run), [
      ['POST', { n: 1 }, undefined],
      ['GET', undefined, 'ECONNRESET'],
    ]);
});

test.serial('a clock pinned to recordedAt keeps a recorded token fresh', async (t) => {
  const cassette = tape(t);
  cassette.write([
    written('http://127.0.0.1:2/token', String(Date.parse('2024-05-01T10:05:00Z')), {
      recordedAt: '2024-05-01T10:00:00Z',
    }),
  ]);
  await cassette.replay(async ({ recordedAt }) => {
    const clock = FakeTimers.install({ now: recordedAt, toFake: ['Date'] });
    t.teardown(() => clock.uninstall());
    t.is(Number(await fetchText('http://127.0.0.1:2/token')) - Date.now(), 300_000);
  });
});

test('recordedAt reads the same while recording and in replay', async (t) => {
  const [server, cassette] = [await serve(t), tape(t)];
  const since = ({ recordedAt }) => fetchText(`${server.url}/?since=${recordedAt.getTime()}`);
  t.is(await cassette.use(since), await cassette.use(since));
  t.is(server.requests.length, 1);
});
