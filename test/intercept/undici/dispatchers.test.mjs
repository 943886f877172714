import test from 'ava';
import { Client, interceptors, Pool, request as undiciRequest } from 'undici';
import { samePhases } from '../../support/phases.mjs';
import { runScript } from '../../support/processes.mjs';
import { scratch } from '../../support/scratch.mjs';
import { serve } from '../../support/servers.mjs';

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

test('dispatchers that were made and used before the package loaded are intercepted', async (t) => {
  const [server, dir] = [await serve(t), scratch(t)];
  const { output } = await runScript(`
    import { Client, interceptors, Pool } from 'undici';
    const url = ${JSON.stringify(server.url)};
    const dispatchers = [new Client(url).compose(interceptors.retry()), new Pool(url, { connections: 1 })];
    const calls = async () => [await (await fetch(url)).text(), ...await Promise.all(dispatchers.map(async (one, index) => (await one.request({ origin: url, path: '/' + index, method: 'GET' })).body.text()))];
    await calls();
    const { useCassette } = await import('cassette-deck');
    const run = (mode) => useCassette('tape', { dir: ${JSON.stringify(dir)}, mode }, calls);
    console.log(String(await run('all')) === String(await run('none')));
  `);
  t.deepEqual([output, server.requests.length], ['true\n', 6]);
});
