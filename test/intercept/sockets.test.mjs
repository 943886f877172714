// What clients wait on and read from a connection.
import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import { text } from 'node:stream/consumers';
import test from 'ava';
import { useStubs } from 'cassette-deck';
import { Agent, errors, request as undiciRequest } from 'undici';
import { ALL_BYTES, fetchText, hash, request } from '../support/clients.mjs';
import { otherWarnings } from '../support/environment.mjs';
import { samePhases } from '../support/phases.mjs';
import { tape } from '../support/scratch.mjs';
import { closedPort, serve, serveRaw } from '../support/servers.mjs';

test('a request and its TLS socket emit their events in the same order', async (t) => {
  const server = await serve(t, (req, res) => res.end('ok'), { kind: 'https' });
  const lookup = (host, { all }, done) =>
    setImmediate(() => (all ? done(null, [{ address: '127.0.0.1', family: 4 }]) : done(null, '127.0.0.1', 4)));
  const { seen } = await samePhases(t, server, async () => {
    const events = [];
    const note = (emitter, names) => names.forEach((name) => emitter.once(name, () => events.push(name)));
    await request(`https://localhost:${server.port}`, { ca: server.cert, agent: false, lookup }, (req) => {
      note(req, ['socket', 'finish', 'response']);
      req.on('socket', (socket) => note(socket, ['lookup', 'connect', 'secureConnect']));
      req
        .on('response', ({ socket }) =>
          events.push([socket.encrypted, socket.authorized, socket.remoteAddress, socket.remotePort]),
        )
        .end();
    });
    return events;
  });
  t.deepEqual(seen, [
    'socket',
    'lookup',
    'connect',
    'secureConnect',
    'finish',
    'response',
    [true, true, '127.0.0.1', server.port],
  ]);
});

test('a keep-alive agent reuses its socket, and gathers no listeners on it', async (t) => {
  const server = await serve(t, (req, res) => res.end('ok'));
  const { seen } = await samePhases(t, server, async () => {
    const agent = new http.Agent({ keepAlive: true, timeout: 20_000 });
    const reused = [];
    for (let count = 0; count < 30; count++) reused.push((await request(server.url, { agent })).req.reusedSocket);
    return reused;
  });
  t.deepEqual(seen, [false, ...Array(29).fill(true)]);
  t.deepEqual(otherWarnings(), []);
});

test('responses with neither a length nor chunks end, over a keep-alive agent', async (t) => {
  const server = await serveRaw(t, 'HTTP/1.0 200 OK\r\nX-Old: yes\r\n\r\nuntil the end');
  const agent = new http.Agent({ keepAlive: true });
  const get = async () =>
    request(server.url, { agent }).then(({ res, text: body }) => [res.httpVersion, res.rawHeaders, body]);
  const { seen } = await samePhases(t, server, async () => [await get(), await get()]);
  t.deepEqual(seen[1], ['1.0', ['X-Old', 'yes'], 'until the end']);
});

test('a response that is not HTTP replays as the same parse error', async (t) => {
  const server = await serveRaw(t, 'not http\r\n\r\n');
  const { seen } = await samePhases(t, server, () => request(server.url).catch(({ code }) => code));
  t.is(seen, 'HPE_INVALID_CONSTANT');
});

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

test.serial('a refused connection never says that it connected', async (t) => {
  const url = await closedPort(t);
  const { seen } = await samePhases(t, {}, async () => {
    let connected = false;
    const error = await request(url, {}, (req) =>
      req.on('socket', (socket) => socket.on('connect', () => req.end((connected = true)))),
    ).catch((cause) => cause);
    return { ...error, message: error.message, connected };
  });
  t.like(seen, { code: 'ECONNREFUSED', syscall: 'connect', connected: false });
});

test('an untrusted certificate is the same error in replay', async (t) => {
  const server = await serve(t, undefined, { kind: 'https' });
  const { seen } = await samePhases(t, server, async () => [
    await request(server.url).catch(({ code }) => code),
    await fetch(server.url).catch(({ cause }) => cause.code),
  ]);
  t.deepEqual(seen, ['DEPTH_ZERO_SELF_SIGNED_CERT', 'DEPTH_ZERO_SELF_SIGNED_CERT']);
});

const GIVING_UP = {
  "node:http's timeout": [
    (url) =>
      request(url, { timeout: 200 }, (req) => req.on('timeout', () => req.destroy(new Error('timed out'))).end()).catch(
        ({ message }) => message,
      ),
    'timed out',
  ],
  "fetch's abort signal": [
    (url) => fetch(url, { signal: AbortSignal.timeout(200) }).catch(({ name }) => name),
    'TimeoutError',
  ],
  "undici's headersTimeout": [
    (url) =>
      undiciRequest(url, { dispatcher: new Agent({ headersTimeout: 200 }) }).catch(
        (error) => error instanceof errors.HeadersTimeoutError,
      ),
    true,
  ],
};

for (const [name, [send, expected]] of Object.entries(GIVING_UP)) {
  test.serial(`a server that never answers trips ${name} in replay too`, async (t) => {
    const server = await serve(t, () => {});
    const { seen, cassette } = await samePhases(t, server, () => send(server.url));
    t.is(seen, expected);
    t.is(cassette.saved()[0].error.code, 'ABANDONED');
  });
}

test('an HTTP/2 session that replays makes no connection, and looks connected', async (t) => {
  const server = await serve(t, (req, res) => res.end(req.url), { kind: 'h2' });
  const { seen } = await samePhases(t, server, async () => {
    const session = http2.connect(server.url, { ca: server.cert });
    await once(session, 'remoteSettings');
    const facts = [session.encrypted, session.alpnProtocol];
    const bodies = await Promise.all(['/a', '/b'].map((path) => text(session.request({ ':path': path }))));
    await new Promise((resolve) => session.close(resolve));
    return [...facts, ...bodies];
  });
  t.deepEqual(seen, [true, 'h2', '/a', '/b']);
});

test.serial('an HTTP/2 session that was open before the cassette is recorded and replayed', async (t) => {
  const server = await serve(t, undefined, { kind: 'h2c' });
  const session = http2.connect(server.url);
  t.teardown(() => session.destroy());
  await once(session, 'connect');
  const cassette = tape(t);
  const post = () => text(session.request({ ':method': 'POST', ':path': '/a' }).end('hi'));
  t.deepEqual(
    [await cassette.record(post), await cassette.replay(post), server.requests.length],
    ['1 POST /a hi', '1 POST /a hi', 1],
  );
});

test.serial('an HTTP/2 session that outlives its stubs goes on to the real server', async (t) => {
  const server = await serve(t, undefined, { kind: 'h2c' });
  const session = await useStubs(async (stubs) => {
    stubs.get('/a', { text: 'stubbed' });
    const opened = http2.connect(server.url);
    t.is(await text(opened.request({ ':path': '/a' })), 'stubbed');
    return opened;
  });
  t.teardown(() => session.destroy());
  t.is(server.connections, 0);
  t.is(await text(session.request({ ':path': '/a' })), '1 GET /a');
});

test('a cassette recorded over HTTP/1.1 replays over HTTP/2, and the other way round', async (t) => {
  const [one, two] = [await serve(t), await serve(t, undefined, { kind: 'h2c' })];
  const overHttp2 = (url) => async () => {
    const session = http2.connect(url);
    return text(session.request({ ':path': '/' })).finally(() => session.close());
  };
  const cassette = tape(t);
  await cassette.record(() => fetchText(one.url));
  t.is(await cassette.replay(overHttp2(one.url)), '1 GET /');
  await cassette.record(overHttp2(two.url));
  t.is((await cassette.replay(() => request(two.url))).text, '1 GET /');
});

test('a WebSocket handshake fails the cassette, unless it is ignored', async (t) => {
  const server = await serve(t);
  server.server.on('upgrade', (req, socket) =>
    socket.end('HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n'),
  );
  const shake = async () => {
    const [res, socket] = await once(
      http.get(server.url, { headers: { Connection: 'Upgrade', Upgrade: 'websocket' } }),
      'upgrade',
    );
    socket.destroy();
    return res.statusCode;
  };
  await t.throwsAsync(tape(t).record(shake), {
    code: 'ERR_CASSETTE_UPGRADE',
    message: /WebSocket.*ignore: \['127.0.0.1:\d+'\]/,
  });
  t.is(server.connections, 0);
  t.is(await tape(t).replay({ ignoreLocalhost: true }, shake), 101);
});

test.serial('a request that no hook could see fails the cassette by name', async (t) => {
  const server = await serve(t);
  const early = http.request(`${server.url}/early`, { method: 'POST' }).on('error', () => {});
  await once(early, 'socket');
  await t.throwsAsync(
    tape(t).replay(() => void early.end()),
    { code: 'ERR_CASSETTE_ESCAPED', message: /POST http:\/\/127.0.0.1:\d+\/early slipped past/ },
  );
});
