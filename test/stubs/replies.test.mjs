import { gzipSync } from 'node:zlib';
import test from 'ava';
import { PASS_THROUGH, useStubs } from 'cassette-deck';
import { ALL_BYTES, CLIENTS } from '../support/clients.mjs';
import { serve } from '../support/servers.mjs';
import { ORIGIN, post } from '../support/stubs.mjs';

for (const [client, sendTo] of Object.entries(CLIENTS)) {
  const send = (path, options) => sendTo(path.startsWith('/') ? ORIGIN + path : path, options);

  test(`${client}: every form of reply`, (t) =>
    useStubs(async (stubs) => {
      const reply = (given, path = '/a') => (stubs.get('/:name', given), send(path));
      t.like(await reply({ status: 201, statusText: 'Made', headers: { 'X-A': '1' }, json: { a: null } }), {
        status: 201,
        statusText: 'Made',
        headers: { 'x-a': '1', 'content-type': 'application/json' },
        text: '{"a":null}',
      });
      t.like(await reply({ text: 'größe' }), { statusText: 'OK', headers: { 'content-length': '7' }, text: 'größe' });
      t.deepEqual((await reply({ bytes: ALL_BYTES })).body, ALL_BYTES);
      t.like(await reply({ events: ['data: 1\n\n', { n: 2 }] }), {
        headers: { 'content-type': 'text/event-stream' },
        text: 'data: 1\n\ndata: {"n":2}\n\n',
      });
      t.like(await reply(undefined), { status: 200, text: '' });
      t.like(await reply(Response.json([1], { status: 202 })), { status: 202, text: '[1]' });
      t.is((await send('/again')).text, '[1]');
      t.is((await reply(({ params }) => ({ text: params.name }), '/ann%20lee')).text, 'ann lee');
      t.is((await reply(async () => new Response('later'))).text, 'later');
      await t.throwsAsync(reply({ error: 'ECONNRESET' }), { code: 'ECONNRESET' });
      await t.throwsAsync(reply({ error: 'ECONNREFUSED' }), { code: 'ECONNREFUSED' });
      const error = new RangeError('mine');
      await t.throwsAsync(reply({ error }), { is: error });
    }));

  test(`${client}: a delay holds the reply back until the client gives up`, (t) =>
    useStubs(async (stubs) => {
      stubs.get('/never', { delay: 600_000 });
      stubs.get('/soon', { delay: 20, text: 'soon' });
      const slow = send('/never', { signal: AbortSignal.timeout(200) }).catch(({ name }) => name);
      t.is((await send('/soon')).text, 'soon');
      t.regex(await slow, /^(Abort|Timeout)Error$/);
    }));

  test(`${client}: a list plays in order, may pass through, and repeats its last entry`, async (t) => {
    const server = await serve(t);
    await useStubs(async (stubs) => {
      const stub = stubs.post('/a', [{ text: 'one' }, PASS_THROUGH, () => ({ text: 'last' })]);
      for (let count = 0; count < 4; count++) await send(`${server.url}/a`, post(`body ${count}`));
      t.deepEqual(
        stub.calls.map(({ request: sent, response }) => [sent.text(), response.text()]),
        [
          ['body 0', 'one'],
          ['body 1', '1 POST /a body 1'],
          ['body 2', 'last'],
          ['body 3', 'last'],
        ],
      );
    });
  });
}

test('bytes under a Content-Encoding are sent as they are, and text is compressed to suit it', (t) =>
  useStubs(async (stubs) => {
    const headers = { 'Content-Encoding': 'gzip' };
    stubs.get('/a', [
      { headers, bytes: gzipSync('one') },
      { headers, text: 'two' },
    ]);
    t.deepEqual([(await CLIENTS.fetch(`${ORIGIN}/a`)).text, (await CLIENTS.fetch(`${ORIGIN}/a`)).text], ['one', 'two']);
  }));

test('an error in a reply function fails the scope', async (t) => {
  const error = new Error('an assertion failed');
  await t.throwsAsync(
    useStubs((stubs) => {
      stubs.add(() => Promise.reject(error));
      return fetch(ORIGIN).catch(() => {});
    }),
    { is: error },
  );
});
