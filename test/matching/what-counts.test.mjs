import { Readable } from 'node:stream';
import { PutObjectCommand, S3Client } from '@aws-sdk/client-s3';
import test from 'ava';
import { notices } from '../support/environment.mjs';
import { get, inTurn, miss, post, send } from '../support/requests.mjs';
import { tape } from '../support/scratch.mjs';
import { serve } from '../support/servers.mjs';

/** Records one call, and gives a way to replay another. */
async function recorded(t, call, options) {
  const [{ url, stop }, cassette] = [await serve(t), tape(t, options)];
  await cassette.record(() => call(url));
  await stop();
  return { cassette, replay: (other, more = {}) => cassette.replay(more, () => other(url)) };
}

const withHeaders = (headers) => (url) => get(url, { headers });

for (const [name, before, after] of [
  ['x-tenant', 'ann', 'bob'],
  ['x-tenant-key', 'ann', 'bob'],
  ['content-type', 'text/csv', undefined],
  ['x-dry-run', undefined, '1'],
  ['authorization', 'Bearer dummy', undefined],
]) {
  test(`a miss names the header ${name}`, async (t) => {
    const call = (value) => withHeaders(value === undefined ? {} : { [name]: value });
    const { replay } = await recorded(t, call(before));
    await t.throwsAsync(replay(call(after)), miss(new RegExp(`differs in its headers:\n  ${name} `)));
  });
}

test('what describes the client, and well-known noise, may come, go or change', async (t) => {
  const names = ['user-agent', 'x-stainless-os', 'x-shop-client', 'sec-ch-ua', 'x-request-id', 'traceparent'];
  names.push('x-amz-date', 'idempotency-key', 'x-hub-signature-256', 'content-md5', 'x-amz-security-token');
  const allAre = (value) => withHeaders(Object.fromEntries(names.map((name) => [name, value])));
  const { replay } = await recorded(t, allAre('1'));
  for (const call of [allAre('2'), withHeaders({})]) t.is(await replay(call), '1 GET /');
});

for (const [before, after] of [
  ['{"a":0.100000000000000001}', '{"a":0.100000000000000002}'],
  ['{"a":1}', '{"a":"1"}'],
  ['{"a":[1]}', '{"a":{"0":1}}'],
  ['{"a.b":1}', '{"a":{"b":1}}'],
  ['{"a":[]}', '{}'],
  ['{"a":null}', '{}'],
]) {
  test(`${before} is not ${after}`, async (t) => {
    const call = (body) => (url) => send(url, 'application/json', body);
    const { replay } = await recorded(t, call(before));
    await t.throwsAsync(replay(call(after)), miss(/differs in its body/));
    t.is(await replay(call(` ${before}\n`)), `1 POST / ${before}`);
  });
}

test('a word under key is data, and a random value there is a secret', async (t) => {
  const call = (key) => (url) => get(`${url}/?key=${key}`);
  const word = await recorded(t, call('colour'));
  await t.throwsAsync(word.replay(call('size')), miss(/key +recorded "colour", sent "size"/));
  const secret = await recorded(t, call('Qz7vK2mZ9xW4pL8r'));
  await t.notThrowsAsync(secret.replay(call('dummy')));
});

test('volatile leaves out the items of a list, however many there are', async (t) => {
  const call = (tags) => (url) => post(url, { id: 1, tags });
  const { replay } = await recorded(t, call(['a']), { volatile: { body: ['tags.*'] } });
  for (const tags of [[], ['b', 'c']]) await t.notThrowsAsync(replay(call(tags)));
});

test('a matchOn of the user is all that must agree, and any other difference gets a notice', async (t) => {
  const matchOn = ['method', 'uri', 'path', 'query'];
  const { cassette, replay } = await recorded(t, (url) => post(url, 5, { 'x-tenant': 'ann' }), { matchOn });
  t.is(await replay((url) => post(url, 500, { 'x-tenant': 'bob' })), '1 POST / 5');
  t.regex((await notices(cassette.dir)).join(), /x-tenant/);
  await t.throwsAsync(
    replay((url) => post(`${url}/?page=2`, 5)),
    miss(),
  );
});

test('a header that matchOn names counts, though it is redacted', async (t) => {
  const as = (key) => withHeaders({ 'x-api-key': key });
  const both = (url) => inTurn(['Qz7vK2mZ9', 'Yb5cN8dF2'], (key) => as(key)(url));
  const { cassette, replay } = await recorded(t, both, { matchOn: ['method', 'uri', 'header:x-api-key'] });
  t.notRegex(cassette.text(), /Qz7v|Yb5c/);
  t.is(await replay(as('Yb5cN8dF2')), '2 GET /');
  await t.throwsAsync(replay(as('Hj4sV9wX3')), miss(/x-api-key/));
});

test('what beforeRecord drops or edits does not count, and the rest does', async (t) => {
  function beforeRecord({ request }) {
    request.headers.delete('x-tenant');
    request.body = JSON.stringify({ ...request.json(), card: 'hidden' });
  }
  const call = (amount) => (url) => post(url, { card: '4242', amount }, { 'x-tenant': 'ann' });
  const { replay } = await recorded(t, call(5), { beforeRecord });
  await t.notThrowsAsync(replay(call(5)));
  await t.throwsAsync(replay(call(500)), miss(/amount +recorded 5, sent 500/));
});

test('a streamed upload to S3 replays in other chunks, and not with other bytes', async (t) => {
  const upload = (chunks) => (endpoint) => {
    const credentials = { accessKeyId: 'dummy', secretAccessKey: 'dummy' };
    const client = new S3Client({ endpoint, region: 'eu-west-1', forcePathStyle: true, credentials, maxAttempts: 1 });
    const Body = Readable.from(chunks.map((chunk) => Buffer.from(chunk)));
    return client.send(new PutObjectCommand({ Bucket: 'a', Key: 'b', Body, ContentLength: 6 }));
  };
  const { cassette, replay } = await recorded(t, upload(['an', ' oak']));
  t.regex(cassette.text(), /aws-chunked/);
  await t.notThrowsAsync(replay(upload(['an o', 'a', 'k'])));
  await t.throwsAsync(replay(upload(['an', ' elm'])), miss());
});

const steps = (line) => (url) =>
  inTurn(line.split(', '), (step) => get(url + step.split(' ')[1], { method: step.split(' ')[0] }));

test('a read does not play before a write that it followed, or after one that followed it', async (t) => {
  const { replay } = await recorded(t, steps('GET /a, PUT /a, GET /b'));
  await t.throwsAsync(replay(steps('GET /a, GET /b')), miss(/PUT \S+\/a/));
  await t.throwsAsync(replay(steps('PUT /a, GET /a')), miss(/PUT \S+\/a/));
  t.deepEqual(await replay(steps('PUT /a, GET /b')), ['2 PUT /a', '3 GET /b']);
});

test('a login that this run does not need is excused', async (t) => {
  const { url } = await serve(t, (req, res) => res.end(req.url === '/token' ? '{"access_token":"dummy"}' : 'ann'));
  const cassette = tape(t);
  await cassette.record(() => steps('POST /token, GET /me')(url));
  t.deepEqual(await cassette.replay(() => steps('GET /me')(url)), ['ann']);
});

test("a payment's session is a write, and no login", async (t) => {
  const [{ url }, cassette] = [await serve(t, (req, res) => res.end('{"object":"checkout.session"}')), tape(t)];
  await cassette.record(() => steps('POST /v1/checkout/sessions, GET /v1/payments')(url));
  await t.throwsAsync(
    cassette.replay(() => steps('GET /v1/payments')(url)),
    { message: /a write that this run has not sent/ },
  );
});

test('a read that a later run appended plays at its own place', async (t) => {
  const [{ url }, cassette] = [await serve(t), tape(t)];
  await cassette.record(() => steps('PUT /a, GET /a')(url));
  const answers = await cassette.use({ mode: 'new_episodes' }, () => steps('GET /b, PUT /a, GET /a')(url));
  t.deepEqual(await cassette.replay(() => steps('GET /b, PUT /a, GET /a')(url)), answers);
});

test("a request id that the server repeats is this run's", async (t) => {
  const { url } = await serve(t, (req, res) => res.setHeader('x-request-id', req.headers['x-request-id']).end());
  const cassette = tape(t);
  const ask = (id) => async () => (await fetch(url, { headers: { 'x-request-id': id } })).headers.get('x-request-id');
  await cassette.record(ask('first-run'));
  t.is(await cassette.replay(ask('second-run')), 'second-run');
});
