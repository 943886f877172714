import { once } from 'node:events';
import http from 'node:http';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import test from 'ava';
import { ALL_BYTES, hash, request } from '../../support/clients.mjs';
import { samePhases } from '../../support/phases.mjs';
import { tape } from '../../support/scratch.mjs';
import { serve } from '../../support/servers.mjs';

const afterContinue = (url) => async () => {
  let continues = 0;
  const { status, text: body } = await request(
    url,
    { method: 'PUT', agent: false, headers: { Expect: '100-continue' } },
    (req) => req.on('continue', () => req.end(ALL_BYTES, () => continues++)),
  );
  return { status, body, continues };
};

test('a client that waits for 100-continue gets exactly one', async (t) => {
  const server = await serve(t, (req, res, body) => res.end(hash(body)));
  const { seen } = await samePhases(t, server, afterContinue(server.url), { matchOn: ['uri', 'body'] });
  t.deepEqual(seen, { status: 200, body: hash(ALL_BYTES), continues: 1 });
});

test('a server that refuses the body sends no 100 in replay either', async (t) => {
  const server = await serve(t);
  server.server.on('checkContinue', (req, res) => res.writeHead(413).end('too large'));
  const { seen } = await samePhases(t, server, afterContinue(server.url));
  t.deepEqual(seen, { status: 413, body: 'too large', continues: 0 });
});

test('an upload that waited for 100-continue and then has to be recorded is sent whole', async (t) => {
  const server = await serve(t, (req, res, body) => res.end(hash(body)));
  const cassette = tape(t, { matchOn: ['uri', 'body'] });
  await cassette.record(() => request(server.url, { method: 'PUT', body: 'another' }));
  t.deepEqual(await cassette.use({ mode: 'new_episodes' }, afterContinue(server.url)), {
    status: 200,
    body: hash(ALL_BYTES),
    continues: 1,
  });
  t.is(cassette.saved().length, 2);
});

test('a client that writes on only after the response has begun does not hang', async (t) => {
  const server = await serve(t, (req, res) => req.pipe(res), { streams: true });
  const { seen } = await samePhases(
    t,
    server,
    async () =>
      (await request(server.url, { method: 'POST' }, (req) => req.on('response', () => req.end('two')).write('one')))
        .text,
  );
  t.is(seen, 'onetwo');
});

test('an upload with a length, piped in full buffers, finishes', async (t) => {
  const server = await serve(t, (req, res, body) => res.end(String(body.length)));
  const { seen } = await samePhases(t, server, async () => {
    const req = http.request(server.url, { method: 'PUT', headers: { 'Content-Length': 4 * 65_536 } });
    const [[res]] = await Promise.all([
      once(req, 'response'),
      pipeline(Readable.from(Array(4).fill(Buffer.alloc(65_536))), req),
    ]);
    return text(res);
  });
  t.is(seen, '262144');
});
