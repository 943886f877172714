import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import test from 'ava';
import { useCassette } from 'cassette-deck';
import { fetchText } from '../support/clients.mjs';
import { SAMPLES } from '../support/foreign-samples.mjs';
import { deck, project, ROOT, runNode } from '../support/processes.mjs';
import { written } from '../support/scratch.mjs';
import { serve } from '../support/servers.mjs';

const TOKEN = 'dummy-token-0123456789';
const cassette = (...interactions) => ({ format: 1, interactions });
const CLEAN = cassette(
  written('https://api.example.test/a', 'ok', { recordedAt: '2020-01-01T00:00:00Z' }),
  written('https://cdn.example.test/b'),
);

test('every command has help, and bad usage exits with 2', async (t) => {
  const dir = project(t);
  for (const command of ['list', 'show', 'check', 'scrub', 'convert', 'prune']) {
    const { code, stdout } = await deck(dir, command, '--help');
    t.deepEqual([code, stdout.startsWith(`Usage: cassette-deck ${command} `)], [0, true]);
  }
  for (const [args, message] of [
    [[], /Usage/],
    [['lsit'], /Did you mean "list"/],
    [['check', '--maxage', '1d'], /Did you mean "--max-age"/],
    [['check', '--max-age'], /needs a value/],
    [['check', '--max-age', 'old'], /such as '30d'/],
    [['check', '--max-age', '90'], /needs a unit, such as 90d/],
    [['show'], /needs one file/],
    [['convert', '--out', 'b'], /Name the files/],
    [['convert', 'a'], /Name the folder to write to/],
    [['convert', 'a', '--out', 'b', '--to', 'xml'], /cassette, har, nock/],
    [['list'], /no folder cassettes/],
  ]) {
    const { code, stderr } = await deck(dir, ...args);
    t.is(code, 2, args.join(' '));
    t.regex(stderr, message);
  }
});

test('list shows every format, goes on past a bad file, and reports it at the end', async (t) => {
  const dir = project(t, {
    'my tapes/a bad one.json': '{',
    'my tapes/in here/good one.json': CLEAN,
    'my tapes/old.yml': SAMPLES['ruby-1.yml'],
  });
  const { code, stdout, stderr } = await deck(dir, 'list', 'my tapes');
  t.is(code, 1);
  t.regex(
    stdout,
    /my tapes\/in here\/good one.json +2 +\d+ B +\d+ (days|years) +api.example.test, cdn.example.test\nmy tapes\/old.yml +1 /,
  );
  t.false(stdout.includes('\x1b'));
  t.regex(stderr, /1 file failed:\nCan't read my tapes\/a bad one.json:1:2/);
  t.like(JSON.parse((await deck(dir, 'list', 'my tapes', '--json')).stdout), {
    cassettes: [{ interactions: 2, recordedAt: '2020-01-01T00:00:00.000Z' }, { format: 'Ruby VCR' }],
    problems: [{ path: 'my tapes/a bad one.json' }],
  });
});

test('show prints readable HTTP, with bodies decoded and control characters escaped', async (t) => {
  const dir = project(t, {
    'a.json': cassette(written('https://api.example.test/\x1b[2J', 'red \x1b[31m \x9b')),
    'b.json': SAMPLES['betamax.json'],
  });
  t.is(
    (await deck(dir, 'show', 'a.json')).stdout,
    '# 1 of 1\nGET https://api.example.test/\\u001b[2J\n\nHTTP/1.1 200 OK\n\nred \\u001b[31m \\u009b\n',
  );
  t.regex(
    (await deck(dir, 'show', 'b.json')).stdout,
    /HTTP\/1.1 200 Fine\nContent-Encoding: gzip\nContent-Length: 28\n\nunzipped\n/,
  );
  t.regex((await deck(project(t, { 'cassettes/users/ann.json': CLEAN }), 'show', 'users/ann')).stdout, /^# 1 of 2/);
  const { stdout } = await deck(dir, 'show', 'a.json', '--json');
  t.deepEqual(
    [JSON.parse(stdout).interactions[0].response.body.text, stdout.includes('\x9b')],
    ['red \x1b[31m \x9b', false],
  );
});

test('check fails on an unreadable cassette, a likely secret or an old one, and never prints the secret', async (t) => {
  const leaky = cassette(written('https://api.example.test/', JSON.stringify({ access_token: TOKEN })));
  const dir = project(t, { 'cassettes/clean.json': CLEAN, 'other/leaky.json': leaky, 'other/cut.json': '{"format"' });
  t.like(await deck(dir, 'check'), { code: 0, stdout: 'Checked 1 cassette: all fine.\n' });
  t.is((await deck(dir, 'check', '--max-age', '90d')).code, 1);
  t.is((await deck(dir, 'check', 'other/leaky.json', '--allow', 'access_token')).code, 0);
  const { code, output } = await deck(dir, 'check', 'other', 'missing.json');
  t.is(code, 1);
  t.regex(
    output,
    /the response's field access_token.\n {4}Run cassette-deck scrub --field access_token.*redact: \{ fields: \['access_token'\] \}[^]*3 findings[^]*cut.json[^]*missing.json/,
  );
  t.false(output.includes(TOKEN));
  t.like(JSON.parse((await deck(dir, 'check', 'other', '--json')).stdout), {
    checked: 2,
    findings: [{ path: 'other/leaky.json', kind: 'secret' }],
  });
});

test('scrub redacts in place, so that check passes and the cassette still replays', async (t) => {
  const server = await serve(t, (req, res) =>
    res
      .writeHead(200, { 'Content-Encoding': 'gzip' })
      .end(gzipSync(JSON.stringify({ echo: req.headers.authorization, pin: '123456' }))),
  );
  const dir = project(t, { 'cassettes/clean.json': JSON.stringify(CLEAN) });
  const call = (options) =>
    useCassette('leaky', { dir: join(dir, 'cassettes'), ...options }, () =>
      fetchText(server.url, { headers: { Authorization: `Bearer ${TOKEN}` } }),
    );
  await call({ redact: false });
  const cleanBefore = statSync(join(dir, 'cassettes/clean.json')).mtimeMs;
  t.is((await deck(dir, 'check')).code, 1);
  t.regex((await deck(dir, 'scrub', '--field', 'pin')).stdout, /leaky.json: 1 interaction scrubbed\nScrubbed 1 of 2/);
  t.notRegex(readFileSync(join(dir, 'cassettes/leaky.json'), 'utf8'), /dummy-token|123456|original/);
  t.is((await deck(dir, 'check')).code, 0);
  t.deepEqual(JSON.parse(await call({ mode: 'none' })), { echo: `Bearer ${TOKEN}`, pin: '<redacted>' });
  t.regex((await deck(dir, 'scrub', '--field', 'pin')).stdout, /Scrubbed 0 of 2/);
  t.is(statSync(join(dir, 'cassettes/clean.json')).mtimeMs, cleanBefore);
});

test("scrub leaves another tool's file alone, and says to convert it", async (t) => {
  const text = SAMPLES['go.yaml'].replace('/form', '/form?api_key=hunter2');
  const dir = project(t, { 'go.yaml': text });
  const { code, stderr } = await deck(dir, 'scrub', 'go.yaml');
  t.deepEqual([code, readFileSync(join(dir, 'go.yaml'), 'utf8')], [1, text]);
  t.regex(stderr, /To scrub it, convert it first/);
});

test('convert keeps folders, and overwrites nothing that it was not asked to', async (t) => {
  const dir = project(t, {
    'old/a b/one.yml': SAMPLES['ruby.yml'],
    'old/two.json': SAMPLES['nock.json'],
    'old/two.yaml': SAMPLES['go.yaml'],
    'new/two.json': 'mine',
  });
  const first = await deck(dir, 'convert', 'old', '--out', 'new');
  t.deepEqual(
    [first.code, existsSync(join(dir, 'new/a b/one.json')), readFileSync(join(dir, 'new/two.json'), 'utf8')],
    [1, true, 'mine'],
  );
  t.regex(first.stderr, /new\/two.json exists/);
  t.regex(
    (await deck(dir, 'convert', 'old', '--out', 'new', '--force')).stderr,
    /old\/two.yaml is not converted: new\/two.json was just written from old\/two.json/,
  );
  t.regex((await deck(dir, 'convert', 'old/two.json', '--out', 'old', '--force')).stderr, /is an input/);
  t.deepEqual(JSON.parse(readFileSync(join(dir, 'old/two.json'), 'utf8')), SAMPLES['nock.json']);
});

test("convert says when a format can't hold the link from a secret to its echo", async (t) => {
  const [server, dir] = [await serve(t), project(t)];
  await useCassette('echo', { dir: join(dir, 'cassettes') }, () => fetchText(`${server.url}/?api_key=${TOKEN}`));
  for (const format of ['har', 'nock'])
    t.regex(
      (await deck(dir, 'convert', 'cassettes', '--to', format, '--out', format)).stdout,
      /can't hold the link from a removed value to its echo/,
    );
});

test('check reads 2,000 cassettes in a heap that holds a fraction of them', async (t) => {
  const text = JSON.stringify(
    cassette(written('https://api.example.test/', `{"access_token":"${TOKEN}","pad":"${'word '.repeat(10_000)}"}`)),
  );
  const dir = project(
    t,
    Object.fromEntries(Array.from({ length: 2000 }, (_, index) => [`cassettes/${index}.json`, text])),
  );
  const { code, stdout } = await runNode(
    ['--max-old-space-size=32', join(ROOT, 'dist/cli/main.js'), 'check', '--json'],
    { cwd: dir },
  );
  t.deepEqual([code, JSON.parse(stdout).findings.length, readdirSync(join(dir, 'cassettes')).length], [1, 2000, 2000]);
});
