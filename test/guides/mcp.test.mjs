import { randomUUID } from 'node:crypto';
import { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js';
import { StreamableHTTPServerTransport } from '@modelcontextprotocol/sdk/server/streamableHttp.js';
import test from 'ava';
import { z } from 'zod';
import { Reader } from '../support/guides.mjs';
import { serve } from '../support/servers.mjs';

test('one client serves a file, which replays whole and with one test alone', async (t) => {
  const adder = new McpServer({ name: 'adder', version: '1.0.0' });
  adder.registerTool('add', { inputSchema: { a: z.number(), b: z.number() } }, ({ a, b }) => ({
    content: [{ type: 'text', text: String(a + b) }],
  }));
  const transport = new StreamableHTTPServerTransport({ sessionIdGenerator: randomUUID });
  await adder.connect(transport);
  const server = await serve(t, (req, res) => transport.handleRequest(req, res), { streams: true });
  const reader = new Reader(t, 'docs/guides/mcp.md', { replace: { 'https://mcp.example.com': server.url } });
  await reader.follow('One client for a file');
  await server.stop();
  await reader.follow('Replay, also one test alone');
  t.regex(reader.output, /pass 2[^]*pass 1/);
  reader.assertFinished();
});
