// Secrets that are known by the name of their header, cookie or field.
import test from 'ava';
import { fetchText, request } from '../support/clients.mjs';
import { notices } from '../support/environment.mjs';
import { deck } from '../support/processes.mjs';
import { tape } from '../support/scratch.mjs';
import { EVERYTHING, FORM_TYPE, holds, JSON_TYPE, SLOTS, TOKEN } from '../support/secrets.mjs';
import { serve } from '../support/servers.mjs';

for (const [name, place] of Object.entries(SLOTS)) {
  test(`${name} is removed by default, reaches the server intact, and replays with another value`, async (t) => {
    const [server, cassette] = [await serve(t, (req, res) => res.end('ok')), tape(t, { matchOn: EVERYTHING })];
    const send = (secret) => () => request(server.url, { method: 'POST', ...place(secret) });
    await send('hunter2')();
    await cassette.record(send('hunter2'));
    t.deepEqual(server.requests[1], server.requests[0]);
    t.false(holds(cassette.dir, 'hunter2'));
    t.is((await cassette.replay(send('a dummy'))).text, 'ok');
    await cassette.record({ redact: false }, send('hunter2'));
    t.true(holds(cassette.dir, 'hunter2'));
  });
}

test("a session's cookie is removed though its name starts as a tracker's does", async (t) => {
  const names = ['_gateway_session', 'canonical_session', 'youtrack_session', 'CF_Authorization', 'device_token'];
  const cookies = names.map((name, index) => `${name}=${TOKEN}${index}`);
  const server = await serve(t, (req, res) => res.writeHead(200, { 'Set-Cookie': [...cookies, '_ga=GA1.2.33'] }).end());
  const cassette = tape(t);
  await cassette.record(() => fetch(server.url));
  t.false(cassette.text().includes(TOKEN));
  t.true(cassette.text().includes('_ga=GA1.2.33'));
});

test('a token and a session cookie that the client never uses are removed, with no notice', async (t) => {
  const server = await serve(t, (req, res) =>
    res
      .writeHead(200, { ...JSON_TYPE, 'Set-Cookie': `session=${TOKEN}1; Path=/` })
      .end(JSON.stringify({ access_token: `${TOKEN}2` })),
  );
  const cassette = tape(t);
  await cassette.record(async () => [await fetchText(server.url), await fetchText(server.url)]);
  t.false(holds(cassette.dir, `${TOKEN}1`) || holds(cassette.dir, `${TOKEN}2`));
  t.deepEqual(await notices(cassette.path), []);
});

test('a password is removed under its short names too', async (t) => {
  const [server, cassette] = [await serve(t, (req, res) => res.end()), tape(t)];
  await cassette.record(() =>
    fetchText(server.url, { method: 'POST', headers: FORM_TYPE, body: 'user=ann&pass=hunter2&otp=123456&passes=3' }),
  );
  t.is(cassette.saved()[0].request.body.text, 'user=ann&pass=<redacted>&otp=<redacted>&passes=3');
});

test('a kept name is saved and counts in matching, while the other names are still redacted', async (t) => {
  const [server, cassette] = [await serve(t), tape(t, { redact: { keep: ['key', 'X-Page-Secret', 'theme'] } })];
  const get = (key) =>
    fetchText(`${server.url}/?key=${key}`, {
      headers: { 'X-Page-Secret': 'open', 'X-Api-Key': 'hunter2', Cookie: 'theme=dark; sid=hunter3' },
    });
  await cassette.record(async () => [await get('colour'), await get('size')]);
  t.deepEqual(await cassette.replay(async () => [await get('size'), await get('colour')]), [
    '2 GET /?key=size',
    '1 GET /?key=colour',
  ]);
  await t.throwsAsync(
    cassette.replay(() => get('weight')),
    { code: 'ERR_CASSETTE_MISS' },
  );
  t.deepEqual(cassette.saved()[0].request.headers.slice(0, 3), [
    'X-Page-Secret: open',
    'X-Api-Key: <redacted>',
    'Cookie: theme=dark; sid=<redacted>',
  ]);
  t.deepEqual(await notices(cassette.path), []);
  t.regex((await deck(cassette.dir, 'scrub', '.', '--keep', 'key,x-page-secret,theme')).stdout, /Scrubbed 0 of 1/);
  t.is(
    (
      await deck(
        cassette.dir,
        'check',
        '.',
        '--allow',
        'query key',
        '--allow',
        'page-secret',
        '--allow',
        'cookie theme',
      )
    ).code,
    0,
  );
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

test('a short redacted number replays as a number, and scrubbing again changes nothing', async (t) => {
  const server = await serve(t, (req, res) => res.end('{"pin":-48.21,"old":{"pin":"4821"}}'));
  const cassette = tape(t, { redact: { fields: ['pin'] } });
  await cassette.record(() => fetchText(server.url));
  t.notRegex(cassette.text().replaceAll(server.port, ''), /48\.?21/);
  t.regex(await cassette.replay(() => fetchText(server.url)), /^{"pin":-\d\d\.\d\d,"old":{"pin":"\d{4}"}}$/);
  t.regex((await deck(cassette.dir, 'scrub', '.', '--field', 'pin')).stdout, /Scrubbed 0 of 1/);
});

test('redact takes paths and patterns', async (t) => {
  const body = { payer: { iban: 'XX00000011' }, cards: [{ no: 'XX00000022', iban: 'kept' }], my_ssn: 'XX00000033' };
  const [server, cassette] = [await serve(t), tape(t, { redact: { fields: ['payer.iban', 'cards.*.no', /ssn$/] } })];
  const send = () => fetchText(server.url, { method: 'POST', headers: JSON_TYPE, body: JSON.stringify(body) });
  const answer = await cassette.record(send);
  t.notRegex(cassette.text(), /XX0/);
  t.is(cassette.saved()[0].request.body.json.cards[0].iban, 'kept');
  t.is(await cassette.replay(send), answer);
});
