// Clients that give up on a server that never answers.
import { EventEmitter, once } from 'node:events';
import test from 'ava';
import { Agent, errors, request as undiciRequest } from 'undici';
import { request } from '../support/clients.mjs';
import { samePhases } from '../support/phases.mjs';
import { serve } from '../support/servers.mjs';
import { goingLiveLate } from '../support/stubs.mjs';

/**
 * Starts a server that never answers. `nextArrival(cassette)` resolves once it has the next request, or at once if the
 * cassette replays. A client waits for that before it gives up, so the server gets the request on a slow machine too.
 */
async function serveSilence(t) {
  const signals = new EventEmitter();
  const server = await serve(t, () => signals.emit('request'));
  async function nextArrival(cassette) {
    if (cassette?.mode !== 'none') await once(signals, 'request');
  }
  return { server, nextArrival };
}

const GIVING_UP = {
  "node:http's timeout": [
    (url, arrival) => {
      const send = (req) => {
        req.on('timeout', async () => {
          await arrival;
          req.destroy(new Error('timed out'));
        });
        req.end();
      };
      return request(url, { timeout: 200 }, send).catch(({ message }) => message);
    },
    'timed out',
  ],
  "fetch's abort signal": [
    (url, arrival) => {
      const controller = new AbortController();
      const deadline = AbortSignal.timeout(200);
      deadline.addEventListener('abort', async () => {
        await arrival;
        controller.abort(deadline.reason);
      });
      return fetch(url, { signal: controller.signal }).catch(({ name }) => name);
    },
    'TimeoutError',
  ],
  // This timer starts only once the request is written.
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
    const { server, nextArrival } = await serveSilence(t);
    const { seen, cassette } = await samePhases(t, server, (opened) => send(server.url, nextArrival(opened)));
    t.is(seen, expected);
    t.is(cassette.saved()[0].error.code, 'ABANDONED');
  });
}

test('a client that times out by closing its own socket does so in replay, and when it goes live late', async (t) => {
  const { server, nextArrival } = await serveSilence(t);
  const giveUp = (close, arrival) => {
    const send = (req) =>
      req.on('socket', (socket) => {
        const startTimer = () => socket.setTimeout(300, () => close(socket));
        if (arrival) arrival.then(startTimer);
        else startTimer();
        req.end();
      });
    return request(server.url, { method: 'POST', agent: false }, send).catch(({ message }) => message);
  };
  const scenario = async (opened) => [
    await giveUp((socket) => socket.destroy(new Error('too slow')), nextArrival(opened)),
    await giveUp((socket) => socket.end(), nextArrival(opened)),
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
