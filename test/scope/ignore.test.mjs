import { once } from 'node:events';
import { existsSync } from 'node:fs';
import http from 'node:http';
import test from 'ava';
import { CLIENTS } from '../support/clients.mjs';
import { tape } from '../support/scratch.mjs';
import { serve } from '../support/servers.mjs';

for (const [name, send] of Object.entries(CLIENTS)) {
  test(`${name}: an ignored request reaches the server in every mode, and is never saved`, async (t) => {
    const server = await serve(t);
    const byBody = (live) => live.text() === 'secret';
    for (const [ignore, body] of [
      [['/live']],
      [[/\/live$/]],
      [[`127.0.0.1:${server.port}`]],
      [[server.url]],
      [[({ uri }) => uri.endsWith('/live')]],
      [[byBody], 'secret'],
    ]) {
      for (const mode of ['once', 'new_episodes', 'all', 'none']) {
        const cassette = tape(t, { ignore, mode });
        t.regex((await cassette.use(() => send(`${server.url}/live`, { method: 'POST', body }))).text, /POST \/live/);
        t.false(existsSync(cassette.path));
      }
    }
    t.is(server.requests.length, 24);
  });
}

test('an upgrade that is no whole WebSocket handshake fails the cassette, unless it is ignored', async (t) => {
  const server = await serve(t);
  server.server.on('upgrade', (req, socket) =>
    socket.end('HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n'),
  );
  const shake = async () => {
    const [res, socket] = await once(
      http.get(server.url, { headers: { Connection: 'Upgrade', Upgrade: 'websocket' } }),
      'upgrade',
    );
    socket.destroy();
    return res.statusCode;
  };
  await t.throwsAsync(tape(t).record(shake), {
    code: 'ERR_CASSETTE_UPGRADE',
    message: /WebSocket.*ignore: \['127.0.0.1:\d+'\]/,
  });
  t.is(server.connections, 0);
  t.is(await tape(t).replay({ ignoreLocalhost: true }, shake), 101);
});
