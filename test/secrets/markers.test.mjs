// What stands in place of a secret must not get in the way of replay, of appending or of recording again.
import test from 'ava';
import { useCassette } from 'cassette-deck';
import { fetchText, request } from '../support/clients.mjs';
import { notices } from '../support/environment.mjs';
import { SAMPLES } from '../support/foreign-samples.mjs';
import { deck } from '../support/processes.mjs';
import { scratch, tape, writeFiles } from '../support/scratch.mjs';
import { serve } from '../support/servers.mjs';

test('recording again removes a newly named secret from a place that counts as noise', async (t) => {
  const [server, cassette] = [await serve(t, (req, res) => res.end()), tape(t, { volatile: { query: ['pin'] } })];
  const send = () => fetchText(`${server.url}/?pin=first-secret`, { headers: { 'X-Trace-Id': 'second-secret' } });
  await cassette.record(send);
  await cassette.record({ redact: { query: ['pin'] }, placeholders: { TRACE: 'second-secret' } }, send);
  t.notRegex(cassette.text(), /-secret/);
});

test('a removed value that stands in an earlier path or body still replays', async (t) => {
  const [server, cassette] = [await serve(t), tape(t, { matchOn: ['method', 'uri', 'body'] })];
  const run = (device) => async () => [
    await fetchText(`${server.url}/account/settings/all`),
    await fetchText(`${server.url}/hello`, { method: 'POST', body: JSON.stringify({ device, n: 1 }) }),
    await fetchText(`${server.url}/login`, {
      headers: { Cookie: `return_to=%2Faccount%2Fsettings%2Fall; device=${device}` },
    }),
  ];
  const recorded = await cassette.record(run('device-0123456789abcdef'));
  t.notRegex(cassette.text(), /device-0123|settings/);
  t.deepEqual(
    await cassette.replay(run('another-device')),
    recorded.map((text) => text.replace('device-0123456789abcdef', 'another-device')),
  );
});

test('recordings with a removed value in their paths are told apart by the rest, in any order', async (t) => {
  const [server, cassette] = [await serve(t, (req, res) => res.end(req.url.split('/').at(-1))), tape(t)];
  const send = (token, pages) => () =>
    Promise.all(pages.map((page) => fetchText(`${server.url}/${token}/${page}`, { headers: { 'X-Api-Key': token } })));
  await cassette.record(send('dummy-token-0123456789', ['1', '2', '11']));
  t.deepEqual(await cassette.replay(send('dummy', ['11', '1', '2'])), ['11', '1', '2']);
  await t.throwsAsync(cassette.replay(send('dummy', ['3'])), { code: 'ERR_CASSETTE_MISS' });
});

test('a redacted number leaves JSON valid, and trailers are redacted by name', async (t) => {
  const server = await serve(t, (req, res) => {
    res.write('{"card":4242424242424242}');
    res.addTrailers({ 'X-Pin': 'trailer-secret' });
    res.end();
  });
  const cassette = tape(t, { redact: { fields: ['card'], headers: ['X-Pin'] } });
  await cassette.record(() => request(server.url));
  t.notRegex(cassette.text(), /4242|trailer-secret/);
  t.is(typeof JSON.parse((await cassette.replay(() => request(server.url))).text).card, 'number');
});

test('an empty key matches a recorded one', async (t) => {
  const [server, cassette] = [await serve(t, (req, res) => res.end('ok')), tape(t)];
  await cassette.record(() => fetchText(`${server.url}/?api_key=real`));
  t.is(await cassette.replay(() => fetchText(`${server.url}/?api_key=`)), 'ok');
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

test('appending and scrubbing leave the markers in a file alone', async (t) => {
  const [server, cassette] = [
    await serve(t),
    tape(t, { placeholders: { USER_ID: 'ann-smith', REGION: 'US', githubAccessToken: 'dummy-token' } }),
  ];
  const first = () => fetchText(`${server.url}/ann-smith`, { headers: { Authorization: 'Bearer dummy-token' } });
  await cassette.record(first);
  const [before] = cassette.saved();
  await cassette.use({ mode: 'new_episodes' }, () => fetchText(`${server.url}/more`));
  t.is((await deck(cassette.dir, 'scrub', '.')).code, 0);
  t.deepEqual(cassette.saved()[0], before);
});

test('a placeholder that is very short, or a bare number in JSON, gets a notice', async (t) => {
  const [server, cassette] = [await serve(t, (req, res) => res.end('{"id":9876543}')), tape(t)];
  await cassette.record({ placeholders: { ID: '9876543', TINY: 'zq' } }, () => fetchText(server.url));
  t.regex((await notices(cassette.path)).join(), /<ID> stands for a number.*<TINY> is so short/);
});

test('a short redacted number replays as a number, and scrubbing again changes nothing', async (t) => {
  const server = await serve(t, (req, res) => res.end('{"pin":-48.21,"old":{"pin":"4821"}}'));
  const cassette = tape(t, { redact: { fields: ['pin'] } });
  await cassette.record(() => fetchText(server.url));
  t.deepEqual(JSON.parse(await cassette.replay(() => fetchText(server.url))), { pin: 0, old: { pin: '<redacted>' } });
  t.regex((await deck(cassette.dir, 'scrub', '.', '--field', 'pin')).stdout, /Scrubbed 0 of 1/);
});

test('a short secret that the server repeats gets a notice, which a placeholder ends', async (t) => {
  const server = await serve(t, (req, res) =>
    res.end(JSON.stringify({ youSent: req.headers['x-api-key'], theme: 'midnight' })),
  );
  const send = () =>
    fetchText(server.url, {
      headers: { 'X-Api-Key': 'k3y/4-you', Authorization: 'Bearer unechoed', Cookie: 'theme=midnight' },
    });
  const [plain, withPlaceholder] = [tape(t), tape(t, { placeholders: { KEY: 'k3y/4-you' } })];
  await Promise.all([plain.record(send), withPlaceholder.record(send)]);
  const said = (await notices(plain.path)).join();
  t.regex(said, /repeats the value of header x-api-key, which .* add placeholders/);
  t.notRegex(said + withPlaceholder.text(), /k3y/);
  t.deepEqual(await notices(withPlaceholder.path), []);
});

test("another tool's placeholder may have any spelling", async (t) => {
  for (const name of ['__TOKEN__', '{TOKEN}', '<<TOKEN>>']) {
    const dir = scratch(t);
    writeFiles(dir, { 'old.json': JSON.stringify(SAMPLES['betamax.json']).replaceAll('<AUTH_TOKEN>', name) });
    t.is(
      await useCassette('old.json', { dir, mode: 'none', placeholders: { [name]: 'dummy' } }, () =>
        fetchText('http://127.0.0.1:2/old'),
      ),
      'for dummy',
    );
  }
});
