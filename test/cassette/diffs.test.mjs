// Recording again changes the file only where something real has changed.
import { createHmac, randomUUID } from 'node:crypto';
import { statSync } from 'node:fs';
import test from 'ava';
import { fetchText, request } from '../support/clients.mjs';
import { tape } from '../support/scratch.mjs';
import { serve } from '../support/servers.mjs';

const noisy = (count) => ({
  Date: new Date(count * 1e9).toUTCString(),
  'X-Request-Id': randomUUID(),
  'X-RateLimit-Remaining': 100 - count,
});
const backdate = (cassette) =>
  cassette.write(cassette.saved().map((interaction) => ({ ...interaction, recordedAt: '2020-01-01T00:00:00Z' })));

test('new dates, request ids, counters and boundaries leave the file as it was', async (t) => {
  const [server, cassette] = [
    await serve(t, (req, res, body, count) => res.writeHead(200, noisy(count)).end('same')),
    tape(t),
  ];
  const run = () => {
    const body = new FormData();
    body.set('title', 'a');
    return fetchText(server.url, { method: 'POST', body, headers: { 'Idempotency-Key': randomUUID() } });
  };
  await cassette.record(run);
  backdate(cassette);
  const before = [cassette.text(), statSync(cassette.path).mtimeMs];
  await cassette.record(run);
  t.deepEqual([cassette.text(), statSync(cassette.path).mtimeMs, server.requests.length], [...before, 2]);
});

test('a real change rewrites its own interaction only, and an expiry renews the time', async (t) => {
  const [server, cassette] = [
    await serve(t, (req, res, body, count) =>
      res.writeHead(200, noisy(count)).end(req.url === '/count' ? String(count) : 'same'),
    ),
    tape(t),
  ];
  const run = async () => [await fetchText(`${server.url}/same`), await fetchText(`${server.url}/count`)];
  await cassette.record(run);
  backdate(cassette);
  const [same] = cassette.saved();
  await cassette.record(run);
  t.deepEqual(cassette.saved()[0], same);
  t.is(cassette.saved()[1].response.body.json, 4);
  await cassette.use({ expiresIn: '1d' }, run);
  t.deepEqual(cassette.saved()[0].response, same.response);
  t.not(cassette.saved()[0].recordedAt, same.recordedAt);
});

test('a request id that a later request uses changes with it', async (t) => {
  const [server, cassette] = [
    await serve(t, (req, res, body, count) => res.writeHead(200, noisy(count)).end('same')),
    tape(t),
  ];
  const run = async () => fetchText(`${server.url}/status/${(await fetch(server.url)).headers.get('x-request-id')}`);
  await cassette.record(run);
  await cassette.record(run);
  t.is(await cassette.replay(run), 'same');
});

test('a signature over Date and the body still verifies in replay', async (t) => {
  const sign = (date, body) =>
    createHmac('sha256', 'key')
      .update(date + body)
      .digest('hex');
  const server = await serve(t, (req, res, body, count) =>
    res.writeHead(200, { ...noisy(count), 'X-Signed': sign(noisy(count).Date, 'same') }).end('same'),
  );
  const cassette = tape(t);
  await cassette.record(() => request(server.url));
  await cassette.record(() => request(server.url));
  const {
    res: { headers },
    text,
  } = await cassette.replay(() => request(server.url));
  t.is(headers['x-signed'], sign(headers.date, text));
});

test('interactions stand in the order sent, whichever is answered first', async (t) => {
  for (const slow of ['/a', '/b']) {
    const [server, cassette] = [
      await serve(t, (req, res) => setTimeout(() => res.end(), req.url === slow ? 60 : 0)),
      tape(t),
    ];
    await cassette.record(() => Promise.all([fetchText(`${server.url}/a`), fetchText(`${server.url}/b`)]));
    t.deepEqual(
      cassette.saved().map(({ request: { uri } }) => uri.slice(-2)),
      ['/a', '/b'],
    );
  }
});

test("bot screens' and load balancers' cookies, and any vendor's ids and timings, leave the file as it was", async (t) => {
  const server = await serve(t, (req, res, body, count) => {
    const cookies = [`__cf_bm=${randomUUID()}; HttpOnly`, `AWSALB=${randomUUID()}; Max-Age=${count}`];
    res.writeHead(200, { 'set-cookie': cookies, 'x-shop-req-id': count, 'shop-processing-ms': count }).end('same');
  });
  for (const redact of [undefined, false]) {
    const cassette = tape(t, { redact });
    const run = async () => {
      const { res } = await request(server.url);
      const cookie = res.headers['set-cookie'].map((line) => line.split(';')[0]).join('; ');
      return (await request(`${server.url}/next`, { headers: { cookie } })).text;
    };
    await cassette.record(run);
    const before = cassette.text();
    await cassette.record(run);
    t.deepEqual([cassette.text(), await cassette.replay(run)], [before, 'same']);
  }
});
