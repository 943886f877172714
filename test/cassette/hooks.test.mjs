import test from 'ava';
import { fetchText, request } from '../support/clients.mjs';
import { tape, written } from '../support/scratch.mjs';
import { serve } from '../support/servers.mjs';

test('beforeRecord edits and drops what is saved, and not what the client or the history gets', async (t) => {
  const [server, cassette] = [await serve(t), tape(t)];
  async function beforeRecord(interaction) {
    if (interaction.request.uri.endsWith('/drop')) return null;
    interaction.response.body = 'edited';
    interaction.response.headers.set('X-Note', 'added');
  }
  const { calls } = await cassette.record({ beforeRecord }, async (opened) => {
    t.deepEqual(
      [await fetchText(`${server.url}/drop`), await fetchText(`${server.url}/keep`)],
      ['1 GET /drop', '2 GET /keep'],
    );
    return opened;
  });
  t.deepEqual(
    calls.map(({ response }) => response.text()),
    ['1 GET /drop', '2 GET /keep'],
  );
  t.is(cassette.saved().length, 1);
  t.true(cassette.saved()[0].response.headers.includes('Content-Length: 6'));
  t.like(await cassette.replay(() => request(`${server.url}/keep`)), {
    text: 'edited',
    res: { headers: { 'x-note': 'added' } },
  });
});

test('beforeReplay edits and drops what is played, and leaves the file alone', async (t) => {
  const cassette = tape(t);
  cassette.write([written('http://127.0.0.1:2/', 'first'), written('http://127.0.0.1:2/', 'second')]);
  const before = cassette.text();
  const beforeReplay = ({ request: sent, response }) =>
    response.text() === 'first' ? null : { request: sent, response: { ...response, status: 503 } };
  t.like(await cassette.replay({ beforeReplay }, () => request('http://127.0.0.1:2/')), {
    status: 503,
    text: 'second',
  });
  t.is(cassette.text(), before);
  await t.throwsAsync(
    cassette.replay({ beforeReplay: () => ({ status: 200 }) }, () => t.fail()),
    { message: /beforeReplay's result must be/ },
  );
});
