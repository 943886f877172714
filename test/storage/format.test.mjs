import zlib from 'node:zlib';
import test from 'ava';
import { readCassette } from 'cassette-deck';
import fc from 'fast-check';
import { runs } from '../support/effort.mjs';
import { ALL_BYTES, fetchText, hash, request } from '../support/clients.mjs';
import { recordReply } from '../support/replies.mjs';
import { tape } from '../support/scratch.mjs';
import { serve } from '../support/servers.mjs';

test('the file is pretty JSON in one reading order', async (t) => {
  const { cassette, url } = await recordReply(t, { 'Content-Length': 14, Connection: 'close' }, '{"name":"Ann"}');
  const { recordedAt } = cassette.saved()[0];
  t.regex(recordedAt, /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ$/);
  const interaction = {
    recordedAt,
    request: {
      method: 'GET',
      uri: `${url}/`,
      headers: [`Host: ${url.slice('http://'.length)}`, 'Connection: keep-alive'],
    },
    response: {
      status: 200,
      statusText: 'OK',
      headers: ['Content-Length: 14', 'Connection: close'],
      body: { json: { name: 'Ann' } },
    },
  };
  t.is(cassette.text(), `${JSON.stringify({ format: 3, interactions: [interaction] }, null, 2)}\n`);
});

test('a JSON body of any size and indent is laid out as the rest of the file is', async (t) => {
  const server = await serve(t, (req, res, body) => res.end(body));
  const values = [
    ...fc.sample(fc.jsonValue({ stringUnit: 'binary' }), { seed: 7, numRuns: runs(200) }),
    { 'a "key", with: [marks] {}': ['\\', '\\"', ' ', [], {}, [[]], [{}]] },
    // The file is written in pieces, of which these fill several.
    ...Array.from({ length: 40 }, (_, index) => ['é'.repeat(1000 * index)]),
    Array(30_000).fill({ a: [1] }),
  ];
  const bodies = values.map((value, index) => JSON.stringify(value, null, [0, 2, 4, '\t'][index % 4]));
  const cassette = tape(t, { redact: false });
  await cassette.record(async () => {
    for (const body of bodies) await fetchText(server.url, { method: 'POST', body });
  });
  const numbersInLine = (key, value) =>
    Array.isArray(value) && value.length > 0 && value.every((item) => typeof item === 'number')
      ? `@@[${value.join(', ')}]@@`
      : value;
  const expected = JSON.stringify(JSON.parse(cassette.text()), numbersInLine, 2).replace(/"@@|@@"/g, '');
  // A diff of two such texts would take minutes.
  t.true(cassette.text() === `${expected}\n`);
  t.deepEqual(
    cassette.saved().map(({ response: { body } }) => JSON.stringify(body.json, null, body.indent)),
    bodies,
  );
});

test('an embedding takes one line, and replays byte for byte', async (t) => {
  const body = JSON.stringify(
    { embedding: Array.from({ length: 1536 }, (_, index) => Math.sin(index) / 1e7) },
    null,
    2,
  );
  const [{ url }, cassette] = [await serve(t, (req, res) => res.end(body)), tape(t)];
  await cassette.record(() => fetchText(url));
  t.true(cassette.text().split('\n').length < 40);
  t.is(await cassette.replay(() => fetchText(url)), body);
});

for (const [name, [headers, body, stored]] of Object.entries({
  'control characters, which are valid UTF-8': [{}, '\0\0\x01\x02ab', { base64: 'AAABAmFi' }],
  'text with one control character': [{}, 'a bell rings at the end\x07', { text: 'a bell rings at the end\x07' }],
  'JSON, in its own key order': [{}, '{"z":1,"a":[true,null]}', { json: { z: 1, a: [true, null] } }],
  'indented JSON': [{}, '{\n    "z": 1\n}', { json: { z: 1 }, indent: 4 }],
  'JSON that would not come back the same': [{}, '{"n":1,"n":2}', { text: '{"n":1,"n":2}' }],
  'JSON with a __proto__ key': [
    {},
    '{"__proto__":{"polluted":1}}',
    { json: JSON.parse('{"__proto__":{"polluted":1}}') },
  ],
  'JSON nested past the limit': [
    {},
    `${'['.repeat(50_000)}${']'.repeat(50_000)}`,
    { text: `${'['.repeat(50_000)}${']'.repeat(50_000)}` },
  ],
  'server-sent events': [
    { 'Content-Type': 'text/event-stream' },
    'data: 1\r\n\r\ndata: 2\n\n',
    { events: ['data: 1\r\n\r\n', 'data: 2\n\n'] },
  ],
  'text that looks like hex': [{ 'Content-Type': 'application/x-odd' }, 'deadbeef', { text: 'deadbeef' }],
  'Latin-1': [{}, Buffer.from('café', 'latin1'), { base64: 'Y2Fm6Q==' }],
  'a .gz download': [{}, zlib.gzipSync('a'), { base64: zlib.gzipSync('a').toString('base64') }],
  'a coding that is unknown': [
    { 'Content-Encoding': 'lzma' },
    ALL_BYTES,
    { base64: ALL_BYTES.toString('base64'), encoded: true },
  ],
})) {
  test(`${name} takes the first form that gives its bytes back`, async (t) => {
    const recorded = await recordReply(t, headers, body);
    t.is(JSON.stringify(recorded.stored), JSON.stringify(stored));
    t.deepEqual((await recorded.replay()).body, Buffer.from(body));
    t.is({}.polluted, undefined);
  });
}

test('a multipart upload reaches the server unchanged, and a body without a type is saved as text', async (t) => {
  const server = await serve(t, async (req, res, body) => {
    const form = req.url === '/form' && (await new Response(body, { headers: req.headers }).formData());
    res.end(form ? hash(Buffer.from(await form.get('file').arrayBuffer())) : '');
  });
  const cassette = tape(t, { matchOn: ['uri', 'body'] });
  const upload = async () => {
    const body = new FormData();
    body.set('file', new Blob([ALL_BYTES]), 'all.bin');
    await request(server.url, { method: 'POST', body: 'query { größe }' });
    return fetchText(`${server.url}/form`, { method: 'POST', body });
  };
  t.deepEqual([await cassette.record(upload), await cassette.replay(upload)], [hash(ALL_BYTES), hash(ALL_BYTES)]);
  t.deepEqual(cassette.saved()[0].request.body, { text: 'query { größe }' });
});

test('any body bytes and any header list come back exactly through save and load', async (t) => {
  let reply;
  const server = await serve(t, (req, res) => res.writeHead(200, reply.headers.flat()).end(reply.body));
  const cassette = tape(t, { redact: false });
  const texts = [
    fc.string({ unit: 'binary' }),
    fc.json(),
    fc.jsonValue().map((value) => JSON.stringify(value, null, 2)),
    fc.array(fc.constantFrom('data: é', '\n', '\r\n', '\uFEFF', '"json": 0')).map((parts) => parts.join('')),
  ];
  const bodies = fc.oneof(fc.uint8Array({ maxLength: 300 }), ...texts).map((value) => Buffer.from(value));
  const values = fc.stringMatching(/^([!-~\x80-\xff]([ -~\t\x80-\xff]{0,20}[!-~\x80-\xff])?)?$/);
  const header = fc.oneof(
    fc.tuple(fc.stringMatching(/^[xX]-[\w!#$%&'*+.^`|~-]{1,8}$/), values),
    fc.tuple(fc.constantFrom('__proto__', 'Set-Cookie'), values),
    fc.constant(['Content-Type', 'text/event-stream']),
  );
  await fc.assert(
    fc.asyncProperty(bodies, bodies, fc.array(header, { maxLength: 6 }), async (sent, body, headers) => {
      reply = { body, headers };
      const send = () => request(server.url, { method: 'POST', body: sent });
      const live = await cassette.record(send);
      const [{ request: savedRequest, response }] = (await readCassette(cassette.path)).interactions;
      const replayed = await cassette.replay(send);
      t.deepEqual([savedRequest.body, response.body, replayed.body], [sent, body, body]);
      t.deepEqual([[...response.headers].flat(), replayed.res.rawHeaders], [live.res.rawHeaders, live.res.rawHeaders]);
      t.deepEqual([...response.headers].slice(0, headers.length), headers);
    }),
    { seed: 4, numRuns: runs(200) },
  );
});
