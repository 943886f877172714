// Clients and scopes that are closed while their requests are under way.
import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import test from 'ava';
import { Client } from 'undici';
import { fetchText, request } from '../support/clients.mjs';
import { samePhases } from '../support/phases.mjs';
import { runScript } from '../support/processes.mjs';
import { tape, written } from '../support/scratch.mjs';
import { serve } from '../support/servers.mjs';
import { goingLiveLate } from '../support/stubs.mjs';

const endless = (req, res) => res.writeHead(200, { 'Content-Type': 'text/event-stream' }).write('data: 1\n\n');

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
    await new Promise((resolve) => stream.write('sent', resolve));
    await sleep(20);
    session.close();
    t.is(await text(stream.end()), '1 POST / sent');
  });
});

// Serial, since the eject waits only so long for the response, and other tests would use up that time.
test.serial('a request that was started and not awaited is recorded', async (t) => {
  const server = await serve(t, (req, res) => setTimeout(() => res.end('late'), 50));
  const cassette = tape(t);
  let pending;
  await cassette.record(() => void (pending = fetchText(server.url)));
  t.deepEqual([cassette.saved()[0].response.body.text, await pending], ['late', 'late']);
});

test('a replayed stream that is left open holds the process until the eject, and no longer', async (t) => {
  const cassette = tape(t);
  cassette.write(
    ['a', 'b', 'c']
      .map((path) => written(`http://127.0.0.1:2/${path}`, 'data: 1\n\n'))
      .map((item) => ({ ...item, response: { ...item.response, open: true } })),
  );
  const { code, output } = await runScript(`
    import { once } from 'node:events';
    import http from 'node:http';
    import http2 from 'node:http2';
    import { useCassette } from 'cassette-deck';
    await useCassette('tape', { dir: ${JSON.stringify(cassette.dir)}, mode: 'none' }, async () => {
      await once(http.get('http://127.0.0.1:2/a'), 'response');
      await once(AbortSignal.timeout(100), 'abort');
      await fetch('http://127.0.0.1:2/b');
      await once(http2.connect('http://127.0.0.1:2').request({ ':path': '/c' }), 'response');
    });
    console.log('ejected');
  `);
  t.deepEqual({ code, output }, { code: 0, output: 'ejected\n' });
});
