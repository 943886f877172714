// The packed package on Node for Windows, under Wine.
import { cpSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import ava from 'ava';
import { installedProject } from '../support/installed.mjs';
import { installed, run, runNode } from '../support/processes.mjs';
import { writeFiles } from '../support/scratch.mjs';
import { serve } from '../support/servers.mjs';
import { HAS_WINE, startWindows } from '../support/wine.mjs';

const test = HAS_WINE ? ava.serial : (title, body) => ava.skip(`${title} (Wine or its Node is not installed)`, body);

const TESTS = `const assert = require('node:assert'), cp = require('node:child_process'), path = require('node:path');
  const { text } = require('node:stream/consumers'), { Worker } = require('node:worker_threads');
  const test = globalThis.it ?? require('node:test'), { execPath } = process;
  const STARTERS = {
    spawn: () => text(cp.spawn(execPath, ['child.cjs']).stdout),
    shell: () => text(cp.spawn('node child.cjs', { shell: true }).stdout),
    fork: () => text(cp.fork('child.cjs', { silent: true }).stdout),
    synchronous: () => String(cp.execFileSync(execPath, ['child.cjs'])),
    worker: () => text(new Worker('./child.cjs', { stdout: true }).stdout),
  };
  for (const [name, start] of Object.entries(STARTERS)) test(name, async () => assert.equal(await start(), 'one\\ntwo\\n'));
  test('a name from path.join, and <odd> "titles"?', () => require('cassette-deck').useCassette(path.join('users', 'ann'), async () => {
    assert.equal((await (await fetch(process.env.BASE + '/large')).text()).length, 1_200_000);
  }));`;

const FILES = {
  'package.json': { name: 'app', scripts: { ask: 'node child.cjs' } },
  'child.cjs': 'fetch(process.env.BASE).then((res) => res.text()).then((text) => process.stdout.write(text));',
  'test/a.test.cjs': TESTS,
};

const answer = (req, res) => res.end(req.url === '/large' ? 'line.\n'.repeat(200_000) : 'one\ntwo\n');
const DECK = 'node_modules/cassette-deck/dist/cli/main.js';
const RUNNERS = {
  Mocha: [
    installed('mocha/bin/mocha.js'),
    '--require',
    './node_modules/cassette-deck/dist/entries/mocha.js',
    '--timeout',
    '0',
  ],
  'node:test': ['--import', 'cassette-deck/node-test', '--test', 'test/a.test.cjs'],
};

let windows;
let cwd;
if (HAS_WINE) {
  ava.before(async () => {
    const [system, project] = await Promise.all([startWindows(), installedProject([])]);
    windows = system;
    cwd = join(windows.drive, 'my app');
    cpSync(project.dir, cwd, { recursive: true });
    project.remove();
    writeFiles(cwd, FILES);
  });
  ava.after.always(() => windows?.stop());
}

const forget = () => rmSync(join(cwd, 'cassettes'), { recursive: true, force: true });
const cassettes = () => readdirSync(join(cwd, 'cassettes'), { recursive: true }).sort();

async function passes(t, running) {
  const { code, output } = await running;
  t.is(code, 0, output);
  return output;
}

/** Gives every cassette the line ends that Git for Windows would. */
async function checkOutWithCrlf() {
  const git = (...args) => run('git', ['-c', 'core.autocrlf=true', ...args], { cwd });
  await git('init');
  await git('add', 'cassettes');
  forget();
  await git('checkout', '--', 'cassettes');
  rmSync(join(cwd, '.git'), { recursive: true });
}

for (const [name, args] of Object.entries(RUNNERS)) {
  test(`${name}: each kind of child records on either system, and replays on the other`, async (t) => {
    const server = await serve(t, answer);
    const [recording, replaying] = [{}, { CI: 'true' }].map((env) => ({ cwd, env: { BASE: server.url, ...env } }));
    forget();
    await passes(t, windows.node(args, recording));
    const ofWindows = cassettes();
    await passes(t, runNode(args, replaying));
    forget();
    await passes(t, runNode(args, recording));
    t.deepEqual(cassettes(), ofWindows);
    await checkOutWithCrlf();
    t.true(readFileSync(join(cwd, 'cassettes/users/ann.json'), 'utf8').includes('\r\n'));
    await passes(t, windows.node(args, replaying));
    t.is(server.requests.length, 12);
  });
}

test('run starts npm', async (t) => {
  const server = await serve(t, answer);
  const args = [DECK, 'run', 'ask', '--', 'npm', 'run', 'ask'];
  for (const env of [{}, { CI: 'true' }]) {
    t.regex(await passes(t, windows.node(args, { cwd, env: { BASE: server.url, ...env } })), /one\s+two/);
  }
  t.is(server.requests.length, 1);
});

test('test sets the mode, sums up, and proves the replay', async (t) => {
  const server = await serve(t, answer);
  const args = [DECK, 'test', '--mode', 'all', '--report', 'report.json', '--', 'node', ...RUNNERS['node:test']];
  const output = await passes(t, windows.node(args, { cwd, env: { BASE: server.url } }));
  t.regex(output, /6 written[^]*What was written replays/);
  t.true(JSON.parse(readFileSync(join(cwd, 'report.json'))).written.includes('cassettes/users/ann.json'));
});

test('a child that is killed as it gets its answer loses nothing, in 15 tries', async (t) => {
  const server = await serve(t, (req, res) => res.end('x'.repeat(300_000)));
  const child = `http.get('${server.url}', (res) => res.resume().on('end', () => process.kill(process.pid, 'SIGKILL')))`;
  const source = `require('cassette-deck').useCassette('killed', { children: true }, async () => {
    const start = () => child_process.spawn(process.execPath, ['-e', ${JSON.stringify(child)}], { stdio: 'ignore' });
    for (let tries = 0; tries < 15; tries++) await events.once(start(), 'exit');
  })`;
  await passes(t, windows.node(['-e', source], { cwd }));
  const { interactions } = JSON.parse(readFileSync(join(cwd, 'cassettes/killed.json')));
  t.deepEqual(
    interactions.map(({ response }) => response.body.text.length),
    Array(15).fill(300_000),
  );
});
