// What `cassette-deck test` learns, and what it does not. The programs use `useCassette` with no set-up.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import fc from 'fast-check';
import { runs } from '../support/effort.mjs';
import { learning } from '../support/learning.mjs';
import { project } from '../support/processes.mjs';
import { serve } from '../support/servers.mjs';
import { serveSockets } from '../support/websockets.mjs';

const HEAD = `import assert from 'node:assert'; import { randomBytes, randomUUID } from 'node:crypto'; import { once } from 'node:events';
  import { useCassette } from 'cassette-deck';
  const { BASE, EDIT } = process.env, word = () => randomBytes(6).toString('hex');
  const get = async (path, init) => (await fetch(BASE + path, init)).text();
  const post = (path, value) => get(path, { method: 'POST', body: JSON.stringify(value) });`;

const echo = (req, res, body) => res.end(req.url + body);

async function program(t, source, { handle = echo, modules = [], env } = {}) {
  const server = await serve(t, handle);
  const cwd = project(t, { 'a.mjs': `${HEAD}\n${source}` }, modules);
  const saved = (name = 'a') => JSON.parse(readFileSync(join(cwd, `cassettes/${name}.json`))).interactions;
  return { server, saved, ...learning(t, cwd, ['a.mjs'], { BASE: server.url, ...env }) };
}

test.serial('the words that vary stand in the cassette, and the rest still counts', async (t) => {
  const { underTest, onCi, passes, saved, server } = await program(
    t,
    `await useCassette('a', async () => {
      const name = { label: 'job-' + word(), lost: 'shop-undefined' }[EDIT] ?? 'shop-' + word();
      const value = { prompt: 'Plan ' + name + ' in ' + (EDIT === 'town' ? 'Rome.' : 'Oslo.'), nonce: randomBytes(33).toString('base64') };
      assert.equal(await post('/' + name, value), '/' + name + JSON.stringify(value));
      await get('/' + (EDIT === 'other' ? 'shop-' + word() : name));
    });`,
  );
  await passes(underTest());
  t.is(server.requests.length, 2);
  t.regex(
    JSON.stringify(saved()[0].request.varies),
    /^{"body \/nonce":\["{.{44}}"],"body \/prompt":\["shop-{\w{12}}"],"path":\["shop-{\w{12}}"]}$/,
  );
  await passes(onCi());
  for (const EDIT of ['town', 'label', 'lost', 'other']) t.regex((await onCi({ EDIT })).output, /No recording/, EDIT);

  await passes(underTest(['--mode', 'all', '--no-replay']));
  await passes(onCi());
});

test.serial(
  "today's date replays on another day and is still checked, and another cassette keeps the real clock",
  async (t) => {
    const { underTest, onCi, muchLater, passes, saved } = await program(
      t,
      `await useCassette('a', () => get('/rates?day=' + new Date(Date.now() - (EDIT ?? 0) * 864e5).toISOString().slice(0, 10)));
    await useCassette('b', () => get('/?at=' + Date.now()));`,
    );
    await passes(underTest());
    t.deepEqual([saved()[0].clock, saved()[0].request.varies, saved('b')[0].clock], [true, undefined, undefined]);
    await passes(muchLater());
    t.regex((await onCi({ EDIT: '180' })).output, /No recording/);
  },
);

test.serial('where nothing varies, the command runs just once more, and nothing is sent again', async (t) => {
  const { underTest, passes, server, saved } = await program(
    t,
    `import fs from 'node:fs'; fs.appendFileSync(process.env.CASSETTE_USAGE + '/../runs', 'x');
    await useCassette('a', { mode: 'all' }, () => post('/pay', 5));
    await useCassette('b', () => post('/runs', 0).then(() => assert.ok(fs.readFileSync(process.env.CASSETTE_USAGE + '/../runs').length <= 2)));`,
  );
  t.notRegex(await passes(underTest()), /Learned/);
  t.deepEqual([server.requests.length, saved().length], [2, 1]);
});

test.serial('a miss names --learn, which mends it offline, and takes no edit for a variable', async (t) => {
  const { underTest, onCi, passes, server } = await program(
    t,
    "await useCassette('a', () => post('/', { ref: word(), item: EDIT ?? 'lamp' }));",
  );
  await passes(underTest(['--no-replay']));
  await server.stop();
  t.regex((await onCi()).output, /test --learn/);
  const edited = await underTest(['--learn'], { EDIT: 'desk' });
  t.deepEqual([edited.code, /sent "desk"/.test(edited.output)], [1, true]);
  await passes(underTest(['--learn']));
  await passes(onCi());
});

test.serial("a cassette that can't be made to replay is named, and the others learn", async (t) => {
  const { underTest, saved } = await program(
    t,
    `await useCassette('sum', async () => { const n = Math.random(); assert.equal(await get('/?n=' + n), String(n * 2)); }).catch(() => (process.exitCode = 1));
    await useCassette('a', () => get('/' + word()));`,
    { handle: (req, res) => res.end(String(req.url.slice(4) * 2)) },
  );
  const { code, output } = await underTest();
  t.is(code, 1);
  t.regex(output, /cassettes\/sum.json: It fails though its requests match/);
  t.truthy(saved()[0].request.varies);
});

test.serial("a child's requests, a WebSocket's messages and a stream's later events are learned", async (t) => {
  const sockets = await serveSockets(t, (socket) => socket.on('message', (data) => socket.send(`got ${data}`)));
  let listener;
  function handle(req, res) {
    if (req.url === '/events')
      return (listener = res.writeHead(200, { 'content-type': 'text/event-stream' })).flushHeaders();
    res.end(req.url);
    if (req.method === 'PUT') listener.end(`data: ${req.url}\n\n`);
  }
  const { underTest, onCi, passes } = await program(
    t,
    `import { execFileSync } from 'node:child_process'; import { WebSocket } from 'ws';
    await useCassette('child', () => {
      const path = '/' + word();
      assert.equal(execFileSync(process.execPath, ['-e', 'fetch(process.argv[1]).then((res) => res.text()).then(console.log)', BASE + path]) + '', path + '\\n');
    });
    await useCassette('socket', async () => {
      const [socket, text] = [new WebSocket(process.env.SOCKETS), JSON.stringify({ id: word(), at: Date.now() })];
      await once(socket, 'open');
      socket.send(text);
      assert.equal(String((await once(socket, 'message'))[0]), 'got ' + text);
      socket.close();
      await once(socket, 'close');
    });
    await useCassette('stream', async () => {
      const [events, path] = [await fetch(BASE + '/events'), '/' + randomUUID()];
      await get(path, { method: 'PUT' });
      assert.equal(await events.text(), 'data: ' + path + '\\n\\n');
    });`,
    { handle, modules: ['ws'], env: { SOCKETS: sockets.socketUrl } },
  );
  await passes(underTest());
  await passes(onCi());
});

const MADE_UP = [
  "'name-' + word()",
  'randomUUID()',
  "randomBytes(12).toString('base64url')",
  'Date.now()',
  'new Date().toISOString()',
];
const aCall = fc.record({
  value: fc.constantFrom(...MADE_UP),
  place: fc.constantFrom('path', 'query', 'body'),
  isReused: fc.boolean(),
});
/** A client is groups of calls. Those of a group are sent at once, in an order that changes from run to run. */
const aClient = fc.array(fc.array(aCall, { minLength: 1, maxLength: 3 }), { minLength: 1, maxLength: 3 });

function sourceOf(groups, number) {
  let count = 0;
  const callOf = ({ value, place, isReused }) => {
    const fixed = `(EDIT === '${count}' ? 'edited' : 'fixed${count++}')`;
    const made = isReused ? 'shared' : value;
    const send = {
      path: `get('/' + ${fixed} + '/' + encodeURIComponent(made))`,
      query: `get('/?a=' + ${fixed} + '&b=' + encodeURIComponent(made))`,
      body: `post('/', { text: ${fixed} + ' and ' + made + '!' })`,
    };
    return `async () => { const made = ${made}; assert.ok(decodeURIComponent(await ${send[place]}).includes(made)); }`;
  };
  const steps = groups.map(
    (calls) => `await Promise.all([${calls.map(callOf)}].sort(() => Math.random() - 0.5).map((call) => call()));`,
  );
  const source = `await useCassette('${number}', async () => { const shared = word(); ${steps.join('\n')} })
    .then(() => console.log('${number} passed'), (error) => { console.log('${number}', error.code); process.exitCode = 1; });`;
  return { source, count };
}

test.serial('made-up clients replay after learning, and any edit to a fixed word is a miss', async (t) => {
  const clients = fc.sample(aClient, { seed: 37, numRuns: runs(20) }).map(sourceOf);
  const { underTest, onCi, muchLater, passes, server } = await program(
    t,
    clients.map(({ source }) => source).join('\n'),
  );
  await passes(underTest());
  await server.stop();
  await passes(muchLater());
  for (let edit = 0; edit < Math.max(...clients.map(({ count }) => count)); edit++) {
    const expected = clients.map(({ count }, number) => `${number} ${edit < count ? 'ERR_CASSETTE_MISS' : 'passed'}\n`);
    t.is((await onCi({ EDIT: String(edit) })).stdout, expected.join(''));
  }
});
