// What stands in place of a secret must not get in the way of replay, of appending or of recording again.
import test from 'ava';
import { fetchText } from '../support/clients.mjs';
import { deck } from '../support/processes.mjs';
import { tape } from '../support/scratch.mjs';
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

test('an empty key matches a recorded one', async (t) => {
  const [server, cassette] = [await serve(t, (req, res) => res.end('ok')), tape(t)];
  await cassette.record(() => fetchText(`${server.url}/?api_key=real`));
  t.is(await cassette.replay(() => fetchText(`${server.url}/?api_key=`)), 'ok');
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
