// A stream that is open when its test ends stays quiet until its client closes it, and holds no process open.
import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import { setTimeout as sleep } from 'node:timers/promises';
import test from 'ava';
import { notices } from '../support/environment.mjs';
import { runScript } from '../support/processes.mjs';
import { tape } from '../support/scratch.mjs';
import { serve } from '../support/servers.mjs';
import { serveSockets, SOCKETS } from '../support/websockets.mjs';

function serveStreams(t, kind, open = []) {
  const handle = (req, res) =>
    open.push(res.writeHead(200, { 'content-type': 'text/event-stream' })) && res.write('data: 1\n\n');
  return serve(t, handle, { kind });
}

/** Each opens a stream, tells `hear` of all that follows its first event, and gives a way to close it. */
const CLIENTS = {
  async fetch(url, hear) {
    const controller = new AbortController();
    const reader = (await fetch(url, controller)).body.getReader();
    await reader.read();
    const next = reader.read().then(hear, hear);
    return () => (controller.abort(), next);
  },
  async 'node:http'(url, hear) {
    const [res] = await once(http.get(url), 'response');
    await once(res, 'data');
    for (const event of ['data', 'end', 'error', 'close']) res.on(event, hear);
    return () => once(res.destroy(), 'close');
  },
  async 'node:http2'(url, hear) {
    const session = http2.connect(url);
    const stream = session.request({ ':path': '/' });
    await once(stream, 'data');
    for (const event of ['data', 'end', 'error', 'close']) stream.on(event, hear);
    return () => (session.destroy(), once(session, 'close'));
  },
};

for (const [name, listen] of Object.entries(CLIENTS)) {
  test(`${name} hears no more of a stream after the eject, until it closes that`, async (t) => {
    const open = [];
    const [{ url }, cassette] = [await serveStreams(t, name === 'node:http2' ? 'h2c' : 'http', open), tape(t)];
    for (const use of [cassette.record, cassette.replay]) {
      let heard = 0;
      const close = await use(() => listen(url, () => heard++));
      for (const res of open.splice(0)) res.end('data: 2\n\n');
      await sleep(100);
      t.is(heard, 0);
      await close();
    }
  });
}

for (const [name, Socket] of Object.entries(SOCKETS)) {
  test(`the WebSocket of ${name} stays open after the eject, and its close is answered`, async (t) => {
    const [{ socketUrl }, cassette] = [await serveSockets(t), tape(t)];
    for (const use of [cassette.record, cassette.replay]) {
      const socket = await use(async () => {
        const opening = new Socket(socketUrl);
        await once(opening, 'message');
        return opening;
      });
      await sleep(100);
      t.is(socket.readyState, Socket.OPEN);
      const closed = new Promise((resolve) => (socket.onclose = resolve));
      socket.close(4000);
      t.is((await closed).code, 4000);
    }
  });
}

test('streams that are left open let the process end, after recording and after replay', async (t) => {
  const [{ url }, { socketUrl }, { dir }] = [await serveStreams(t), await serveSockets(t), tape(t)];
  const source = `import { once } from 'node:events';
    import http from 'node:http';
    import { useCassette } from 'cassette-deck';
    import { WebSocket } from 'ws';
    await useCassette('tape', { dir: ${JSON.stringify(dir)} }, async () => {
      await once(http.get('${url}/a'), 'response');
      await fetch('${url}/b');
      await once(new WebSocket('${socketUrl}'), 'message');
    });
    console.log('ejected');`;
  for (const env of [{}, { CI: 'true' }]) t.like(await runScript(source, { env }), { code: 0, output: 'ejected\n' });
});

test('the spaces that keep a stream alive do not make its last event wait for later requests', async (t) => {
  let stream;
  const { url } = await serve(t, (req, res) => {
    if (req.method === 'GET') stream = res.writeHead(200, { 'content-type': 'text/event-stream' });
    stream.write(req.method === 'PUT' ? '{"put":1}\n' : ' ');
    if (req.method !== 'GET') res.end();
  });
  const watch = async () => {
    const [res] = await once(http.get(url), 'response');
    let text = '';
    res.on('data', (chunk) => (text += chunk));
    await fetch(url, { method: 'PUT' });
    while (!text.includes('put')) await once(res, 'data');
    await fetch(url, { method: 'DELETE' });
    while (!text.endsWith(' ')) await once(res, 'data');
    res.destroy();
  };
  const cassette = tape(t);
  await cassette.record(watch);
  await cassette.replay(watch);
  const numberOf = (step) => step?.number ?? step;
  const [events, , removal] = cassette.saved().map(({ order }) => order ?? {});
  t.false(numberOf(events[0]) > numberOf(removal.request));
  t.deepEqual(await notices(cassette.path), []);
});
