import test from 'ava';
import { configure, useCassette } from 'cassette-deck';
import { fetchText } from '../support/clients.mjs';
import { notices } from '../support/environment.mjs';
import { SAMPLES } from '../support/foreign-samples.mjs';
import { scratch, tape, writeFiles } from '../support/scratch.mjs';
import { serve } from '../support/servers.mjs';

test('placeholders are saved by name, and an unset or empty one is skipped', async (t) => {
  const [server, cassette] = [await serve(t), tape(t)];
  await cassette.record({ placeholders: { SHOP: 'acme', UNSET: undefined, EMPTY: '' } }, () =>
    fetchText(`${server.url}/acme/orders`),
  );
  t.like(cassette.saved()[0], {
    request: { uri: `${server.url}/<SHOP>/orders` },
    response: { body: { text: '1 GET /<SHOP>/orders' } },
  });
  t.is(
    await cassette.replay({ placeholders: { SHOP: 'other' } }, () => fetchText(`${server.url}/other/orders`)),
    '1 GET /other/orders',
  );
});

test.serial("a call's names and placeholders add to the configured ones", async (t) => {
  const [server, cassette] = [await serve(t, (req, res) => res.end()), tape(t)];
  configure({ redact: { headers: ['X-One'] }, placeholders: { THREE: 'third' } });
  t.teardown(() => configure({ redact: undefined, placeholders: undefined }));
  await cassette.record({ redact: { query: ['two'] }, placeholders: { FOUR: 'fourth' } }, () =>
    fetchText(`${server.url}/third/fourth?two=second`, { headers: { 'X-One': 'first' } }),
  );
  t.notRegex(cassette.text(), /first|second|third|fourth/);
});

test.serial('a second call of configure adds to the names and placeholders of the first', async (t) => {
  const [server, cassette] = [await serve(t, (req, res) => res.end()), tape(t)];
  const record = () => cassette.record(() => fetchText(`${server.url}/third/fourth?one=first&two=second`));
  t.teardown(() => configure({ redact: undefined, placeholders: undefined }));
  configure({ redact: { query: ['one'] }, placeholders: { THREE: 'third' } });
  configure({ redact: { query: ['two'] }, placeholders: { FOUR: 'fourth' } });
  await record();
  t.notRegex(cassette.text(), /first|second|third|fourth/);
  configure({ placeholders: undefined });
  await record();
  t.regex(cassette.text(), /third\/fourth\?one=<redacted>/);
});

test('text that spells a placeholder replays as it was', async (t) => {
  const xml = '<user><username>ann-smith</username><username:literal/> <username:url></user>';
  const [server, cassette] = [
    await serve(t, (req, res) => res.end(xml)),
    tape(t, { placeholders: { username: 'ann-smith' } }),
  ];
  await cassette.record(() => fetchText(server.url));
  t.false(cassette.text().includes('ann-smith'));
  t.is(await cassette.replay(() => fetchText(server.url)), xml);
});

test('a placeholder that is very short, or a bare number in JSON, gets a notice', async (t) => {
  const [server, cassette] = [await serve(t, (req, res) => res.end('{"id":9876543}')), tape(t)];
  await cassette.record({ placeholders: { ID: '9876543', TINY: 'zq' } }, () => fetchText(server.url));
  t.regex((await notices(cassette.path)).join(), /<ID> stands for a number.*<TINY> is so short/s);
});

test("another tool's placeholder may have any spelling", async (t) => {
  for (const name of ['__TOKEN__', '{TOKEN}', '<<TOKEN>>']) {
    const dir = scratch(t);
    writeFiles(dir, { 'old.json': JSON.stringify(SAMPLES['betamax.json']).replaceAll('<AUTH_TOKEN>', name) });
    t.is(
      await useCassette('old.json', { dir, mode: 'none', placeholders: { [name]: 'dummy' } }, () =>
        fetchText('http://127.0.0.1:2/old', { headers: { authorization: 'token dummy' } }),
      ),
      'for dummy',
    );
  }
});
