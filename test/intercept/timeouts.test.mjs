// Clients that give up on a server that never answers.
import test from 'ava';
import { Agent, errors, request as undiciRequest } from 'undici';
import { request } from '../support/clients.mjs';
import { samePhases } from '../support/phases.mjs';
import { serve } from '../support/servers.mjs';
import { goingLiveLate } from '../support/stubs.mjs';

const GIVING_UP = {
  "node:http's timeout": [
    (url) =>
      request(url, { timeout: 200 }, (req) => req.on('timeout', () => req.destroy(new Error('timed out'))).end()).catch(
        ({ message }) => message,
      ),
    'timed out',
  ],
  "fetch's abort signal": [
    (url) => fetch(url, { signal: AbortSignal.timeout(200) }).catch(({ name }) => name),
    'TimeoutError',
  ],
  "undici's headersTimeout": [
    (url) =>
      undiciRequest(url, { dispatcher: new Agent({ headersTimeout: 200 }) }).catch(
        (error) => error instanceof errors.HeadersTimeoutError,
      ),
    true,
  ],
};

for (const [name, [send, expected]] of Object.entries(GIVING_UP)) {
  test.serial(`a server that never answers trips ${name} in replay too`, async (t) => {
    const server = await serve(t, () => {});
    const { seen, cassette } = await samePhases(t, server, () => send(server.url));
    t.is(seen, expected);
    t.is(cassette.saved()[0].error.code, 'ABANDONED');
  });
}

test('a client that times out by closing its own socket does so in replay, and when it goes live late', async (t) => {
  const server = await serve(t, () => {});
  const giveUp = (close) =>
    request(server.url, { method: 'POST', agent: false }, (req) =>
      req.on('socket', (socket) => {
        socket.setTimeout(300, () => close(socket));
        req.end();
      }),
    ).catch(({ message }) => message);
  const scenario = async () => [
    await giveUp((socket) => socket.destroy(new Error('too slow'))),
    await giveUp((socket) => socket.end()),
  ];
  const { seen, cassette } = await samePhases(t, server, scenario);
  t.deepEqual(
    [seen, cassette.saved().map(({ error }) => error.code)],
    [
      ['too slow', 'socket hang up'],
      ['ABANDONED', 'ABANDONED'],
    ],
  );
  t.is(await goingLiveLate(() => giveUp((socket) => socket.destroy(new Error('too slow')))), 'too slow');
});
