// Each line of the summary is true, and each command in it runs as it is printed.
import { join } from 'node:path';
import test from 'ava';
import { project, ROOT, run, runNode } from '../support/processes.mjs';
import { json } from '../support/requests.mjs';
import { writeFiles } from '../support/scratch.mjs';
import { serve } from '../support/servers.mjs';

const COMMAND = join(ROOT, 'dist/cli/main.js');
const KEY = 'q7Zr41Lm90XvB3nT6yWd28Hc';

/** A project whose a.mjs runs `body` in a cassette. `sumUp` runs that under the command. */
async function sample(t, body, files, respond = (req, res) => json(res, { id: 1 })) {
  const server = await serve(t, respond);
  const source = `import { useCassette } from 'cassette-deck';
    const send = async (path, init) => (await fetch('${server.url}' + path, init)).text();
    await useCassette('a', async () => { ${body} });`;
  const cwd = project(t, { 'a.mjs': source, ...files });
  const sumUp = (flags = [], { env, command = [process.execPath, 'a.mjs'] } = {}) =>
    runNode([COMMAND, 'test', ...flags, '--', ...command], { cwd, env });
  return { cwd, server, sumUp };
}

test('the summary counts the secrets that were removed, and the cassettes that were verified', async (t) => {
  const { sumUp } = await sample(t, `await send('/', { headers: { Authorization: 'Bearer ${KEY}' } });`);
  t.regex((await sumUp()).stdout, /1 written[^]*Removed 1 secret\.[^]*Commit it\./);
  const { stdout } = await sumUp(['--mode', 'verify']);
  t.regex(stdout, /^Cassettes: 1 checked against the live server/m);
  t.notRegex(stdout, /No test recorded/);
});

test('the summary ends with the failure of a command whose cassettes replay', async (t) => {
  const { sumUp } = await sample(t, `await send('/'); process.exitCode = 3;`);
  t.regex((await sumUp()).stdout, /1 written[^]*The command itself failed, with the exit code 3\.\n$/);
});

test('the summary does not say to commit what git ignores', async (t) => {
  const { cwd, sumUp } = await sample(t, `await send('/');`, { '.gitignore': 'cassettes\n' });
  await run('git', ['init'], { cwd });
  const { stdout } = await sumUp();
  t.regex(stdout, /git ignores cassettes\/a\.json/);
  t.notRegex(stdout, /Commit it/);
});

test('a script that watches is not run again', async (t) => {
  const scripts = { test: 'node a.mjs --watch' };
  const { sumUp } = await sample(t, `await send('/'); console.log('ran once');`, { 'package.json': { scripts } });
  const { stdout } = await sumUp([], { command: ['npm', 'test', '--silent'] });
  t.is(stdout.match(/ran once/g).length, 1);
  t.regex(stdout, /not run again.* the command watches/);
});

test('a suggested command is whole, and the shell expands none of it', async (t) => {
  const body = `await send('/', { method: 'POST', body: process.env.WORDS }); console.log(JSON.stringify(process.argv.slice(2)));`;
  const { cwd, sumUp } = await sample(t, body);
  const args = ['*.mjs', '$HOME', "it's", '`pwd`', 'long '.repeat(200)];
  const command = [process.execPath, 'a.mjs', ...args];
  await sumUp(['--no-replay'], { command, env: { WORDS: 'one two' } });
  const { stdout } = await sumUp([], { command, env: { WORDS: 'one, two and three' } });
  const [, line] = stdout.match(/To record: npx cassette-deck (.*)/);
  const again = await run('sh', ['-c', `"${process.execPath}" "${COMMAND}" ${line}`], { cwd, env: { WORDS: 'four' } });
  t.is(again.code, 0, again.output);
  t.true(again.stdout.includes(JSON.stringify(args)));
});

test("a replay that sleeps between its requests is told of clock: 'fast'", async (t) => {
  const { sumUp } = await sample(
    t,
    `await send('/1'); await new Promise((done) => setTimeout(done, Number(process.env.PAUSE))); await send('/2');`,
  );
  await sumUp(['--no-replay'], { env: { PAUSE: '0' } });
  t.regex((await sumUp([], { env: { PAUSE: '4500' } })).stdout, /Replay waited \d+ s .* clock: 'fast'/);
});

test('a miss for a value of the environment names the placeholder for it', async (t) => {
  const { sumUp } = await sample(t, `await send('/regions/' + process.env.SHOP_REGION + '/orders');`);
  await sumUp(['--no-replay'], { env: { SHOP_REGION: 'north' } });
  const { output } = await sumUp([], { env: { SHOP_REGION: 'south' } });
  t.regex(output, /placeholders: \{ SHOP_REGION: process\.env\.SHOP_REGION \}/);
});

/** Runs tests with these titles and bodies under the set-up for node:test, and gives what they printed. */
async function underSetUp(t, respond) {
  const { url } = await serve(t, respond);
  const cwd = project(t, { 'cassette-deck.config.json': { ignoreLocalhost: false } });
  return async (tests, env) => {
    const lines = Object.entries(tests).map(([title, body]) => `test('${title}', async () => { ${body} });`);
    const head = `import test from 'node:test'; const send = async (path, init) => (await fetch('${url}' + path, init)).text();`;
    writeFiles(cwd, { 'a.mjs': [head, ...lines].join('\n') });
    return (await runNode(['--import', 'cassette-deck/node-test', 'a.mjs'], { cwd, env })).output;
  };
}

test('under a set-up a kind of notice comes once, and the other cassettes are listed', async (t) => {
  let count = 0;
  const runTests = await underSetUp(t, (req, res) => res.writeHead(count++ % 2 ? 200 : 429).end());
  const retry = `await send('/'); await send('/');`;
  const output = await runTests({ one: retry, two: retry, three: retry });
  t.is(output.match(/that the client retried past/g).length, 1);
  t.regex(output, /one\.json also holds for:\n.*two\.json\n.*three\.json/);
});

test('a retitled test is told to rename its file, and never to silence its payment', async (t) => {
  const runTests = await underSetUp(t, (req, res) => res.end());
  const pay = `await send('/checkout/sessions', { method: 'POST', body: 'amount=5' });`;
  await runTests({ pays: pay });
  const output = await runTests({ 'pays by card': pay }, { CI: 'true' });
  t.regex(output, /rename .*pays by card\.json/);
  t.notRegex(output, /silence|shared/);
});
