import test from 'ava';
import { cassette, CLEAN } from '../support/cli-samples.mjs';
import { SAMPLES } from '../support/foreign-samples.mjs';
import { deck, project } from '../support/processes.mjs';
import { written } from '../support/scratch.mjs';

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

test('show prints a status text in Latin-1 or in UTF-8', async (t) => {
  const reply = (statusText) => ({ ...written('https://api.example.test/'), response: { status: 201, statusText } });
  const dir = project(t, { 'a.json': { format: 1, interactions: [reply('Créé'), reply('作成')] } });
  t.regex((await deck(dir, 'show', 'a.json')).stdout, /201 Créé[^]*201 作成/);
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

test('show --json prints a JSON body as its value, with a large integer exact', async (t) => {
  const dir = project(t, { 'a.json': cassette(written('https://api.example.test/', '{"id":12345678901234567890}')) });
  const { stdout } = await deck(dir, 'show', 'a.json', '--json');
  t.regex(stdout, /"json": \{\n +"id": 12345678901234567890\n/);
});
