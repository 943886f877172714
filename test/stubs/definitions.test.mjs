// The ways to write a stub.
import test from 'ava';
import { useStubs } from 'cassette-deck';
import fc from 'fast-check';
import { CLIENTS, request } from '../support/clients.mjs';
import { ORIGIN, post } from '../support/stubs.mjs';

for (const [client, sendTo] of Object.entries(CLIENTS)) {
  const send = (path, options) => sendTo(path.startsWith('/') ? ORIGIN + path : path, options);

  test(`${client}: each method has its short form`, (t) =>
    useStubs(async (stubs) => {
      const methods = ['get', 'post', 'put', 'patch', 'delete', 'head', 'options'];
      methods.forEach((method, index) => stubs[method]('/a', { status: 210 + index }));
      for (const [index, method] of methods.entries())
        t.is((await send('/a', { method: method.toUpperCase() })).status, 210 + index);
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
}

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
