import { rmSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { cassette } from '../support/cli-samples.mjs';
import { SAMPLES } from '../support/foreign-samples.mjs';
import { deck, project, run } from '../support/processes.mjs';
import { tape, writeFiles, written } from '../support/scratch.mjs';
import { serveSockets, SOCKETS, talk } from '../support/websockets.mjs';

const API = 'https://api.example.test';
const got = (path, json, headers) => ({
  request: { method: 'GET', uri: API + path },
  response: { status: 200, headers, body: { json } },
});
const asked = (prompt, chunks) => ({
  request: { method: 'POST', uri: `${API}/chat`, body: { json: { prompt } } },
  response: {
    status: 200,
    headers: ['content-type: text/event-stream'],
    body: { text: chunks.map((chunk) => `data: ${JSON.stringify(chunk)}\n\n`).join('') },
  },
});
const chat = (delta) => ({ choices: [{ index: 0, delta }] });

function compare(t, before, after, ...flags) {
  const dir = project(t, { 'a.json': cassette(...before), 'b.json': cassette(...after) });
  return deck(dir, 'diff', 'a.json', 'b.json', ...flags);
}

test('diff pairs what was moved, and tells what was added, removed and changed, without noise', async (t) => {
  const before = [got('/a', { n: 1, same: 1 }, ['x-request-id: 1']), got('/b', {}), got('/items/1', {})];
  const after = [got('/items/2', {}), got('/b', {}), got('/a', { same: 1, n: 2 }, ['x-request-id: 2'])];
  t.like(await compare(t, before, after), {
    code: 1,
    stdout: [
      'b.json',
      `+ GET ${API}/items/2 (added, number 1)`,
      `~ GET ${API}/a (changed, number 3)`,
      '  response.body.n   was 1, now 2',
      `- GET ${API}/items/1 (removed, number 3)`,
      '',
      'In 1 cassette: 1 added, 1 removed, 1 changed.\n',
    ].join('\n'),
  });
  t.like(await compare(t, before, before.toReversed()), { code: 0, stdout: 'No differences.\n' });
  t.like(await compare(t, before, after, '--shape'), { code: 0 });
});

test('--shape and --json give paths and types', async (t) => {
  const { stdout } = await compare(
    t,
    [got('/a', [{ n: 1, v: 1 }])],
    [got('/a', [{ n: '1', v: 2 }])],
    '--shape',
    '--json',
  );
  t.deepEqual(JSON.parse(stdout).cassettes[0].changes[0].differences, [{ path: '*.n', old: 'number', new: 'string' }]);
});

test('text from a cassette stays text', async (t) => {
  const { stdout } = await compare(t, [written(API, 'a')], [written(API, '````\n<img> \x1b[2J')], '--markdown');
  t.regex(stdout, /^### ` b\.json `\n\n`{5}diff\n[^]*<img> \\u001b\[2J\n`{5}\n/);
});

test("diff leaves out the ids and times around a model's answer", async (t) => {
  const answer = (id, content) => asked('Name a tree.', [{ id: `chat-${id}`, created: id, ...chat({ content }) }]);
  const { stdout } = await compare(t, [answer(1, 'An oak')], [answer(2, 'An elm')]);
  t.deepEqual(stdout.match(/^ {2}\S+/gm), ['  response.answer.text']);
});

test('diff gives the changed lines of a prompt, and the joined answer', async (t) => {
  const before = asked('Be brief.\nName a tree.', [chat({ content: 'An o' }), chat({ content: 'ak' })]);
  const after = asked('Be brief.\nName a fish.', [chat({ content: 'A c' }), chat({ content: 'od' })]);
  const { stdout } = await compare(t, [before], [after]);
  t.regex(stdout, /- line 2: Name a tree\.\n +\+ line 2: Name a fish\.\n.*answer\.text +was "An oak", now "A cod"\n\n/);
});

const block = (index, delta) => ({ type: 'content_block_delta', index, delta });
const parts = (...all) => ({ candidates: [{ content: { parts: all } }] });
const ANSWERS = {
  'OpenAI chat': [
    chat({ content: 'An o' }),
    chat({ content: 'ak' }),
    chat({ tool_calls: [{ index: 0, function: { name: 'plant', arguments: '{"n"' } }] }),
    chat({ tool_calls: [{ index: 0, function: { arguments: ':1}' } }] }),
  ],
  'OpenAI responses': [
    ...['An o', 'ak'].map((delta) => ({ type: 'response.output_text.delta', output_index: 0, delta })),
    { type: 'response.output_item.added', output_index: 1, item: { type: 'function_call', name: 'plant' } },
    { type: 'response.function_call_arguments.delta', output_index: 1, delta: '{"n":1}' },
  ],
  Anthropic: [
    ...['An o', 'ak'].map((text) => block(0, { type: 'text_delta', text })),
    { type: 'content_block_start', index: 1, content_block: { type: 'tool_use', name: 'plant', input: {} } },
    ...['{"n"', ':1}'].map((piece) => block(1, { type: 'input_json_delta', partial_json: piece })),
  ],
  Gemini: [parts({ text: 'An o' }), parts({ text: 'ak' }, { functionCall: { name: 'plant', args: { n: 1 } } })],
};

for (const [name, chunks] of Object.entries(ANSWERS)) {
  test(`show joins the text and tool calls of ${name}, and breaks a prompt's lines`, async (t) => {
    const { stdout } = await deck(project(t, { 'a.json': cassette(asked('One\nTwo', chunks)) }), 'show', 'a.json');
    t.true(stdout.includes('(prompt)\n  One\n  Two\n'));
    t.true(stdout.endsWith('(joined text)\n  An oak\n\n(joined tool call plant)\n  {"n":1}\n'));
  });
}

test("diff shows a WebSocket's messages", async (t) => {
  const { socketUrl } = await serveSockets(t);
  const [before, after] = [tape(t), tape(t)];
  await before.record(() => talk(new SOCKETS.ws(socketUrl), ['oak']));
  await after.record(() => talk(new SOCKETS.ws(socketUrl), ['elm']));
  const { stdout } = await deck(project(t), 'diff', before.path, after.path);
  t.regex(stdout, /messages\.client\.0 +was "oak", now "elm"\n +messages\.server\.1 +was "OAK", now "ELM"/);
});

test('diff compares folders in any format, and goes on past a bad file', async (t) => {
  const dir = project(t, {
    'old/bad.json': '{',
    'old/gone.yml': SAMPLES['ruby-1.yml'],
    'new/in/fresh.json': cassette(written(API)),
  });
  const { code, stdout, stderr } = await deck(dir, 'diff', 'old', 'new');
  t.is(code, 1);
  t.regex(stdout, /In 2 cassettes: 1 added, 1 removed, 0 changed/);
  t.regex(stderr, /bad\.json/);
  t.is((await deck(dir, 'diff', 'old')).code, 2);
  t.is((await deck(dir, 'diff', 'old', 'nowhere')).code, 2);
});

test('diff --git reads a revision with its side files, and takes none for an option', async (t) => {
  const withFile = (file) => cassette({ ...written(API), response: { status: 200, body: { file } } });
  const cwd = project(t, {
    'cassettes/a b.json': withFile('old.txt'),
    'cassettes/old.txt': 'oak',
    'cassettes/gone.json': cassette(written(API)),
  });
  const identity = ['-c', 'user.name=Ann', '-c', 'user.email=ann@example.test', '-c', 'commit.gpgsign=false'];
  for (const args of [['init'], ['add', 'cassettes'], [...identity, 'commit', '-m', 'Record']])
    await run('git', args, { cwd });
  t.is((await deck(cwd, 'diff', '--git')).code, 0);
  writeFiles(cwd, { 'cassettes/a b.json': withFile('new.txt'), 'cassettes/new.txt': 'elm' });
  for (const name of ['old.txt', 'gone.json']) rmSync(join(cwd, 'cassettes', name));
  t.regex((await deck(cwd, 'diff', '--git')).stdout, /was "oak", now "elm"[^]*gone\.json\n- GET/);
  t.regex((await deck(cwd, 'diff', '--git', 'HEAD', 'cassettes/gone.json')).stdout, /0 added, 1 removed, 0 changed/);
  for (const word of ['--output=x', 'nowhere', '$(echo HEAD)']) {
    const { code, stderr } = await deck(cwd, 'diff', '--git', '--', word);
    t.is(code, 2);
    t.regex(stderr, /is no revision, file or folder/);
  }
});

test('a long report ends with the fields that changed, and how often', async (t) => {
  const all = (version) => Array.from({ length: 12 }, (_, n) => got(`/${n}`, { version, odd: n === 0 && version }));
  const { stdout } = await compare(t, all(1), all(2));
  t.regex(stdout, /The fields that changed:\n {2}response.body.version in 12\n {2}response.body.odd in 1\n\nIn 1 /);
});
