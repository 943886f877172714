// HTTP/2 clients that make the TLS connection themselves, to ask for the protocol or to build a session on it.
import http2 from 'node:http2';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import tls from 'node:tls';
import test from 'ava';
import { PASS_THROUGH, useStubs } from 'cassette-deck';
import { samePhases } from '../../support/phases.mjs';
import { runScript } from '../../support/processes.mjs';
import { tape } from '../../support/scratch.mjs';
import { serve } from '../../support/servers.mjs';
import { IS_NEWER_NODE, newest } from '../../support/newer-node/index.mjs';

for (const [version, module] of [[14, 'got'], ...(IS_NEWER_NODE ? [[16, newest('got')]] : [])]) {
  /**
   * got remembers each server's protocol, so every run has a process of its own. Gives each response's version and
   * body.
   */
  const run = async (cassette, mode, requests) => {
    const { stdout, output } = await runScript(`
      import { useCassette } from 'cassette-deck';
      import got from '${module}';
      await useCassette('tape', { dir: ${JSON.stringify(cassette.dir)}, mode: '${mode}' }, async () => {
        for (const [url, certificateAuthority] of ${JSON.stringify(requests.map(([server, path]) => [server.url + path, server.cert]))}) {
          const { httpVersion, body } = await got(url, { http2: true, https: { certificateAuthority }, retry: { limit: 0 } });
          console.log(httpVersion, body);
        }
      });
    `);
    return output === stdout ? stdout.trim().split('\n') : output;
  };

  test(`got ${version} with http2 replays offline, in the protocol that each server spoke`, async (t) => {
    const [two, one, cassette] = [
      await serve(t, undefined, { kind: 'h2' }),
      await serve(t, undefined, { kind: 'https' }),
      tape(t),
    ];
    const requests = [
      [two, '/a'],
      [one, '/b'],
      [two, '/c'],
    ];
    const expected = ['2.0 1 GET /a', '1.1 1 GET /b', '2.0 2 GET /c'];
    t.deepEqual(await run(cassette, 'all', requests), expected);
    await Promise.all([one.stop(), two.stop()]);
    t.deepEqual(await run(cassette, 'none', requests), expected);
  });

  test(`got ${version} with http2 records new episodes, of a known server and of a new one`, async (t) => {
    const [known, other, cassette] = [
      await serve(t, undefined, { kind: 'h2' }),
      await serve(t, undefined, { kind: 'h2' }),
      tape(t),
    ];
    await run(cassette, 'all', [[known, '/a']]);
    t.deepEqual(
      await run(cassette, 'new_episodes', [
        [known, '/a'],
        [known, '/b'],
        [other, '/c'],
      ]),
      ['2.0 1 GET /a', '2.0 2 GET /b', '2.0 1 GET /c'],
    );
    t.is(cassette.saved().length, 3);
  });

  test(`got ${version} with http2 is stubbed with no connection, and can then pass through`, async (t) => {
    const { default: got } = await import(module);
    const server = await serve(t, undefined, { kind: 'https' });
    const get = () =>
      got(`${server.url}/a`, { http2: true, https: { certificateAuthority: server.cert }, retry: { limit: 0 } }).text();
    await useStubs(async (stubs) => {
      stubs.get('/a', [{ text: 'stubbed' }, PASS_THROUGH]);
      t.deepEqual([await get(), server.connections], ['stubbed', 0]);
      t.is(await get(), '1 GET /a');
    });
  });
}

test("a session on its caller's own TLS socket replays with no connection", async (t) => {
  const server = await serve(t, (req, res) => res.end(req.url), { kind: 'h2' });
  const { seen } = await samePhases(t, server, async () => {
    let isSecure = false;
    const createConnection = () =>
      tls
        .connect(
          { host: '127.0.0.1', port: server.port, ca: server.cert, ALPNProtocols: ['h2'] },
          () => (isSecure = true),
        )
        .setNoDelay();
    const session = http2.connect(server.url, { createConnection });
    const body = await text(session.request({ ':path': '/a' }));
    await new Promise((resolve) => session.close(resolve));
    return [body, isSecure, session.alpnProtocol];
  });
  t.deepEqual(seen, ['/a', true, 'h2']);
});

test('a TLS socket that is for no HTTP client stays real, though it offers HTTP/2', async (t) => {
  const server = await serve(t, undefined, { kind: 'h2' });
  await useStubs(async () => {
    const socket = tls.connect({ host: '127.0.0.1', port: server.port, ca: server.cert, ALPNProtocols: ['h2'] });
    await once(socket, 'secureConnect');
    t.is(socket.getPeerCertificate().subject.CN, 'localhost');
    socket.destroy();
  });
});
