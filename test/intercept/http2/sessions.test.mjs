import { once } from 'node:events';
import http2 from 'node:http2';
import { text } from 'node:stream/consumers';
import test from 'ava';
import { useStubs } from 'cassette-deck';
import got from 'got';
import { fetchText, request } from '../../support/clients.mjs';
import { samePhases } from '../../support/phases.mjs';
import { tape } from '../../support/scratch.mjs';
import { serve } from '../../support/servers.mjs';
import { goingLiveLate } from '../../support/stubs.mjs';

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
