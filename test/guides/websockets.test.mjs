import test from 'ava';
import { Reader } from '../support/guides.mjs';
import { serveSockets } from '../support/websockets.mjs';

test('the WebSocket guide records a conversation, notices a new message, and replays', async (t) => {
  const subscriptions = [];
  const server = await serveSockets(t, (socket) => {
    socket.send(JSON.stringify({ type: 'ready' }));
    socket.on('message', (data) => {
      subscriptions.push(JSON.parse(data).subscribe);
      for (const price of [12, 13]) socket.send(JSON.stringify({ type: 'price', price }));
    });
  });
  const reader = new Reader(t, 'docs/guides/websockets.md', {
    replace: { 'wss://feed.example.com': server.socketUrl, 'https://feed.example.com': server.url },
  });
  await reader.follow('Set up the project');
  await reader.follow('Record');
  await reader.follow('Change a message', { exitCode: 1 });
  t.deepEqual(subscriptions, ['lamp']);
  await reader.follow('Record it again');
  t.deepEqual(subscriptions, ['lamp', 'desk']);

  await server.stop();
  await reader.follow('Replay');
  t.regex(reader.output, /pass 1\b/);
  reader.assertFinished();
});
