// What a scope tells of each request.
import test from 'ava';
import { request } from '../support/clients.mjs';
import { runScript } from '../support/processes.mjs';
import { tape, written } from '../support/scratch.mjs';
import { serve } from '../support/servers.mjs';

test('calls has each request with its outcome, in the order sent', async (t) => {
  const server = await serve(t, (req, res, body) =>
    req.url === '/drop' ? req.socket.resetAndDestroy() : res.end(body),
  );
  const cassette = tape(t);
  const run = async ({ calls }) => {
    await Promise.all([
      request(server.url, { method: 'POST' }, (req) => setTimeout(() => req.end('{"n":1}'), 30)),
      t.throwsAsync(request(`${server.url}/drop`)),
    ]);
    return calls.map(({ request: sent, response, error }) => [sent.method, response?.json(), error?.code]);
  };
  for (const phase of [cassette.record, cassette.replay])
    t.deepEqual(await phase(run), [
      ['POST', { n: 1 }, undefined],
      ['GET', undefined, 'ECONNRESET'],
    ]);
});

test('DEBUG prints one redacted line for the fate of each request', async (t) => {
  const [server, cassette] = [await serve(t, (req, res) => res.end()), tape(t)];
  cassette.write([written(`${server.url}/old`)]);
  const { stderr } = await runScript(
    `
    import { useCassette } from 'cassette-deck';
    await useCassette('tape', { dir: ${JSON.stringify(cassette.dir)}, mode: 'new_episodes', ignore: ['/live'] }, async () => {
      for (const path of ['/old', '/new?api_key=hunter2', '/live']) await (await fetch('${server.url}' + path)).text();
    });
  `,
    { env: { DEBUG: 'other,cassette-deck' } },
  );
  t.deepEqual(
    stderr.trim().split('\n'),
    ['/old replayed from number 1', '/new?api_key=<redacted> recorded', '/live ignored'].map(
      (fate) => `cassette-deck ${cassette.path}: GET ${server.url}${fate}`,
    ),
  );
});
