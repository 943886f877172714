// Which stub answers a request.
import test from 'ava';
import { ANY, useStubs } from 'cassette-deck';
import { ALL_BYTES, CLIENTS } from '../support/clients.mjs';
import { HIT, ORIGIN, post } from '../support/stubs.mjs';

/** The arguments of `stubs.on`, requests that must match, and ones that must not. A request is `[path, options]`. */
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

  test(`${client}: caseSensitive applies to the path and the query`, (t) =>
    useStubs({ caseSensitive: true, allowMisses: true }, async (stubs) => {
      stubs.get('/A?x=B', HIT);
      t.is((await send('/A?x=B')).text, 'hit');
      for (const path of ['/a?x=B', '/A?x=b']) await t.throwsAsync(send(path), { code: 'ERR_CASSETTE_MISS' });
    }));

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
}
