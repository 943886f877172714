// Loading nock takes nothing from what a cassette records.
import test from 'ava';
import { nock } from 'cassette-deck/nock';
import { ALL_BYTES } from '../support/clients.mjs';
import { samePhases } from '../support/phases.mjs';
import { tape } from '../support/scratch.mjs';
import { serve, serveProxy } from '../support/servers.mjs';
import { TRANSPORTS } from '../support/transports.mjs';

for (const name of [
  'node:https, through a proxy',
  'node:https, with a client certificate',
  'undici 7 Client',
  'node:http2 over TLS',
]) {
  test.serial(`with nock loaded, a cassette still holds trailers and raw headers over ${name}`, async (t) => {
    const { kind, proxied, send } = TRANSPORTS[name];
    const server = await serve(
      t,
      (req, res) => {
        res.writeHead(200, { 'x-ODD': 'case' }).write(ALL_BYTES);
        res.addTrailers({ 'X-Sum': '42' });
        res.end();
      },
      { kind },
    );
    server.proxy = proxied && (await serveProxy(t));
    const cassette = tape(t);
    const run = () => (nock(server.url).get('/other').optionally().reply(200), send(server, { path: '/' }));
    const recorded = await cassette.record(run);
    t.is(recorded.trailers[1], '42');
    t.deepEqual(await cassette.replay(run), recorded);
    t.deepEqual([server.requests.length, server.proxy?.connections], [1, proxied ? 1 : undefined]);
  });
}

test.serial('with nock loaded, fetch follows a recorded redirect', async (t) => {
  const server = await serve(t, (req, res) =>
    req.url === '/a' ? res.writeHead(302, { Location: '/b' }).end() : res.end('there'),
  );
  const { seen } = await samePhases(t, server, () =>
    fetch(`${server.url}/a`).then(async (response) => [response.url, await response.text()]),
  );
  t.deepEqual(seen, [`${server.url}/b`, 'there']);
});
