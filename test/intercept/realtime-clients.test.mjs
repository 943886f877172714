// Real clients give the same result live, recording, and replaying with their servers stopped.
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { SSEClientTransport } from '@modelcontextprotocol/sdk/client/sse.js';
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js';
import { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js';
import { SSEServerTransport } from '@modelcontextprotocol/sdk/server/sse.js';
import { StreamableHTTPServerTransport } from '@modelcontextprotocol/sdk/server/streamableHttp.js';
import test from 'ava';
import { buildSchema } from 'graphql';
import { createClient } from 'graphql-ws';
import { useServer } from 'graphql-ws/use/ws';
import { Server } from 'socket.io';
import { io } from 'socket.io-client';
import { WebSocket } from 'ws';
import { z } from 'zod';
import { tape } from '../support/scratch.mjs';
import { serve } from '../support/servers.mjs';
import { serveSockets } from '../support/websockets.mjs';

async function givesEachTime(t, server, expected, scenario, options) {
  const cassette = tape(t, options);
  t.deepEqual(await scenario(), expected, 'live');
  t.deepEqual(await cassette.record(scenario), expected, 'recording');
  await server.stop();
  t.deepEqual(await cassette.replay(scenario), expected, 'replay');
  return cassette;
}

for (const transports of [['websocket'], ['polling'], ['polling', 'websocket']]) {
  test(`Socket.IO over ${transports.join(', then ')}`, async (t) => {
    const server = await serve(t);
    new Server(server.server).on('connection', (socket) => {
      socket.on('shout', (text, answer) => answer(`${text.toUpperCase()} ${socket.handshake.auth.token.length}`));
    });
    const scenario = async () => {
      const socket = io(server.url, {
        transports,
        forceNew: true,
        reconnection: false,
        auth: { token: 'Zx81-token-91827364' },
      });
      const isUpgraded = transports.length > 1 && once(socket.io.engine, 'upgrade');
      await Promise.all([once(socket, 'connect'), isUpgraded]);
      const answers = [await socket.emitWithAck('shout', 'one'), await socket.emitWithAck('shout', 'two')];
      socket.disconnect();
      return answers;
    };
    const cassette = await givesEachTime(t, server, ['ONE 19', 'TWO 19'], scenario, { volatile: { query: ['t'] } });
    t.false(cassette.text().includes('91827364'));
  });
}

test('graphql-ws', async (t) => {
  const server = await serveSockets(t, () => {});
  const schema = buildSchema('type Query { unused: Int } type Subscription { count(to: Int): Int }');
  async function* count({ to }) {
    for (let number = 1; number <= to; number++) yield { count: number };
  }
  useServer({ schema, roots: { subscription: { count } } }, server.sockets);
  const scenario = async () => {
    const client = createClient({ url: server.socketUrl, webSocketImpl: WebSocket, retryAttempts: 0 });
    const numbers = [];
    for await (const { data } of client.iterate({ query: 'subscription { count(to: 3) }' })) numbers.push(data.count);
    await client.dispose();
    return numbers;
  };
  await givesEachTime(t, server, [1, 2, 3], scenario, { generated: ['uuid'] });
});

function connectMcpServer(transport) {
  const server = new McpServer({ name: 'adder', version: '1.0.0' });
  server.registerTool('add', { inputSchema: { a: z.number(), b: z.number() } }, ({ a, b }) => ({
    content: [{ type: 'text', text: String(a + b) }],
  }));
  return server.connect(transport);
}

async function addTwice(transport) {
  const client = new Client({ name: 'test', version: '1.0.0' });
  await client.connect(transport);
  const results = [(await client.listTools()).tools[0].name];
  for (const a of [1, 10])
    results.push((await client.callTool({ name: 'add', arguments: { a, b: 2 } })).content[0].text);
  await client.close();
  return results;
}

test('MCP over SSE', async (t) => {
  let transport;
  const handle = (req, res) => {
    if (req.method === 'POST') return transport.handlePostMessage(req, res);
    transport = new SSEServerTransport('/messages', res);
    return connectMcpServer(transport);
  };
  const server = await serve(t, handle, { streams: true });
  await givesEachTime(t, server, ['add', '3', '12'], () => addTwice(new SSEClientTransport(new URL(server.url))));
});

test('MCP over streamable HTTP', async (t) => {
  let transport;
  const handle = async (req, res) => {
    if (!req.headers['mcp-session-id']) {
      transport = new StreamableHTTPServerTransport({ sessionIdGenerator: randomUUID });
      await connectMcpServer(transport);
    }
    await transport.handleRequest(req, res);
  };
  const server = await serve(t, handle, { streams: true });
  const scenario = () => addTwice(new StreamableHTTPClientTransport(new URL(server.url)));
  await givesEachTime(t, server, ['add', '3', '12'], scenario);
});
