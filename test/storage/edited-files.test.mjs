// Files as people save them.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { useCassette } from 'cassette-deck';
import { fetchText, request } from '../support/clients.mjs';
import { CLEAN, INTERACTION, URL } from '../support/file-samples.mjs';
import { scratch, tape } from '../support/scratch.mjs';
import { serve } from '../support/servers.mjs';

const reversed = (_, value) =>
  value?.constructor === Object ? Object.fromEntries(Object.entries(value).reverse()) : value;

for (const [name, contents] of Object.entries({
  'a byte-order mark': `\uFEFF${CLEAN}`,
  CRLF: CLEAN.replaceAll('\n', '\r\n'),
  tabs: CLEAN.replaceAll('  ', '\t'),
  'reordered keys': JSON.stringify(JSON.parse(CLEAN), reversed),
  'a lower-case method': CLEAN.replace('GET', 'get'),
  'a wrong length after an edit': CLEAN.replace('Length: 7', 'Length: 700'),
})) {
  test(`a file with ${name} replays like the clean one`, async (t) => {
    const cassette = tape(t);
    cassette.write(contents);
    t.like(await cassette.replay(() => request(URL)), { text: 'größe', res: { rawHeaders: ['Content-Length', '7'] } });
  });
}

test('a hand-written interaction needs only a method, a URI and a status', async (t) => {
  const cassette = tape(t, { allowRepeats: true });
  cassette.write([{ request: { method: 'GET', uri: URL }, response: { status: 404 } }]);
  await cassette.replay(async () => {
    t.like(await request(URL), { status: 404, text: '', res: { statusMessage: 'Not Found' } });
    t.is((await fetch(URL)).status, 404);
  });
});

test('appending keeps the keys that a person added', async (t) => {
  const [server, cassette] = [await serve(t), tape(t)];
  cassette.write({ format: 1, note: 'mine', interactions: [{ ...INTERACTION, why: 'because' }] });
  await cassette.use({ mode: 'new_episodes' }, () => fetchText(server.url));
  t.like(JSON.parse(cassette.text()), {
    note: 'mine',
    interactions: [{ why: 'because' }, { response: { status: 200 } }],
  });
});

test('an empty file counts as not yet recorded', async (t) => {
  const [server, cassette] = [await serve(t), tape(t)];
  cassette.write('');
  t.is(await cassette.use(() => fetchText(server.url)), '1 GET /');
  t.is(cassette.saved().length, 1);
});

test("a recording into an empty file with another tool's extension replays", async (t) => {
  const [{ url }, dir] = [await serve(t, (req, res) => res.end('hello')), scratch(t)];
  writeFileSync(join(dir, 'old.zz'), '');
  for (const mode of ['once', 'none']) t.is(await useCassette('old.zz', { dir, mode }, () => fetchText(url)), 'hello');
});
