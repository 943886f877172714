import test from 'ava';
import { Reader } from '../support/guides.mjs';
import { serve } from '../support/servers.mjs';

const KEY = 'sk-q7Zr41Lm90XvB3nT6yWd28Hc';
const CASSETTE = 'cassettes/test/summarize.test_js/streams a summary.json';

function model(req, res, body) {
  const isShort = String(body).includes('five words');
  const pieces = isShort ? ['Lamp came ', 'with cracked shade.'] : ['The lamp ', 'arrived ', 'damaged.'];
  res.writeHead(200, { 'Content-Type': 'text/event-stream' });
  for (const content of pieces) {
    const chunk = { object: 'chat.completion.chunk', choices: [{ index: 0, delta: { content } }] };
    res.write(`data: ${JSON.stringify(chunk)}\n\n`);
  }
  res.end('data: [DONE]\n\n');
}

test('the LLM guide records a stream, notices a new prompt, and replays without a key', async (t) => {
  const server = await serve(t, model);
  const reader = new Reader(t, 'docs/guides/llm-app.md', {
    replace: { 'https://api.openai.com': server.url },
    env: { OPENAI_BASE_URL: `${server.url}/v1`, OPENAI_API_KEY: KEY },
  });
  await reader.follow('Set up the project');
  await reader.follow('Record the answer');
  t.regex(reader.output, /The lamp arrived damaged\./);
  t.is(server.requests[0].headers.authorization, `Bearer ${KEY}`);
  t.false(reader.read(CASSETTE).includes(KEY));

  await reader.follow('Change the prompt', { exitCode: 1 });
  t.is(server.requests.length, 1);
  await reader.follow('Record only what changed');
  t.is(server.requests.length, 2);
  t.notRegex(reader.read(CASSETTE), /one sentence/);

  await server.stop();
  await reader.follow('Run on CI without a key');
  t.regex(reader.output, /pass 1\b/);
  reader.assertFinished();
});
