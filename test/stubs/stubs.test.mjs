// Every form of a stub, through fetch and through node:http. Nothing listens at this origin.
import { gzipSync } from 'node:zlib';
import test from 'ava';
import { ANY, PASS_THROUGH, useStubs } from 'cassette-deck';
import fc from 'fast-check';
import { ALL_BYTES, CLIENTS, request } from '../support/clients.mjs';
import { serve } from '../support/servers.mjs';

const ORIGIN = 'http://127.0.0.1:2';
const HIT = { text: 'hit' };
const post = (body, headers) => ({ method: 'POST', body, headers });

/** The arguments of `stubs.on`, requests that must match, and requests that must not. A request is `[path, options]`. */
const MATCHES = {
  'a method in any case': [['post', '/a', HIT], [['/a', post()]], [['/a']]],
  'any method': [[ANY, '/a', HIT], [['/a'], ['/a', { method: 'DELETE' }]], [['/b']]],
  'a full URL': [
    ['GET', `${ORIGIN}/a`, HIT],
    [['/a'], ['/a?extra=1']],
    [['/a/b'], ['http://localhost:2/a'], ['https://127.0.0.1:2/a']],
  ],
  'a host and a path': [
    ['GET', '//127.0.0.1:2/a', HIT],
    [['/a'], ['https://127.0.0.1:2/a']],
    [['http://127.0.0.1:3/a']],
  ],
  'a path': [['GET', '/a', HIT], [['/a'], ['http://localhost:3/A']], [['/x/a']]],
  'a wildcard': [['GET', '/files/*.png', HIT], [['/files/a/b.png']], [['/files/a.jpg']]],
  'a named segment': [['GET', '/users/:name', HIT], [['/users/ann']], [['/users/ann/posts'], ['/users/']]],
  'a RegExp': [['GET', /:2\/orders\/\d+$/g, HIT], [['/orders/1'], ['/orders/2']], [['/orders/x']]],
  'any URL': [['GET', ANY, HIT], [['/a'], ['/b?c']], [['/a', post()]]],
  'some query pairs': [['GET', '/a?x=1&y=B', HIT], [['/a?z=3&y=b&X=1']], [['/a?x=1'], ['/a?x=2&y=b']]],
  'an exact query': [['GET', '/a?x=1', HIT, { exactQuery: true }], [['/a?x=1']], [['/a?x=1&y=2']]],
  'some headers': [
    ['GET', '/a', HIT, { headers: { 'X-Shop': '7', 'x-kind': /^b/ } }],
    [['/a', { headers: { 'x-shop': '7', 'X-Kind': 'big', other: '1' } }]],
    [['/a', { headers: { 'x-shop': '7' } }]],
  ],
  'a Headers object': [
    ['GET', '/a', HIT, { headers: new Headers({ 'X-Shop': '7' }) }],
    [['/a', { headers: { 'x-shop': '7' } }]],
    [['/a']],
  ],
  'a Date in a JSON body': [
    ['POST', '/a', HIT, { body: { at: new Date(0) } }],
    [['/a', post('{"at":"1970-01-01T00:00:00.000Z"}')]],
    [['/a', post('{"at":{}}')]],
  ],
  'a text body': [['POST', '/a', HIT, { body: 'hello' }], [['/a', post('hello')]], [['/a', post('hello!')]]],
  'a body of bytes': [
    ['POST', '/a', HIT, { body: ALL_BYTES }],
    [['/a', post(ALL_BYTES)]],
    [['/a', post(ALL_BYTES.subarray(1))]],
  ],
  'part of a JSON body': [
    ['POST', '/a', HIT, { body: { user: { id: 1 } } }],
    [['/a', post('{"user":{"id":1,"n":2},"x":3}')]],
    [
      ['/a', post('{"user":{"id":"1"}}')],
      ['/a', post('text')],
    ],
  ],
  'part of a form': [
    ['POST', '/a', HIT, { body: { id: 1 } }],
    [['/a', post('x=2&id=1', { 'Content-Type': 'application/x-www-form-urlencoded' })]],
    [['/a', post('id=2')]],
  ],
  'a function': [
    ['POST', '/a', HIT, { when: (sent) => sent.json().n > 1 }],
    [['/a', post('{"n":2}')]],
    [['/a', post('{"n":1}')]],
  ],
  'a number of times': [['GET', '/a', HIT, { times: 2 }], [['/a'], ['/a']], [['/a']]],
};

for (const [client, sendTo] of Object.entries(CLIENTS)) {
  const send = (path, options) => sendTo(path.startsWith('/') ? ORIGIN + path : path, options);

  for (const [name, [args, matching, others]] of Object.entries(MATCHES)) {
    test(`${client}: a stub matches on ${name}`, (t) =>
      useStubs({ allowMisses: true }, async (stubs) => {
        const stub = stubs.on(...args);
        for (const sent of matching) t.is((await send(...sent)).text, 'hit');
        for (const sent of others) await t.throwsAsync(send(...sent), { code: 'ERR_CASSETTE_MISS' });
        t.deepEqual([stub.calls.length, stubs.calls.length], [matching.length, matching.length + others.length]);
      }));
  }

  test(`${client}: each method has its short form`, (t) =>
    useStubs(async (stubs) => {
      const methods = ['get', 'post', 'put', 'patch', 'delete', 'head', 'options'];
      methods.forEach((method, index) => stubs[method]('/a', { status: 210 + index }));
      for (const [index, method] of methods.entries())
        t.is((await send('/a', { method: method.toUpperCase() })).status, 210 + index);
    }));

  test(`${client}: caseSensitive applies to the path and the query`, (t) =>
    useStubs({ caseSensitive: true, allowMisses: true }, async (stubs) => {
      stubs.get('/A?x=B', HIT);
      t.is((await send('/A?x=B')).text, 'hit');
      for (const path of ['/a?x=B', '/A?x=b']) await t.throwsAsync(send(path), { code: 'ERR_CASSETTE_MISS' });
    }));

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

  test(`${client}: the stub added last wins, and a function may decline`, (t) =>
    useStubs(async (stubs) => {
      stubs.get(ANY, { text: 'first' });
      stubs.get('/a', { text: 'second' });
      stubs.add(({ uri }) => (uri.endsWith('/b') ? { text: 'third' } : undefined));
      t.deepEqual(
        [(await send('/a')).text, (await send('/b')).text, (await send('/c')).text],
        ['second', 'third', 'first'],
      );
    }));

  test(`${client}: a rule is a stub in one line, or with headers in several`, (t) =>
    useStubs(async (stubs) => {
      stubs.rule(`GET ${ORIGIN}/ping -> 200 :pong: a -> b`);
      stubs.rule(`
      POST /made
      Content-Type: application/json
      X-Kind: a:b
      -> 201 :{"id": 1}
    `);
      t.is((await send('/ping')).text, 'pong: a -> b');
      t.like(await send('/made', post()), {
        status: 201,
        text: '{"id": 1}',
        headers: { 'content-type': 'application/json', 'x-kind': 'a:b' },
      });
    }));

  test(`${client}: the history has errors too, and leaves out what is ignored`, async (t) => {
    const server = await serve(t);
    await useStubs({ ignore: [server.url] }, async (stubs) => {
      stubs.get(ANY, [{ error: 'ECONNRESET' }, HIT]);
      await t.throwsAsync(send('/a'));
      t.is((await send(server.url)).text, '1 GET /');
      await send('/b');
      t.deepEqual(
        stubs.calls.map(({ request: { uri }, response, error }) => [uri.slice(-2), response?.status, error?.code]),
        [
          ['/a', undefined, 'ECONNRESET'],
          ['/b', 200, undefined],
        ],
      );
    });
  });
}

test('a miss lists each stub with why it did not match, and fails the scope though it was caught', async (t) => {
  const { message } = await t.throwsAsync(
    useStubs(async (stubs) => {
      stubs.get('/orders');
      stubs.post('/users');
      stubs.post('/orders', {}, { headers: { 'x-shop': '7' } });
      await request(`${ORIGIN}/orders?api_key=hunter2`, post()).catch(() => {});
    }),
    { code: 'ERR_CASSETTE_MISS' },
  );
  t.true(
    message.startsWith(`No stub matches
  POST ${ORIGIN}/orders?api_key=<redacted>

The stubs, latest first:
  POST /orders: the header x-shop is missing
  POST /users: the path differs
  GET /orders: the method differs
`),
    message,
  );
});

test('bytes under a Content-Encoding are sent as they are, and text is compressed to suit it', (t) =>
  useStubs(async (stubs) => {
    const headers = { 'Content-Encoding': 'gzip' };
    stubs.get('/a', [
      { headers, bytes: gzipSync('one') },
      { headers, text: 'two' },
    ]);
    t.deepEqual([(await CLIENTS.fetch(`${ORIGIN}/a`)).text, (await CLIENTS.fetch(`${ORIGIN}/a`)).text], ['one', 'two']);
  }));

test('requireAllCalled names the stubs that were not', async (t) => {
  await t.throwsAsync(
    useStubs({ requireAllCalled: true }, async (stubs) => {
      stubs.get('/a');
      stubs.get('/b');
      await request(`${ORIGIN}/a`);
    }),
    { code: 'ERR_CASSETTE_UNCALLED', message: /1 of 2[^]*GET \/b\n/ },
  );
});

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

test('a wrong stub is refused where it is written', (t) =>
  useStubs((stubs) => {
    for (const [define, message] of [
      [() => stubs.get('users'), /Did you mean "\/users"/],
      [() => stubs.get('/a', { body: 'x' }), /Unknown name "body" in reply. Did you mean "text"/],
      [() => stubs.get('/a', { json: 1, text: 'x' }), /both json and text/],
      [() => stubs.get('/a', []), /at least one/],
      [() => stubs.get('/a', { headers: { a: 'x\r\nb: y' } }), /line break/],
      [() => stubs.get('/a', {}, { time: 1 }), /Did you mean "times"/],
      [() => stubs.rule('GET /a 200'), /Can't read the rule/],
    ])
      t.throws(define, { message });
  }));

test.serial('stubs opened without a callback stay in until they are ejected', async (t) => {
  const server = await serve(t);
  const stubs = await useStubs();
  stubs.get('/', HIT);
  t.is((await request(server.url)).text, 'hit');
  await stubs.eject();
  t.is((await request(server.url)).text, '1 GET /');
  t.throws(() => stubs.get('/'), { code: 'ERR_CASSETTE_EJECTED' });
});

test('any rule gives back its status and body, and any segment its parameter', async (t) => {
  const segments = fc.string({ unit: 'grapheme', minLength: 1 }).filter((text) => !/^\.\.?$/.test(text));
  await fc.assert(
    fc.asyncProperty(
      fc.integer({ min: 400, max: 599 }),
      fc.string({ unit: 'grapheme' }),
      segments,
      (status, text, name) =>
        useStubs(async (stubs) => {
          const stub = stubs.rule(`GET /users/:name -> ${status} :${text}`);
          t.like(await request(`${ORIGIN}/users/${encodeURIComponent(name)}`), { status, text });
          t.deepEqual(stub.calls[0].request.params, { name });
        }),
    ),
    { seed: 7, numRuns: 100 },
  );
});
