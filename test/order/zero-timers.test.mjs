// A reply that came before the client's `setTimeout(..., 0)` fired does so in replay too, however busy the process is.
import { once } from 'node:events';
import http from 'node:http';
import { text } from 'node:stream/consumers';
import { setImmediate as nextTurn } from 'node:timers/promises';
import test from 'ava';
import { WebSocket } from 'ws';
import { get } from '../support/requests.mjs';
import { tape, written } from '../support/scratch.mjs';
import { serve } from '../support/servers.mjs';

const ORIGIN = 'http://127.0.0.1:2';
const UPGRADE = ['Connection: Upgrade', 'Upgrade: websocket'];

const viaHttp = async (url) => text((await once(http.get(url), 'response'))[0]);

async function firstEvent(url) {
  const { value } = await (await fetch(url)).body.getReader().read();
  return /\w+(?=\n)/.exec(Buffer.from(value).toString())[0];
}

async function firstMessage(url) {
  const socket = new WebSocket(url);
  const [data] = await once(socket, 'message');
  socket.terminate();
  return String(data);
}

/** Notes each result as it comes. On the first, sets a timer and then stalls, so that it is due at the loop's next turn. */
async function gatherWithTimer(results) {
  const seen = [];
  let timer;
  function note(result) {
    seen.push(result);
    if (timer) return;
    timer = new Promise((resolve) => setTimeout(() => resolve(seen.push('timer')), 0));
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 60);
  }
  await Promise.all(results.map((result) => result.then(note)));
  await timer;
  return seen;
}

/** A server that calls `answer` with its responses once it has two. */
function servePair(t, answer) {
  const held = [];
  return serve(t, (req, res) => held.push(res) === 2 && answer(...held));
}

test.serial('two replies that came together replay on the same side of a timer', async (t) => {
  const { url } = await servePair(t, (first, second) => [first.end('first'), second.end('second')]);
  const scenario = () => gatherWithTimer([viaHttp(`${url}/a`), viaHttp(`${url}/b`)]);
  const cassette = tape(t);
  const recorded = await cassette.record(scenario);
  t.deepEqual(await cassette.replay(scenario), recorded);
});

/** The first reply waits for the second request, and this piece of the second for the end of the first. */
const following = (piece, beatsTimer) => ({ order: { request: 1, [piece]: { number: 4, beatsTimer } } });
const wholeReply = (beatsTimer) => written(`${ORIGIN}/b`, 'b', following('head', beatsTimer));

const FOLLOWERS = {
  'a reply over node:http': [viaHttp, wholeReply],
  'a reply over fetch': [get, wholeReply],
  'an event': [
    firstEvent,
    (beatsTimer) => ({
      request: { method: 'GET', uri: `${ORIGIN}/b` },
      response: { status: 200, headers: ['Content-Type: text/event-stream'], body: { text: 'data: b\n\n:\n\n' } },
      ...following('0', beatsTimer),
    }),
  ],
  "a WebSocket's message": [
    firstMessage,
    (beatsTimer) => ({
      request: { method: 'GET', uri: `${ORIGIN}/b`, headers: UPGRADE },
      response: { status: 101, headers: UPGRADE },
      messages: [{ received: { text: 'b' } }],
      ...following('0', beatsTimer),
    }),
  ],
};

for (const [name, [receive, follower]] of Object.entries(FOLLOWERS)) {
  for (const [beatsTimer, expected] of [
    [true, ['a', 'b', 'timer']],
    [false, ['a', 'timer', 'b']],
  ]) {
    test.serial(`${name} comes ${beatsTimer ? 'before' : 'after'} a due timer, as its file says`, async (t) => {
      const cassette = tape(t);
      cassette.write([written(`${ORIGIN}/a`, 'a', { order: { head: 2, end: 3 } }), follower(beatsTimer)]);
      const seen = await cassette.replay(() => gatherWithTimer([get(`${ORIGIN}/a`), receive(`${ORIGIN}/b`)]));
      t.deepEqual(seen, expected);
    });
  }
}

test.serial('a timer that is always pending does not hurry a reply that came much later', async (t) => {
  const { url } = await servePair(t, async (first, second) => {
    first.end('first');
    for (let turn = 0; turn < 50; turn++) await nextTurn();
    second.end('second');
  });
  const ticker = setInterval(() => {}, 1);
  t.teardown(() => clearInterval(ticker));
  const cassette = tape(t);
  await cassette.record(() => Promise.all([viaHttp(`${url}/a`), viaHttp(`${url}/b`)]));
  const steps = cassette.saved().flatMap(({ order }) => Object.values(order));
  t.not(steps.length, 0);
  t.false(steps.some(({ beatsTimer }) => beatsTimer));
});
