// What a WebSocket's client sees is the same live, recording and replaying.
import { once } from 'node:events';
import test from 'ava';
import { WebSocket } from 'ws';
import { fetchText } from '../support/clients.mjs';
import { samePhases } from '../support/phases.mjs';
import { tape } from '../support/scratch.mjs';
import { serveSockets, SOCKETS, talk } from '../support/websockets.mjs';

const LONG = 'é'.repeat(100_000);

for (const [name, Socket] of Object.entries(SOCKETS)) {
  for (const perMessageDeflate of [false, { threshold: 0 }]) {
    test(`${name}: text, bytes and the server's close${perMessageDeflate ? ', compressed' : ''}`, async (t) => {
      const server = await serveSockets(t, undefined, { perMessageDeflate });
      const { seen } = await samePhases(t, server, async () => {
        const socket = new Socket(server.socketUrl, ['chat', 'other']);
        return [...(await talk(socket, ['hello', Uint8Array.of(0, 255), '', LONG, 'bye'])), socket.protocol];
      });
      t.deepEqual(seen, ['welcome', 'HELLO', [0, 255], '', LONG.toUpperCase(), 4001, 'done', 'chat']);
    });
  }

  test(`${name}: the client's close`, async (t) => {
    const server = await serveSockets(t);
    const { seen } = await samePhases(t, server, () => talk(new Socket(server.socketUrl), ['a']));
    t.deepEqual(seen, ['welcome', 'A', 4000, 'enough']);
  });

  test(`${name}: a dropped connection`, async (t) => {
    const server = await serveSockets(t);
    const { seen } = await samePhases(t, server, () => talk(new Socket(server.socketUrl), ['drop']));
    t.is(seen.at(-2), 1006);
  });

  test(`${name}: a message in fragments`, async (t) => {
    const server = await serveSockets(t, (socket) => {
      socket.send('one ', { fin: false });
      socket.ping();
      socket.send('whole', { fin: true });
    });
    const { seen, cassette } = await samePhases(t, server, () => talk(new Socket(server.socketUrl), []));
    t.is(seen[0], 'one whole');
    t.is(cassette.saved()[0].messages.length, 3);
  });

  test(`${name}: a refused handshake`, async (t) => {
    const server = await serveSockets(t, undefined, { verifyClient: () => false });
    const { cassette } = await samePhases(t, server, async () => {
      const socket = new Socket(server.socketUrl);
      return new Promise((resolve) => {
        socket.onerror = ({ message }) => resolve(message);
      });
    });
    t.is(cassette.saved()[0].response.status, 401);
  });

  test(`${name}: a socket that outlives its cassette is dropped when it next sends`, async (t) => {
    const server = await serveSockets(t);
    const cassette = tape(t);
    for (const use of [cassette.record, cassette.replay]) {
      const socket = await use(async () => {
        const opening = new Socket(server.socketUrl);
        opening.onerror = () => {};
        await once(opening, 'message');
        return opening;
      });
      const closed = new Promise((resolve) => (socket.onclose = resolve));
      socket.send('more');
      t.is((await closed).code, 1006);
    }
  });
}

test('wss', async (t) => {
  const server = await serveSockets(t, undefined, { kind: 'https' });
  const { seen } = await samePhases(t, server, () => talk(new WebSocket(server.socketUrl, { ca: server.cert }), ['a']));
  t.is(seen[1], 'A');
});

test('a ping is answered in replay, and is not saved', async (t) => {
  const server = await serveSockets(t, () => {});
  const { seen, cassette } = await samePhases(t, server, async () => {
    const socket = new WebSocket(server.socketUrl);
    await once(socket, 'open');
    socket.ping('there?');
    const [data] = await once(socket, 'pong');
    socket.close();
    await once(socket, 'close');
    return String(data);
  });
  t.is(seen, 'there?');
  t.deepEqual(cassette.saved()[0].messages, [{ closed: 'client' }, { closed: 'server' }]);
});

test('a plain request and a handshake to one URL keep their own recordings', async (t) => {
  const server = await serveSockets(t);
  const cassette = tape(t);
  const shake = () => talk(new WebSocket(server.socketUrl), []);
  const recorded = await cassette.record(async () => [await shake(), await fetchText(server.url)]);
  t.deepEqual(await cassette.replay(async () => [await fetchText(server.url), await shake()]), recorded.toReversed());
});

test('an ignored ws URL goes live', async (t) => {
  const server = await serveSockets(t);
  const seen = await tape(t).replay({ ignore: [server.socketUrl] }, () => talk(new WebSocket(server.socketUrl), ['a']));
  t.is(seen[1], 'A');
});
