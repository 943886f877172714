// Clients that are closed, destroyed, refused or shared while their requests are under way.
import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import test from 'ava';
import { PASS_THROUGH, useStubs } from 'cassette-deck';
import got from 'got';
import { Client, interceptors, Pool, ProxyAgent, request as undiciRequest } from 'undici';
import { request } from '../support/clients.mjs';
import { samePhases } from '../support/phases.mjs';
import { runScript } from '../support/processes.mjs';
import { tape } from '../support/scratch.mjs';
import { serve } from '../support/servers.mjs';

const endless = (req, res) => res.writeHead(200, { 'Content-Type': 'text/event-stream' }).write('data: 1\n\n');

/** Runs `work` so that each of its requests is read whole before it goes live. */
const goingLiveLate = (work) => useStubs((stubs) => stubs.add(() => PASS_THROUGH) && work());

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

test('destroying an agent or a dispatcher ends its open streams', async (t) => {
  const server = await serve(t, endless);
  const { seen } = await samePhases(t, server, async () => {
    const [agent, client] = [new http.Agent(), new Client(server.url)];
    const { error } = await request(server.url, { agent }, (req) =>
      req.on('response', (res) => res.once('data', () => agent.destroy())).end(),
    );
    const { body } = await client.request({ method: 'GET', path: '/' });
    return [
      error.code,
      (
        await once(
          body.once('data', () => client.destroy()),
          'error',
        )
      )[0].code,
    ];
  });
  t.deepEqual(seen, ['ECONNRESET', 'UND_ERR_DESTROYED']);
});

test('a graceful close waits for a request that has yet to go live', async (t) => {
  const [one, two] = [await serve(t), await serve(t, undefined, { kind: 'h2c' })];
  const session = http2.connect(two.url);
  await once(session, 'connect');
  await goingLiveLate(async () => {
    const client = new Client(one.url);
    const [{ body }] = await Promise.all([
      client.request({ method: 'POST', path: '/', body: Readable.from(['sent']) }),
      client.close(),
    ]);
    t.is(await body.text(), '1 POST / sent');
    const stream = session.request({ ':method': 'POST', ':path': '/' });
    await sleep(20, stream.write('sent'));
    session.close();
    t.is(await text(stream.end()), '1 POST / sent');
  });
});

test('a client that times out by closing its own socket does so in replay, and when it goes live late', async (t) => {
  const server = await serve(t, () => {});
  const giveUp = (close) =>
    request(server.url, { method: 'POST', agent: false }, (req) =>
      req.on('socket', (socket) => {
        socket.setTimeout(300, () => close(socket));
        req.end();
      }),
    ).catch(({ message }) => message);
  const scenario = async () => [
    await giveUp((socket) => socket.destroy(new Error('too slow'))),
    await giveUp((socket) => socket.end()),
  ];
  const { seen, cassette } = await samePhases(t, server, scenario);
  t.deepEqual(
    [seen, cassette.saved().map(({ error }) => error.code)],
    [
      ['too slow', 'socket hang up'],
      ['ABANDONED', 'ABANDONED'],
    ],
  );
  t.is(await goingLiveLate(() => giveUp((socket) => socket.destroy(new Error('too slow')))), 'too slow');
});

test("a proxy's refusal and an agent's exception replay as failures", async (t) => {
  const proxy = await serve(t);
  proxy.server.on('connect', (req, socket) => socket.end('HTTP/1.1 403 No\r\nContent-Length: 0\r\n\r\n'));
  const badKey = () =>
    request('https://127.0.0.1:2/', { key: 'not a key', agent: false }).catch(({ message }) => message);
  const { seen } = await samePhases(t, proxy, async () => [
    await undiciRequest('https://127.0.0.1:2/', { dispatcher: new ProxyAgent(proxy.url) }).catch(
      ({ message }) => message,
    ),
    await badKey(),
  ]);
  t.regex(seen.join(), /403.*(PEM|DECODER)/);
  t.is(await goingLiveLate(badKey), seen[1]);
});

test('a dispatch that undici refuses is refused in its words, and spoils no cassette', async (t) => {
  const server = await serve(t);
  const codeOf = (options) =>
    undiciRequest(server.url, { method: 'POST', ...options }).then(
      ({ body }) => body.text(),
      ({ code }) => code,
    );
  const { seen } = await samePhases(t, server, async () => [
    await codeOf({ headers: { a: 'b\nc' } }),
    await codeOf({ body: {} }),
    await codeOf({}),
  ]);
  t.deepEqual(seen, ['UND_ERR_INVALID_ARG', 'UND_ERR_INVALID_ARG', '1 POST /']);
});

test("each hop of a Pool's own redirecting Clients is recorded", async (t) => {
  const server = await serve(t, (req, res) =>
    req.url === '/a' ? res.writeHead(302, { Location: '/b' }).end() : res.end('there'),
  );
  const { seen, cassette } = await samePhases(t, server, async () => {
    const pool = new Pool(server.url, {
      factory: (origin, options) => new Client(origin, options).compose(interceptors.redirect({ maxRedirections: 1 })),
    });
    return (await pool.request({ origin: server.url, method: 'GET', path: '/a' })).body.text();
  });
  t.deepEqual([seen, cassette.saved().length], ['there', 2]);
});

test('HTTP/2: a response that ends an upload early closes the stream, and request trailers go live late', async (t) => {
  const server = await serve(
    t,
    (req, res) =>
      req.url === '/early' ? res.writeHead(413).end() : req.on('end', () => res.end(req.trailers.sum)).resume(),
    { kind: 'h2c', streams: true },
  );
  const send = async (path, write) => {
    const session = http2.connect(server.url);
    const stream = session
      .request({ ':method': 'POST', ':path': path }, { waitForTrailers: true })
      .on('wantTrailers', () => stream.sendTrailers({ sum: '3' }));
    let body = '';
    write(stream.on('data', (chunk) => (body += chunk)));
    const [[headers]] = await Promise.all([once(stream, 'response'), once(stream, 'close')]);
    session.close();
    return [headers[':status'], body];
  };
  t.deepEqual((await samePhases(t, server, () => send('/early', (stream) => stream.write('more to come')))).seen, [
    413,
    '',
  ]);
  t.deepEqual(await goingLiveLate(() => send('/trailers', (stream) => stream.end('all'))), [200, '3']);
});

test("HTTP/2: a replayed session's socket looks secure", async (t) => {
  const server = await serve(t, undefined, { kind: 'h2' });
  const { seen } = await samePhases(t, server, async () => {
    const session = http2.connect(server.url, { ca: server.cert });
    await once(session, 'connect');
    const { encrypted, authorized, alpnProtocol, remotePort } = session.socket;
    session.destroy();
    return [encrypted, authorized, alpnProtocol, remotePort];
  });
  t.deepEqual(seen, [true, true, 'h2', server.port]);
});

test.serial('got over HTTP/2 keeps concurrent cassettes apart on one session', async (t) => {
  const server = await serve(t, (req, res) => res.end(req.url), { kind: 'h2' });
  const cassettes = [tape(t), tape(t), tape(t)];
  const get = (index) => () =>
    got(`${server.url}/${index}`, {
      http2: true,
      https: { certificateAuthority: server.cert },
      retry: { limit: 0 },
    }).text();
  const outcomes = await Promise.all(
    cassettes.map((cassette, index) =>
      (index < 2 ? cassette.record : cassette.replay)(get(index)).catch(({ code }) => code),
    ),
  );
  t.deepEqual(
    [outcomes, cassettes[0].saved().length, cassettes[1].saved().length, server.requests.length],
    [['/0', '/1', 'ERR_CASSETTE_MISS'], 1, 1, 2],
  );
});

for (const [name, fake] of Object.entries({
  "node:test's": "(await import('node:test')).mock.timers.enable();",
  "sinon's":
    "(await import('@sinonjs/fake-timers')).default.install({ toFake: ['setTimeout', 'clearTimeout', 'setImmediate', 'Date'] });",
})) {
  test(`${name} fake timers, installed before the import, hold up nothing`, async (t) => {
    const { stdout } = await runScript(`
      import http from 'node:http';
      ${fake}
      const { useStubs } = await import('cassette-deck');
      console.log(await useStubs((stubs) => stubs.get('/', { status: 204, delay: 5 }) && new Promise((resolve) => http.get('http://127.0.0.1:2/', (res) => resolve(res.statusCode)))));
    `);
    t.is(stdout.split('\n')[0], '204');
  });
}
