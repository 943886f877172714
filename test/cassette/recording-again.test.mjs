// Recording again sends only what it must, and never makes a cassette worse.
import { createHash } from 'node:crypto';
import test from 'ava';
import { useCassette } from 'cassette-deck';
import fc from 'fast-check';
import { fetch as fetchThrough, ProxyAgent } from 'undici';
import { DIALECTS } from '../support/dialects.mjs';
import { runs } from '../support/effort.mjs';
import { notices } from '../support/environment.mjs';
import { learning } from '../support/learning.mjs';
import { deck } from '../support/processes.mjs';
import { get, inTurn, json, post } from '../support/requests.mjs';
import { tape } from '../support/scratch.mjs';
import { closedPort, serve } from '../support/servers.mjs';
import { asks, CI, suite } from '../support/suites.mjs';

const WORSE = { code: 'ERR_CASSETTE_WORSE' };

test('a run that sends nothing leaves its cassette as it was', async (t) => {
  const [{ url }, cassette] = [await serve(t), tape(t)];
  await cassette.record(() => get(url));
  const text = cassette.text();
  for (const mode of ['update', 'all']) await cassette.use({ mode }, () => {});
  t.is(cassette.text(), text);
});

test('trouble does not replace a success, unless a retry succeeded or it was there before', async (t) => {
  let statuses;
  const [server, cassette] = [await serve(t, (req, res) => res.writeHead(statuses.shift()).end()), tape(t)];
  const record = (...given) => {
    statuses = [...given];
    return cassette.record(() => inTurn(given, () => get(server.url).catch(() => {})));
  };
  await record(200);
  for (const status of [401, 403, 429, 503])
    await t.throwsAsync(record(status), { ...WORSE, message: new RegExp(`got a ${status}.*delete the file`) });
  await record(429, 200);
  await record(200, 429);
  await record(200, 429);
  await server.stop();
  await t.throwsAsync(record(200), { ...WORSE, message: /got no response/ });
  t.deepEqual(
    cassette.saved().map(({ response }) => response.status),
    [200, 429],
  );
});

test("a failure to reach the network's proxy is never saved", async (t) => {
  const [{ url }, dispatcher] = [await serve(t), new ProxyAgent(await closedPort())];
  await t.throwsAsync(
    tape(t).use(() => fetchThrough(url, { dispatcher }).catch(() => {})),
    { ...WORSE, message: /proxy/ },
  );
});

test('update sends no unchanged POST, whatever its path, and names what it drops', async (t) => {
  const [server, cassette] = [await serve(t), tape(t)];
  const run = (n) => post(`${server.url}/tasks`, { n }).then(() => post(`${server.url}/folder/list`, {}));
  await cassette.record(() => get(`${server.url}/vocabulary`).then(() => run(1)));
  await cassette.use({ mode: 'update' }, () => run(2));
  t.deepEqual(
    server.requests.slice(3).map(({ url }) => url),
    ['/tasks'],
  );
  t.regex((await notices(cassette.dir)).join(), /dropped what this run did not send:\n {2}GET \S+\/vocabulary\n[^ ]/);
});

test('update renews a PROPFIND after a changed write, and sends no read after a replayed one', async (t) => {
  const [server, cassette] = [await serve(t), tape(t)];
  const run = (body, method) => () => get(server.url, { method: 'PUT', body }).then(() => get(server.url, { method }));
  await cassette.record(run('milk', 'PROPFIND'));
  t.is(await cassette.use({ mode: 'update' }, run('tea', 'PROPFIND')), '4 PROPFIND /');
  await t.throwsAsync(cassette.use({ mode: 'update' }, run('tea', 'GET')), {
    code: 'ERR_CASSETTE_UNSENT',
    message: /PUT [^]*CASSETTE_MODE=all/,
  });
  t.is(server.requests.length, 4);
});

test('update rewrites a shared login only for a real change', async (t) => {
  let extra;
  const { url } = await serve(t, (req, res, body, count) => json(res, { expires_at: count, ...extra }));
  const cassette = tape(t);
  const logIn = (mode) =>
    useCassette('test', { dir: cassette.dir, mode, shared: { tape: ['/token'] } }, () => post(`${url}/token`, {}));
  await logIn('once');
  await logIn('update');
  t.deepEqual(cassette.saved()[0].response.body.json, { expires_at: 1 });
  extra = { scope: 'read' };
  await logIn('update');
  t.deepEqual(cassette.saved()[0].response.body.json, { expires_at: 3, scope: 'read' });
});

test.serial('the later runs of test are left out where a request would go live again', async (t) => {
  const dialect = DIALECTS['node:test'];
  const project = await suite(
    t,
    dialect,
    `test('a', ${asks('/a')}); test('b', () => testCassette({ mode: 'off' }).then(() => get('/pay', { method: 'POST' })));`,
  );
  const { underTest, passes } = learning(t, project.cwd, dialect.args(), project.env);
  t.regex(await passes(underTest()), /not run again.*would send a POST/);
  t.is(project.server.requests.length, 2);
});

test.serial('the later runs of test are left out where withoutCassette reached another machine', async (t) => {
  const dialect = DIALECTS['node:test'];
  const paying = `async () => {
    const { withoutCassette } = await import('cassette-deck');
    const { request } = await import('node:http');
    const lookup = (name, { all }, done) => all ? done(null, [{ address: '127.0.0.1', family: 4 }]) : done(null, '127.0.0.1', 4);
    const options = { host: 'pay.example.test', port: new URL(process.env.BASE).port, method: 'POST', lookup, agent: false };
    await withoutCassette(() => new Promise((resolve) => request(options, (res) => res.resume().on('end', resolve)).end()));
  }`;
  const project = await suite(t, dialect, `test('a', ${asks('/a')}); test('b', ${paying});`);
  const { underTest, passes } = learning(t, project.cwd, dialect.args(), project.env);
  t.regex(await passes(underTest()), /not run again.*would send a POST to pay.example.test/);
  t.is(project.server.requests.length, 2);
});

for (const [name, dialect] of Object.entries(DIALECTS)) {
  test.serial(`${name}: prune keeps a skipped test's cassette, and deletes nothing after a failed run`, async (t) => {
    const source = (...declared) =>
      declared.map(([call, title, path = `/${title}`]) => `${call}('${title}', ${asks(path)});`).join('\n');
    const project = await suite(t, dialect, source(['test', 'kept'], ['test', 'skipped'], ['test', 'gone']));
    await project.passes();
    const pruneAfter = async (logs, ...declared) => {
      project.write(source(...declared));
      await project.run({ ...CI, CASSETTE_USAGE: logs });
      return deck(project.cwd, 'prune', '--usage', logs, '--delete');
    };
    t.regex((await pruneAfter('failed', ['test', 'kept', '/other'])).stderr, /failed in that run/);
    await pruneAfter('passed', ['test', 'kept'], ['test.skip', 'skipped']);
    t.deepEqual(Object.keys(project.recorded()).sort(), ['kept', 'skipped']);
  });
}

/** Customers, and their payments. `writes` counts each write that it has carried out. */
function newShop() {
  const [customers, writes] = [new Map(), new Map()];
  function handle({ method, url }, res, body) {
    const [, , id, amount] = url.split('/');
    if (id && !customers.has(id)) return json(res, 'No such customer', 400);
    if (method === 'GET') return json(res, customers.get(id).has(amount));
    const write = `${method} ${url} ${body}`;
    writes.set(write, (writes.get(write) ?? 0) + 1);
    const made =
      id ??
      `cus_${createHash('sha1')
        .update(String(writes.get(write)))
        .digest('hex')
        .slice(0, 10)}`;
    if (!id) customers.set(made, new Set());
    else if (method === 'DELETE') customers.delete(id);
    else customers.get(id).add(String(body));
    return json(res, { id: made });
  }
  return { handle, writes };
}

const sourceOf = (tests, cleansUp) => `describe('shop', () => {
  let id;
  before(async () => ({ id } = JSON.parse(await get('/customers', { method: 'POST' }))));
  after(() => ${cleansUp} && get('/customers/' + id, { method: 'DELETE' }));
  for (const { title, amount, skip } of ${JSON.stringify(tests)}) test(title, { skip }, async () => {
    assert.equal(JSON.parse(await get('/customers/' + id, { method: 'POST', body: amount })).id, id);
    assert.equal(await get('/customers/' + id + '/' + amount), 'true');
    console.log('passed', title);
  });
});`;

const aStep = fc.record({
  change: fc.constantFrom('add', 'edit', 'skip', 'none'),
  at: fc.nat(),
  mode: fc.constantFrom('once', 'new_episodes', 'update', 'all'),
  isFiltered: fc.boolean(),
});

test.serial(
  'after a run that passes, the file replays or the run has said which tests will not, and no write is sent twice',
  async (t) => {
    const history = fc.tuple(fc.boolean(), fc.array(aStep, { minLength: 5, maxLength: 5 }));
    for (const [cleansUp, steps] of fc.sample(history, { seed: 38, numRuns: runs(3) })) {
      const [shop, tests] = [newShop(), ['t0', 't1'].map((title) => ({ title, amount: `1${title}` }))];
      const project = await suite(t, DIALECTS['node:test'], sourceOf(tests, cleansUp), {}, shop);
      const passedIn = (output) => [...output.matchAll(/passed (t\d+)/g)].map(([, title]) => title);
      let replaying = passedIn(await project.passes());
      for (const [turn, { change, at, mode, isFiltered }] of steps.entries()) {
        if (change === 'add') tests.push({ title: `t${tests.length}`, amount: `2${turn}` });
        const own = change === 'add' ? tests.at(-1) : tests[at % tests.length];
        if (change === 'edit') own.amount = `3${turn}`;
        if (change === 'skip') own.skip = !own.skip;
        project.write(sourceOf(tests, cleansUp));
        const before = new Map(shop.writes);
        const { code, output } = await project.run(
          { CASSETTE_MODE: mode },
          ...(isFiltered ? [`--test-name-pattern=${own.title}`] : []),
        );
        if (mode !== 'all') for (const [write, count] of before) t.is(shop.writes.get(write), count, write);
        if (code !== 0) t.regex(output, /CASSETTE_MODE=(?:all|update)/);

        const expected = new Set([
          ...replaying.filter((title) => change !== 'edit' || title !== own.title),
          ...passedIn(output),
        ]);
        project.write(
          sourceOf(
            tests.map((each) => ({ ...each, skip: false })),
            cleansUp,
          ),
        );
        replaying = passedIn((await project.run(CI)).output);
        const silent = [...expected].filter(
          (title) => !replaying.includes(title) && !output.includes(`shop ${title}.json`),
        );
        if (code === 0) t.deepEqual(silent, [], JSON.stringify({ cleansUp, turn, steps }) + output);
      }
    }
  },
);
