import { EventEmitter, once } from 'node:events';
import http from 'node:http';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import test from 'ava';
import { ALL_BYTES, fetchText, hash, request } from '../support/clients.mjs';
import { samePhases } from '../support/phases.mjs';
import { tape } from '../support/scratch.mjs';
import { serve } from '../support/servers.mjs';

const SSE = { 'Content-Type': 'text/event-stream' };

const STREAMS = {
  fetch: async (url) => (await fetch(url)).body,
  'node:http': async (url) => (await once(http.get(url), 'response'))[0],
};

for (const [name, open] of Object.entries(STREAMS)) {
  test(`${name}: while recording, a chunk reaches the client before the next is sent`, async (t) => {
    const signals = new EventEmitter();
    const server = await serve(t, (req, res) => {
      res.write('one');
      signals.once('seen', () => res.end('two'));
    });
    const chunks = [];
    await tape(t).record(async () => {
      for await (const chunk of await open(server.url))
        signals.emit('seen', chunks.push(Buffer.from(chunk).toString()));
    });
    t.deepEqual(chunks, ['one', 'two']);
  });

  test(`${name}: a stream that never ends is saved as far as the client read, and stays open in replay`, async (t) => {
    const server = await serve(t, (req, res) => res.writeHead(200, SSE).write('data: 1\n\ndata: 2\n\n'));
    const { seen, cassette } = await samePhases(t, server, async () => {
      let events = '';
      for await (const chunk of await open(server.url)) if ((events += Buffer.from(chunk)).endsWith('2\n\n')) break;
      return events;
    });
    t.is(seen, 'data: 1\n\ndata: 2\n\n');
    t.like(cassette.saved()[0].response, { open: true, body: { events: ['data: 1\n\n', 'data: 2\n\n'] } });

    await cassette.replay(async () => {
      const stream = await open(server.url);
      const reading = (async () => {
        for await (const chunk of stream) t.true(chunk.length > 0);
      })().catch((error) => error.cause ?? error);
      t.is(await Promise.race([reading, sleep(100, 'still open')]), 'still open');
    });
  });

  test(`${name}: a download that is still open is ended by the eject`, async (t) => {
    const server = await serve(t, (req, res) => res.writeHead(200, { 'content-length': 100 }).write('data: 1\n\n'));
    let reading;
    await tape(t).record(async () => {
      reading = text(await open(server.url)).catch((error) => error.cause ?? error);
    });
    t.is((await reading).code, 'ERR_CASSETTE_EJECTED');
  });

  // Serial, since the eject waits only so long for the body, and other tests would use up that time.
  test.serial(`${name}: a large body that the client never reads is saved whole`, async (t) => {
    const body = Buffer.concat(Array(3000).fill(ALL_BYTES));
    const server = await serve(t, (req, res) => res.end(body));
    const cassette = tape(t);
    await cassette.record(() => open(server.url));
    await cassette.replay(() => open(server.url));
    t.is(hash((await cassette.replay(() => request(server.url))).body), hash(body));
  });

  test(`${name}: ejecting does not wait for ever on a stream that is still being sent`, async (t) => {
    const server = await serve(t, (req, res) => {
      const timer = setInterval(() => res.write('data: tick\n\n'), 20);
      res.writeHead(200, SSE).on('close', () => clearInterval(timer));
    });
    const cassette = tape(t);
    await cassette.record(() => open(server.url));
    t.true(cassette.saved()[0].response.open);
  });

  test(`${name}: with allowRepeats, each read of one stream is complete`, async (t) => {
    const server = await serve(t, (req, res) =>
      res.writeHead(200, { 'Content-Type': 'application/x-ndjson' }).end('{"n":1}\n{"n":2}\n'),
    );
    const cassette = tape(t, { allowRepeats: true });
    await cassette.record(() => fetchText(server.url));
    await cassette.replay(async () => {
      for (let count = 0; count < 3; count++) {
        const lines = [];
        for await (const chunk of await open(server.url)) {
          lines.push(Buffer.from(chunk).toString());
          chunk.fill(0);
        }
        t.deepEqual(lines, ['{"n":1}\n', '{"n":2}\n']);
      }
    });
  });
}

test.serial('timing saves the delays, and replay keeps to them only when asked', async (t) => {
  const signals = new EventEmitter();
  const server = await serve(t, async (req, res) => {
    await sleep(120);
    res.writeHead(200, SSE).write('data: 1\n\n');
    await once(signals, 'seen');
    await sleep(120);
    res.end('data: 2\n\n');
  });
  const cassette = tape(t);
  await cassette.record({ timing: true }, async () => {
    const response = await fetch(server.url);
    for await (const chunk of response.body) signals.emit('seen', chunk);
  });
  const { timing } = cassette.saved()[0];
  t.true(timing.response >= 100 && timing.events.length === 2 && timing.events[1] > 0);

  cassette.write(
    cassette.saved().map((interaction) => ({ ...interaction, timing: { response: 0, events: [0, 600_000] } })),
  );
  t.is(await cassette.replay(() => fetchText(server.url)), 'data: 1\n\ndata: 2\n\n');
  await cassette.replay({ timing: true }, async () => {
    const reader = (await fetch(server.url)).body.getReader();
    t.is(Buffer.from((await reader.read()).value).toString(), 'data: 1\n\n');
    t.is(await Promise.race([reader.read(), sleep(100, 'waiting')]), 'waiting');
  });
});
