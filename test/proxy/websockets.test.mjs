import { on, once } from 'node:events';
import test from 'ava';
import { withoutCassette } from 'cassette-deck';
import { WebSocket, WebSocketServer } from 'ws';
import { setEnv } from '../support/environment.mjs';
import { deckIn, startDeck, tunnelled } from '../support/proxy.mjs';
import { linkModules } from '../support/processes.mjs';
import { tape, writeFiles } from '../support/scratch.mjs';
import { serve, serveProxy } from '../support/servers.mjs';

const CONVERSATION = ['hello', 'got one', 'got two', 1000];

/** A server that greets, and answers each message. */
async function serveChat(t, options) {
  const running = await serve(t, undefined, options);
  new WebSocketServer({ server: running.server }).on('connection', (socket) => {
    socket.send('hello');
    socket.on('message', (data) => socket.send(`got ${data}`));
  });
  return running;
}

/** Answers the greeting, and then the reply. Gives all that it heard, and the code of the close. */
async function chat(url, options) {
  const socket = withoutCassette(() => new WebSocket(url, options));
  const heard = [];
  const toSend = ['one', 'two'];
  for await (const [data] of on(socket, 'message')) {
    heard.push(String(data));
    if (toSend.length === 0) break;
    socket.send(toSend.shift());
  }
  socket.close(1000);
  const [code] = await once(socket, 'close');
  return [...heard, code];
}

const chatAt = (url) => async (cassette) => chat(url, tunnelled(await cassette.proxy()));

test('a WebSocket records and replays through the proxy', async (t) => {
  const server = await serveChat(t);
  const cassette = tape(t);
  t.deepEqual(await cassette.record(chatAt(server.url)), CONVERSATION);
  await server.stop();
  t.deepEqual(await cassette.replay(chatAt(server.url)), CONVERSATION);
});

test('a WebSocket that was not recorded gets a 502, and fails the cassette', async (t) => {
  const server = await serveChat(t);
  const replaying = tape(t).replay((cassette) => t.throwsAsync(chatAt(server.url)(cassette), { message: /502/ }));
  await t.throwsAsync(replaying, { code: 'ERR_CASSETTE_MISS' });
  t.is(server.connections, 0);
});

test("a server's refusal of a WebSocket is passed on, and replays", async (t) => {
  const server = await serve(t, (req, res) => res.writeHead(401).end('no'));
  const cassette = tape(t);
  const refused = (opened) => t.throwsAsync(chatAt(server.url)(opened), { message: /401/ });
  await cassette.record(refused);
  await cassette.replay(refused);
  t.is(server.requests.length, 1);
});

test.serial('a WebSocket is recorded through a tunnel of the upstream proxy', async (t) => {
  const [server, upstream] = [await serveChat(t), await serveProxy(t)];
  setEnv(t, { HTTP_PROXY: upstream.url });
  const cassette = tape(t);
  t.deepEqual(await cassette.record(chatAt(server.url)), CONVERSATION);
  t.deepEqual(await cassette.replay(chatAt(server.url)), CONVERSATION);
  t.is(upstream.connections, 1);
});

test('a secure WebSocket records and replays through run', async (t) => {
  const server = await serveChat(t, { kind: 'https' });
  const { dir } = tape(t);
  const client = `
    import { HttpsProxyAgent } from 'https-proxy-agent';
    import { WebSocket } from 'ws';
    const socket = new WebSocket(process.argv[2], { agent: new HttpsProxyAgent(process.env.HTTPS_PROXY) });
    socket.on('message', (data) => {
      console.log(String(data));
      if (String(data) === 'hello') socket.send('one');
      else socket.close();
    });`;
  writeFiles(dir, {
    'server.pem': server.cert,
    'client.mjs': client,
    'package.json': {},
    'cassette-deck.config.json': { children: false },
  });
  linkModules(dir, ['https-proxy-agent', 'ws']);
  const args = ['run', 'tape', '--', process.execPath, 'client.mjs', `wss://localhost:${server.port}`];
  t.like(await deckIn(dir, args, { NODE_EXTRA_CA_CERTS: 'server.pem' }), { code: 0, stdout: 'hello\ngot one\n' });
  await server.stop();
  t.like(await deckIn(dir, args, { CI: 'true' }), { code: 0, stdout: 'hello\ngot one\n' });
});

test('serve records and replays a WebSocket, and stops though one is open', async (t) => {
  const server = await serveChat(t);
  const { dir } = tape(t);
  for (const phase of ['recording', 'replay']) {
    const { child, ended, firstOutput } = await startDeck(t, dir, ['serve', 'tape', '--target', server.url, '--json']);
    const { url } = JSON.parse(firstOutput);
    t.deepEqual(await chat(url), CONVERSATION, phase);
    const [greeting] = await once(
      withoutCassette(() => new WebSocket(`${url}/open`)),
      'message',
    );
    child.kill('SIGINT');
    t.deepEqual([String(greeting), (await ended).code], ['hello', 0], phase);
    await server.stop();
  }
});
