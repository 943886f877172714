// The waits here are hours long, so a test that ends has skipped them.
import { createSocket } from 'node:dgram';
import { execFile } from 'node:child_process';
import { pbkdf2 } from 'node:crypto';
import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { connect, createServer } from 'node:net';
import { setInterval as every, setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { DynamoDBClient, waitUntilTableExists } from '@aws-sdk/client-dynamodb';
import test from 'ava';
import OpenAI from 'openai';
import { DIALECTS } from '../support/dialects.mjs';
import { get } from '../support/requests.mjs';
import { tape } from '../support/scratch.mjs';
import { CI, suite } from '../support/suites.mjs';

const API = 'http://127.0.0.1:2';
const HOUR = 3_600_000;
const START = Date.parse('2020-05-01T00:00:00Z');

/** Replies that came an hour apart, as only their Date headers show. */
const hourly = (replies, request = { method: 'GET', uri: `${API}/` }) =>
  replies.map(({ headers = [], status = 200, ...body }, index) => ({
    recordedAt: new Date(START).toISOString(),
    request,
    response: { status, headers: [`date: ${new Date(START + index * HOUR).toUTCString()}`, ...headers], body },
  }));
const POLLS = hourly([{ text: 'running' }, { text: 'running' }, { text: 'done' }]);

function fast(t, interactions = POLLS) {
  const cassette = tape(t, { clock: 'fast', onStale: 'allow' });
  cassette.write(interactions);
  return cassette.replay;
}

async function poll(wait) {
  while ((await get(API)) !== 'done') await wait();
  return 'done';
}

test('each kind of timer is skipped, in its order, and Date moves with it', async (t) => {
  await fast(t)(async () => {
    const ticks = [];
    const ticking = setInterval(() => ticks.push(Math.round(((Date.now() - START) / HOUR) * 100) / 100), 0.45 * HOUR);
    const hours = every(HOUR);
    const waits = [() => new Promise((resolve) => setTimeout(resolve, HOUR)), () => hours.next()];
    t.is(await Promise.race([poll(() => waits.shift()()), sleep(3 * HOUR, 'too late', { ref: false })]), 'done');
    clearInterval(ticking);
    await hours.return();
    t.deepEqual(ticks, [0.45, 0.9, 1.35, 1.8]);
  });
});

// It is serial, so that its server starts while no cassette is in, as another process's would.
test.serial(
  'no timer overtakes a file, a child, a job of the thread pool, or a query on an older socket',
  async (t) => {
    const database = createServer((peer) => peer.on('data', () => setTimeout(() => peer.end('row'), 200)));
    await once(database.listen(0, '127.0.0.1'), 'listening');
    const socket = connect(database.address().port, '127.0.0.1');
    t.teardown(() => database.close());
    await once(socket, 'connect');
    const works = [
      () => socket.write('query') && once(socket, 'data'),
      () => readFile(process.execPath),
      () => promisify(execFile)(process.execPath, ['-e', 'setTimeout(() => {}, 200)']),
      () => promisify(pbkdf2)('a', 'b', 300_000, 8, 'sha256'),
    ];
    for (const work of works) {
      await fast(t)(async () => {
        await get(API);
        t.not(await Promise.race([work(), sleep(HOUR / 2, 'too late', { ref: false })]), 'too late');
      });
    }
  },
);

test("time stops short of the recording's next request, and other code keeps real time", async (t) => {
  let hasFired = false;
  const outside = setTimeout(() => (hasFired = true), HOUR / 2);
  const elsewhere = sleep(300, 'in time');
  await fast(t)(async () => {
    await get(API);
    t.is(await Promise.race([elsewhere, sleep(1.5 * HOUR, 'too late', { ref: false })]), 'in time');
  });
  clearTimeout(outside);
  t.false(hasFired);
});

test("an AWS waiter's delays and OpenAI's Retry-After are skipped", async (t) => {
  const tables = ['CREATING', 'CREATING', 'ACTIVE'].map((TableStatus) => ({ json: { Table: { TableStatus } } }));
  const client = new DynamoDBClient({
    endpoint: API,
    region: 'eu-west-1',
    credentials: { accessKeyId: 'a', secretAccessKey: 'b' },
  });
  const waiting = { client, minDelay: 1800, maxDelay: 3000, maxWaitTime: 86_400 };
  const replay = fast(t, hourly(tables, { method: 'POST', uri: `${API}/` }));
  t.like(await replay(() => waitUntilTableExists(waiting, { TableName: 'a' })), { state: 'SUCCESS' });

  const busy = { status: 429, headers: ['retry-after: 59'], text: '' };
  const models = { headers: ['content-type: application/json'], json: { data: [] } };
  const openai = new OpenAI({ baseURL: API, apiKey: 'dummy', timeout: 30_000, maxRetries: 20 });
  const retries = hourly([...Array(20).fill(busy), models], { method: 'GET', uri: `${API}/models` });
  t.like(await fast(t, retries)(() => openai.models.list()), { data: [] });
});

test.serial("a runner's own limit on a test keeps real time", async (t) => {
  const source = `test('polls', async () => { while ((await (await fetch('${API}')).text()) !== 'done') await sleep(${HOUR}); });`;
  for (const name of ['Vitest', 'Jest 30', 'Mocha', 'node:test', 'ava']) {
    const dialect = DIALECTS[name];
    const files = {
      'cassette-deck.config.json': { clock: 'fast' },
      [`cassettes/${dialect.file.replace(/\.(\w+)$/, '_$1')}/polls.json`]: { format: 1, interactions: POLLS },
    };
    await (await suite(t, dialect, source, files)).passes(CI);
  }
});

test('no timer overtakes Web Crypto', async (t) => {
  await fast(t)(async () => {
    await get(API);
    const key = await crypto.subtle.importKey('raw', Buffer.from('word'), 'PBKDF2', false, ['deriveBits']);
    const slowly = { name: 'PBKDF2', hash: 'SHA-256', salt: Buffer.from('salt'), iterations: 500_000 };
    const work = crypto.subtle.deriveBits(slowly, key, 256).then(() => 'in time');
    t.is(await Promise.race([work, sleep(HOUR / 2, 'too late', { ref: false })]), 'in time');
  });
});

test('no timer overtakes work of a kind that is not known to be idle, such as a datagram that is awaited', async (t) => {
  const server = createSocket('udp4').on('message', (query, { port }) => {
    setTimeout(() => server.send(query, port, '127.0.0.1'), 200);
  });
  await once(server.bind(0, '127.0.0.1'), 'listening');
  t.teardown(() => server.close());
  await fast(t)(async () => {
    await get(API);
    const socket = createSocket('udp4');
    socket.send('ping', server.address().port, '127.0.0.1');
    t.is(
      String(
        await Promise.race([
          once(socket, 'message').then(([answer]) => answer),
          sleep(HOUR / 2, 'too late', { ref: false }),
        ]),
      ),
      'ping',
    );
    socket.close();
  });
});

test('a slow reply moves the time when it comes, and not when it is asked for', async (t) => {
  const [slow, quick] = hourly([{ text: 'quick' }, { text: 'slow' }]).reverse();
  const held = { ...slow, request: { method: 'GET', uri: `${API}/slow` }, order: { head: 2 } };
  await fast(t, [held, { ...quick, order: { end: 1 } }])(async () => {
    const exporting = get(`${API}/slow`);
    await get(API);
    t.true(Date.now() < START + HOUR / 2);
    await exporting;
    t.true(Date.now() >= START + HOUR);
  });
});

test.serial("no deadline overtakes the pause of Vitest's expect.poll", async (t) => {
  const source = `test('polls', async ({ expect }) => {
    const signal = AbortSignal.timeout(${HOUR / 2});
    await expect.poll(async () => (await fetch('${API}', { signal })).text(), { timeout: 60_000 }).toBe('done');
  });`;
  const files = {
    'cassette-deck.config.json': { clock: 'fast' },
    'cassettes/a.test_mjs/polls.json': { format: 1, interactions: POLLS },
  };
  await (await suite(t, DIALECTS.Vitest, source, files)).passes(CI);
});
