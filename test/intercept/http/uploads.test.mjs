import { once } from 'node:events';
import http from 'node:http';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import test from 'ava';
import { request as undiciRequest } from 'undici';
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

for (const [framing, headers] of Object.entries({ chunks: {}, 'a length': { 'Content-Length': 6 } })) {
  test(`a response with ${framing} that ended after its upload does not end before it in replay`, async (t) => {
    const server = await serve(t, (req, res) => req.pipe(res.writeHead(200, headers)), { streams: true });
    const { seen } = await samePhases(t, server, async () => {
      const req = http.request(server.url, { method: 'POST' });
      req.write('one');
      const [res] = await once(req, 'response');
      setTimeout(() => req.end('two'), 30);
      return [await text(res), req.writableEnded];
    });
    t.deepEqual(seen, ['onetwo', true]);
  });
}

test('a client that ends its upload only after the response has ended does not hang', async (t) => {
  const server = await serve(t, (req, res) => res.end('enough'), { streams: true });
  const { seen } = await samePhases(t, server, async () => {
    const req = http.request(server.url, { method: 'POST' });
    req.write('one');
    const body = await text((await once(req, 'response'))[0]);
    req.end('two');
    return body;
  });
  t.is(seen, 'enough');
});

const UPLOADERS = {
  'node:http': (url, source) =>
    new Promise((resolve, reject) => {
      const req = http.request(url, { method: 'PUT' }).on('error', reject);
      pipeline(Readable.from(source), req).then(resolve, reject);
    }),
  undici: (url, body) => undiciRequest(url, { method: 'PUT', body }),
  fetch: (url, body) => fetch(url, { method: 'PUT', body, duplex: 'half' }).catch(({ cause }) => Promise.reject(cause)),
};

for (const [name, upload] of Object.entries(UPLOADERS)) {
  test(`${name}: an upload whose source fails gives the source's own error`, async (t) => {
    const [server, cassette] = [await serve(t), tape(t)];
    const failure = new Error('The disk went away.');
    async function* source() {
      yield Buffer.from('half');
      await sleep(100);
      throw failure;
    }
    const call = () => upload(server.url, source()).catch((error) => error);
    t.is(await cassette.record(call), failure);
    t.is(await cassette.replay(call), failure);
  });
}
