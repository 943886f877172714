import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { brotliCompressSync, brotliDecompressSync, gunzipSync, gzipSync } from 'node:zlib';
import test from 'ava';
import { configure } from 'cassette-deck';
import fc from 'fast-check';
import { fetchText, request } from '../support/clients.mjs';
import { notices } from '../support/environment.mjs';
import { deck } from '../support/processes.mjs';
import { tape } from '../support/scratch.mjs';
import { serve } from '../support/servers.mjs';

const JSON_TYPE = { 'Content-Type': 'application/json' };
const FORM_TYPE = { 'Content-Type': 'application/x-www-form-urlencoded' };
const EVERYTHING = ['method', 'uri', 'headers', 'body'];
const TOKEN = 'issued-token-0123456789abcdef';

const attempt = (work) => {
  try {
    return [work()];
  } catch {
    return [];
  }
};

/** Every way to read some bytes: as they are, unzipped, unescaped and out of base64, several layers deep. */
function* readings(bytes, depth = 4) {
  const text = bytes.toString('latin1');
  yield text;
  if (depth === 0) return;
  const inner = [
    ...attempt(() => gunzipSync(bytes)),
    ...attempt(() => brotliDecompressSync(bytes)),
    Buffer.from(
      text.replace(/%([\da-f]{2})/gi, (_, hex) => String.fromCharCode(parseInt(hex, 16))),
      'latin1',
    ),
    Buffer.from(text.replaceAll('+', ' '), 'latin1'),
    Buffer.from(bytes.toString().replace(/\\(u[\da-f]{4}|["\\/])/gi, (escape) => JSON.parse(`"${escape}"`))),
    ...(text.match(/[A-Za-z\d+/]{16,4000}/g) ?? []).map((run) => Buffer.from(run, 'base64')),
  ];
  for (const next of inner) if (!next.equals(bytes)) yield* readings(next, depth - 1);
}

function holds(dir, secret) {
  const wanted = Buffer.from(secret).toString('latin1');
  return readdirSync(dir).some((name) =>
    [...readings(readFileSync(join(dir, name)))].some((text) => text.includes(wanted)),
  );
}

const multipart = (name, value) => ({
  headers: { 'Content-Type': 'multipart/form-data; boundary=edge' },
  body: `--edge\r\nContent-Disposition: form-data; name="${name}"\r\n\r\n${value}\r\n--edge--\r\n`,
});

/** Places that are redacted by their name alone. */
const SLOTS = {
  Authorization: (secret) => ({ headers: { Authorization: `Bearer ${secret}` } }),
  'Proxy-Authorization': (secret) => ({ headers: { 'Proxy-Authorization': `Token ${secret}` } }),
  'Basic auth': (secret) => ({ auth: `ann@example.test:${secret}` }),
  'a cookie': (secret) => ({ headers: { Cookie: `theme=dark; sid=${encodeURIComponent(secret)}` } }),
  'an API-key header': (secret) => ({ headers: { 'X-Api-Key': secret } }),
  "a vendor's key header": (secret) => ({ headers: { 'X-RapidAPI-Key': secret } }),
  'a key in the query': (secret) => ({ path: `/?api_key=${encodeURIComponent(secret)}` }),
  'a JSON field': (secret) => ({ headers: JSON_TYPE, body: JSON.stringify({ user: { password: secret } }) }),
  'a gzipped JSON field': (secret) => ({
    headers: { ...JSON_TYPE, 'Content-Encoding': 'gzip' },
    body: gzipSync(JSON.stringify({ refresh_token: secret })),
  }),
  'a JSON field under a coding that is none': (secret) => ({
    headers: { 'Content-Encoding': 'UTF-8' },
    body: JSON.stringify({ password: secret }),
  }),
  'JSON inside a form field': (secret) => ({
    headers: FORM_TYPE,
    body: String(new URLSearchParams({ data: JSON.stringify({ password: secret }) })),
  }),
  'JSON inside a JSON string': (secret) => ({
    headers: JSON_TYPE,
    body: JSON.stringify({ data: JSON.stringify({ password: secret }) }),
  }),
  'a form field': (secret) => ({ headers: FORM_TYPE, body: String(new URLSearchParams({ client_secret: secret })) }),
  'a multipart field': (secret) => multipart('password', secret),
};

const SPELLINGS = {
  plain: (secret) => secret,
  percent: encodeURIComponent,
  form: (secret) => String(new URLSearchParams({ v: secret })).slice(2),
  json: (secret) => JSON.stringify(secret).slice(1, -1),
  unicodeEscapes: (secret) =>
    secret.replace(/[^a-z\d]/gi, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`),
  basic: (secret) => `Basic ${Buffer.from(`ann:${secret}`).toString('base64')}`,
};

/** Places in a response where a server may repeat a secret. */
const ECHOES = {
  header: (res, text) => res.writeHead(200, { 'X-Echo': text }).end(),
  body: (res, text) => res.end(`before ${text} after`),
  binary: (res, text) => res.end(Buffer.concat([Buffer.from([0xff, 0]), Buffer.from(text), Buffer.from([0xfe])])),
  gzip: (res, text) => res.writeHead(200, { 'Content-Encoding': 'gzip' }).end(gzipSync(`before ${text} after`)),
  brotli: (res, text) =>
    res.writeHead(200, { 'Content-Encoding': 'br' }).end(brotliCompressSync(`before ${text} after`)),
  events: (res, text) =>
    res.writeHead(200, { 'Content-Type': 'text/event-stream' }).end(`data: ${text}\n\ndata: end\n\n`),
  trailer: (res, text) => (res.write('x'), res.addTrailers({ 'X-Echo': text }), res.end()),
};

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

test('a secret in random places and encodings is in no saved byte, and replay works with another', async (t) => {
  let respond;
  const server = await serve(t, (req, res) => respond(res));
  const secrets = fc.stringMatching(/^[a-z\d]{3}[a-z\d/+=&"\\ ?:]{13,30}Z$/);
  const pick = (table) => fc.constantFrom(...Object.keys(table));
  await fc.assert(
    fc.asyncProperty(
      secrets,
      fc.option(pick(SLOTS), { freq: 3 }),
      pick(SPELLINGS),
      pick(ECHOES),
      async (secret, slot, spelling, echo) => {
        const cassette = tape(t, { matchOn: EVERYTHING });
        // Without a slot, the secret stands where no name gives it away, and a placeholder has to find it.
        const options = (value) => ({ placeholders: slot ? {} : { KEY: value } });
        const send = (value) => () =>
          request(server.url, {
            method: 'POST',
            ...(slot
              ? SLOTS[slot](value)
              : {
                  path: `/?who=${encodeURIComponent(value)}`,
                  headers: JSON_TYPE,
                  body: JSON.stringify({ note: value }),
                }),
          });
        respond = (res) => ECHOES[echo](res, SPELLINGS[spelling](secret));
        await cassette.record(options(secret), send(secret));
        t.false(holds(cassette.dir, secret), JSON.stringify({ secret, slot, spelling, echo }));

        const other = 'another-value-0123456789';
        const { res, body } = await cassette.replay(options(other), send(other));
        const replayed = [Buffer.from([...res.rawHeaders, ...res.rawTrailers].join('\n')), body];
        t.true(
          replayed.some((bytes) => [...readings(bytes)].some((text) => text.includes(other))),
          JSON.stringify({ secret, slot, spelling, echo }),
        );
      },
    ),
    { seed: 3, numRuns: 150 },
  );
});

test('a secret is removed from a side file, and from one that an earlier recording left', async (t) => {
  const server = await serve(t, (req, res) =>
    res.writeHead(200, { 'Content-Encoding': 'gzip' }).end(gzipSync(`${'. '.repeat(600_000)}${TOKEN}`)),
  );
  const cassette = tape(t);
  const send = () => fetchText(server.url, { headers: { Authorization: `Bearer ${TOKEN}` } });
  await cassette.record({ redact: false }, send);
  t.true(holds(cassette.dir, TOKEN));
  await cassette.record(send);
  t.deepEqual([readdirSync(cassette.dir).length, holds(cassette.dir, TOKEN)], [2, false]);
  t.true((await cassette.replay(send)).endsWith(TOKEN));
});

test('a token that the server issued and the client sent back is replaced by a stable stand-in, with a notice', async (t) => {
  const server = await serve(t, (req, res) =>
    res.end(req.url === '/login' ? JSON.stringify({ access_token: TOKEN }) : 'in'),
  );
  const cassette = tape(t);
  const session = async () => {
    const token = JSON.parse(await fetchText(`${server.url}/login`)).access_token;
    return [token, await fetchText(`${server.url}/tokens/${token}`, { headers: { Authorization: `Bearer ${token}` } })];
  };
  t.deepEqual(await cassette.record(session), [TOKEN, 'in']);
  t.false(holds(cassette.dir, TOKEN));
  t.regex((await notices(cassette.path)).join(), /stand-in/);
  t.deepEqual(
    [await cassette.replay(session), await cassette.replay(session)],
    Array(2).fill(['redacted-authorization-1', 'in']),
  );
});

test('what only looks like a secret is kept, with one warning that names the option', async (t) => {
  const server = await serve(t, (req, res) =>
    res
      .writeHead(200, { ...JSON_TYPE, 'Set-Cookie': `session=${TOKEN}1; Path=/` })
      .end(JSON.stringify({ access_token: `${TOKEN}2` })),
  );
  const cassette = tape(t);
  await cassette.record(async () => [await fetchText(server.url), await fetchText(server.url)]);
  t.true(holds(cassette.dir, TOKEN));
  const warnings = await notices(cassette.path);
  t.is(warnings.length, 1);
  t.regex(warnings[0], /redact: \{ fields: \['access_token'\], cookies: \['session'\] \}/);
  t.false(warnings[0].includes(TOKEN));

  await cassette.record({ redact: { fields: ['access_token'], cookies: ['session'] } }, () => fetchText(server.url));
  t.false(holds(cassette.dir, TOKEN));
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

test('a secret stays out of the file when a hook deletes the header that gave it away', async (t) => {
  const [server, cassette] = [await serve(t, (req, res) => res.end(req.headers.authorization)), tape(t)];
  await cassette.record({ beforeRecord: ({ request: sent }) => sent.headers.delete('authorization') }, () =>
    fetchText(server.url, { headers: { Authorization: `Bearer ${TOKEN}` } }),
  );
  t.false(holds(cassette.dir, TOKEN));
});
