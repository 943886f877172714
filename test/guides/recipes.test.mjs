// Each recipe, with the real SDK: it records with a key, and replays with a dummy.
import { createRequire } from 'node:module';
import { gzipSync } from 'node:zlib';
import * as Sentry from '@sentry/node';
import test from 'ava';
import { useCassette } from 'cassette-deck';
import { installed, OTHER_NODE, run } from '../support/processes.mjs';
import { recipeFor, RECIPES } from '../support/recipes.mjs';
import { json, miss } from '../support/requests.mjs';
import { tape } from '../support/scratch.mjs';
import { CALLS, CLIENT_SECRET, googleClient, KEY, supabaseClient } from '../support/sdks.mjs';
import { serve } from '../support/servers.mjs';

/** Replays each cassette that its argument lists, and prints the answers. */
const REPLAY = `import { useCassette } from 'cassette-deck';
  import { RECIPES } from '../support/recipes.mjs';
  import { CALLS } from '../support/sdks.mjs';
  for (const { name, dir, server } of JSON.parse(process.argv[1])) {
    const options = { dir, mode: 'none', ...RECIPES[name] };
    console.log(name, await useCassette('tape', options, () => CALLS[name][1](server, 'dummy')));
  }`;

test('each SDK replays on a second run, with a dummy key, and on another Node', async (t) => {
  const recorded = [];
  for (const [name, [reply, call]] of Object.entries(CALLS)) {
    const server = await serve(t, (req, res) => (typeof reply === 'function' ? reply(res) : json(res, reply)));
    const cassette = tape(t, RECIPES[name]);
    t.is(await cassette.record(() => call(server, KEY)), 'oak', name);
    await server.stop();
    for (const key of [KEY, 'dummy']) t.is(await cassette.replay(() => call(server, key)), 'oak', name);
    for (const secret of [KEY, CLIENT_SECRET]) t.false(cassette.text().includes(secret), name);
    recorded.push({ name, dir: cassette.dir, server: { url: server.url, port: server.port } });
  }
  const args = ['--input-type=module', '-e', REPLAY, JSON.stringify(recorded)];
  const { stdout, output } = await run(OTHER_NODE, args, { cwd: import.meta.dirname });
  t.is(stdout, recorded.map(({ name }) => `${name} oak\n`).join(''), output);
});

test('Google: a later test replays alone', async (t) => {
  const { url } = await serve(t, (req, res) =>
    json(res, req.url === '/token' ? { access_token: KEY, expires_in: 3600 } : 'oak'),
  );
  const { dir } = tape(t);
  const newClient = (secret) => googleClient(url, secret);
  const ask = (name, mode, client) =>
    useCassette(
      name,
      { dir, mode, ...RECIPES.Google },
      async () => (await client.request({ url: `${url}/${name}` })).data,
    );
  const client = newClient(`secret-${KEY}`);
  for (const name of ['first', 'second']) await ask(name, 'once', client);
  t.is(await ask('second', 'none', newClient('dummy')), 'oak');
});

test('Supabase: a session that has expired since still replays', async (t) => {
  const expiry = Math.round(Date.now() / 1000) + 3600;
  const session = { access_token: KEY, refresh_token: 'dummy', expires_in: 3600, expires_at: expiry, user: {} };
  const { url } = await serve(t, (req, res) => json(res, req.method === 'GET' ? ['oak'] : session));
  const cassette = tape(t, RECIPES.Supabase);
  async function listTrees() {
    const client = supabaseClient(url, 'dummy');
    await client.auth.signInWithPassword({ email: 'ann@example.test', password: 'dummy' });
    return (await client.from('trees').select()).data;
  }
  await cassette.record(listTrees);
  const dayAgo = new Date(Date.now() - 86_400_000).toISOString();
  const aged = cassette
    .text()
    .replace(String(expiry), expiry - 86_400)
    .replace(/(?<=edAt": ")[^"]+/g, dayAgo);
  cassette.write(JSON.parse(aged));
  t.deepEqual(await cassette.replay(listTrees), ['oak']);
});

test('Sentry', async (t) => {
  const [server, cassette] = [await serve(t), tape(t)];
  const dsn = `http://key@127.0.0.1:${server.port}/1`;
  const client = new Sentry.NodeClient({
    dsn,
    transport: Sentry.makeNodeTransport,
    stackParser: Sentry.defaultStackParser,
    integrations: [],
  });
  const report = () => client.captureMessage('oak') && client.flush(60_000);
  cassette.write([]);
  await t.throwsAsync(cassette.replay(report), miss(/silence/));
  await cassette.record(RECIPES.Sentry, report);
  await cassette.replay(RECIPES.Sentry, report);
  t.is(server.connections, 0);
});

test('Testcontainers', async (t) => {
  const engine = await serve(t, (req, res) => json(res, [{ Id: 'oak' }]), { kind: 'unix' });
  // Its client is made by hand, since its own search for an engine would go on to this machine's.
  const load = createRequire(installed('testcontainers/package.json'));
  const { DockerContainerClient } = load('./build/container-runtime/clients/container/docker-container-client.js');
  const client = new DockerContainerClient(new (load('dockerode'))({ socketPath: engine.socketPath }));
  const cassette = tape(t, RECIPES.Testcontainers);
  for (const play of [cassette.record, cassette.replay]) t.deepEqual(await play(() => client.list()), [{ Id: 'oak' }]);
  t.is(engine.requests.length, 2);
});

test("every recipe has a test, here or among Playwright's", (t) => {
  const tested = [...Object.keys(CALLS), 'Sentry', 'Testcontainers', 'Next.js'];
  t.deepEqual(Object.keys(RECIPES).sort(), tested.sort());
});

test('the recipe for fewer headers saves only those that it names', async (t) => {
  const headers = { 'Content-Type': 'text/plain', ETag: '"1"', Server: 'shop', 'X-Served-By': 'cache-9' };
  const { url } = await serve(t, (req, res) => res.writeHead(200, headers).end('oak'));
  const cassette = tape(t, recipeFor('Save fewer headers'));
  await cassette.record(async () => (await fetch(url)).text());
  t.deepEqual(cassette.saved()[0].response.headers, ['Content-Type: text/plain', 'ETag: "1"']);
  t.is(await cassette.replay(async () => (await fetch(url)).text()), 'oak');
});

test('the recipe for a large body saves and replays its first items, and none of the rest', async (t) => {
  const items = Array.from({ length: 5000 }, (_, id) => ({ id }));
  const body = gzipSync(JSON.stringify({ items, next: null }));
  const headers = { 'Content-Encoding': 'gzip', 'Content-Length': body.length };
  const { url } = await serve(t, (req, res) => res.writeHead(200, headers).end(body));
  const cassette = tape(t, recipeFor('Cut a large body'));
  const list = async () => (await fetch(`${url}/products`)).json();
  t.is((await cassette.record(list)).items.length, 5000);
  t.true(cassette.text().length < 2000);
  t.deepEqual(await cassette.replay(list), { items: items.slice(0, 3), next: null });
});
