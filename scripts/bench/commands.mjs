// Whole commands, as a user waits for them: a runner on a suite, with each tool around every test.
import { spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { ENVIRONMENT, median } from './runner.mjs';
import { install, installed } from './set-ups.mjs';
import { LIVE, OURS } from './tools.mjs';

const TOOLS_URL = pathToFileURL(join(import.meta.dirname, 'tools.mjs'));
/** No recorder can be faster than a `fetch` that answers from memory. */
const FLOOR = 'the floor';
const PEERS = ['nock.back 14', 'Polly.js', 'SnapshotAgent'];

const seconds = (time) => `${(time / 1000).toFixed(2)} s`;
const times = (ratio) => `${ratio.toFixed(ratio < 10 ? 2 : 1)}×`;

/** For each runner: its import, and its arguments and config without our line or with it. */
const RUNNERS = {
  'node:test': {
    head: "import { test } from 'node:test';",
    args: (isOn) => [...(isOn ? ['--import', 'cassette-deck/node-test'] : []), '--test'],
    config: () => ({}),
  },
  Vitest: {
    head: "import { test } from 'vitest';",
    args: () => [installed('vitest/vitest.mjs'), 'run', '--reporter=dot', '--testTimeout=0'],
    config: (isOn) => ({
      'vitest.config.mjs': `export default { test: {
        setupFiles: [${isOn ? "'cassette-deck/vitest'" : ''}],
        server: { deps: { external: [/scripts.bench/] } },
      } };`,
    }),
  },
};

/** The source of `around(name, run)`, which is how a user of each peer wraps a test. */
function aroundFor(tool) {
  if (tool === FLOOR) {
    return `import { replyFor } from '${new URL('replies.mjs', TOOLS_URL)}';
      globalThis.fetch = async (url) => new Response(replyFor(Number(url.split('/').at(-1))));
      const around = (name, run) => run();`;
  }
  if (!PEERS.includes(tool)) return 'const around = (name, run) => run();';
  return `import { TOOLS } from '${TOOLS_URL}';
    const use = await TOOLS['${tool}'].load(process.cwd() + '/tapes', 'fetch');
    const around = (name, run) => use(name, process.env.CASSETTE_MODE === 'once', run);`;
}

let projects = 0;

/** Writes a suite, and gives a function that times one run of it. `body` is a test's source, given its number `n`. */
function prepare(root, runner, tool, { files, tests, body, options = {} }) {
  const { head, args, config } = RUNNERS[runner];
  const cwd = join(root, `command-${projects++}`);
  const contents = {
    'package.json': '{}',
    'cassette-deck.config.json': JSON.stringify({ ignoreLocalhost: false, ...options }),
    ...config(tool === OURS),
  };
  for (let file = 0; file < files; file++) {
    contents[`${file}.test.mjs`] = `${head} ${aroundFor(tool)}
      for (let n = ${file * tests}; n < ${(file + 1) * tests}; n++) test('test ' + n, () => around('test-' + n, async () => { ${body} }));`;
  }
  mkdirSync(join(cwd, 'tapes'), { recursive: true });
  for (const [name, text] of Object.entries(contents)) writeFileSync(join(cwd, name), text);
  const time = (mode, before = [], exitCode = 0) => {
    const start = performance.now();
    const options = {
      cwd,
      env: { ...ENVIRONMENT, CASSETTE_MODE: mode, EXIT_CODE: exitCode },
      stdio: 'pipe',
      maxBuffer: 2 ** 28,
    };
    const { status, stdout, stderr } = spawnSync(process.execPath, [...before, ...args(tool === OURS)], options);
    if (status !== exitCode) throw new Error(`${tool} under ${runner} ended with ${status}:\n${stdout}${stderr}`);
    return performance.now() - start;
  };
  return Object.assign(time, { cwd });
}

/** The median time of each of some runs, which take turns. */
function inTurns(runs, rounds) {
  const all = Array.from({ length: rounds }, () => runs.map((run) => run()));
  return runs.map((_, index) => median(all.map((round) => round[index])));
}

function replayTimes(root, runner, tools, suite, rounds) {
  const runs = tools.map((tool) => prepare(root, runner, tool, suite));
  for (const run of runs) run('once');
  return inTurns(
    runs.map((run) => () => run('none')),
    rounds,
  );
}

const threeFetches = (origin) => ({
  files: 20,
  tests: 10,
  body: `for (let id = 3 * n; id < 3 * n + 3; id++) {
    if ((await (await fetch('${origin}/items/' + id)).json()).id !== id) throw new Error('A reply is wrong.');
  }`,
});

/** 20 files of 10 tests with 3 fetches each, under every tool. */
export function measureCommands({ root, rounds, origin, tools: chosen }) {
  install(root);
  const tools = [OURS, FLOOR, ...[LIVE, ...PEERS].filter((tool) => chosen.includes(tool))];
  const columns = Object.keys(RUNNERS).map((runner) => replayTimes(root, runner, tools, threeFetches(origin), rounds));
  const rows = tools.map((tool, index) => [
    tool,
    ...columns.flatMap((all) => [seconds(all[index]), times(all[index] / all[0])]),
  ]);
  return [['Tool', ...Object.keys(RUNNERS).flatMap((runner) => [runner, 'To ours'])], ...rows];
}

/** A file of tests that all miss at a new URL, against its replay. */
export function measureMisses({ root, rounds, origin }) {
  install(root);
  const body = `await (await fetch('${origin}/items/' + n + (process.env.EXIT_CODE === '1' ? '?v=2' : ''))).json();`;
  const rows = [400, 4000].map((tests) => {
    const run = prepare(root, 'node:test', OURS, { files: 1, tests, body });
    run('once');
    const [replaying, missing] = inTurns([() => run('none'), () => run('none', [], 1)], rounds);
    return [tests.toLocaleString('en'), seconds(replaying), seconds(missing), times(missing / replaying)];
  });
  return [['Tests', 'Replaying', 'Missing', 'Ratio'], ...rows];
}

/** The same suite with no requests, with our line and without. */
export function measureEmptyCommands({ root, rounds }) {
  install(root);
  const rows = Object.keys(RUNNERS).map((runner) => {
    const [without, withLine] = replayTimes(root, runner, [LIVE, OURS], { files: 20, tests: 10, body: '' }, rounds);
    return [runner, seconds(without), seconds(withLine), times(withLine / without)];
  });
  return [['Runner', 'No recorder', 'With the line', 'Ratio'], ...rows];
}

/** Four tests that each poll with a backoff of 1, 2, 4 and 8 seconds. Every peer sleeps, so one stands for them. */
export function measureWaiting({ root, origin }) {
  install(root);
  const body = `for (let tries = 0; tries < 5; tries++) {
    if (tries > 0) await new Promise((resolve) => setTimeout(resolve, 500 * 2 ** tries));
    await (await fetch('${origin}/items/' + tries)).json();
  }`;
  const [ours, peer] = replayTimes(
    root,
    'node:test',
    [OURS, 'Polly.js'],
    { files: 1, tests: 4, body, options: { clock: 'fast' } },
    1,
  );
  return [
    ["With `clock: 'fast'`", 'Polly.js', 'Ratio'],
    [seconds(ours), seconds(peer), times(peer / ours)],
  ];
}

/** What `cassette-deck test` adds to a replayed suite. That is less than the machine's noise, so runs go in pairs. */
export function measureSummary({ root, rounds, origin }) {
  install(root);
  const run = prepare(root, 'Vitest', OURS, threeFetches(origin));
  const summing = [join(root, 'node_modules/cassette-deck/dist/cli/main.js'), 'test', '--', process.execPath];
  run('once');
  const pairs = Array.from({ length: 4 * rounds }, (_, index) => {
    const earlier = index % 2 === 0 ? run('none') : undefined;
    const summed = run('none', summing);
    return { alone: earlier ?? run('none'), summed };
  });
  const medianOf = (measure) => median(pairs.map(measure));
  return [
    ['Alone', 'Under `test`', "The pairs' ratio"],
    [
      seconds(medianOf(({ alone }) => alone)),
      seconds(medianOf(({ summed }) => summed)),
      times(medianOf(({ alone, summed }) => summed / alone)),
    ],
  ];
}

/** The CPU time of recording each thousand of 5,000 tests into one folder. */
export function measureFolder({ root, origin }) {
  install(root);
  const body = `await (await fetch('${origin}/items/' + n)).json();
    const { user, system } = process.cpuUsage();
    if (n % 1000 === 999) process.getBuiltinModule('fs').appendFileSync('cpu', (user + system) / 1000 + ' ');`;
  const run = prepare(root, 'node:test', OURS, { files: 1, tests: 5000, body });
  run('once');
  const used = readFileSync(join(run.cwd, 'cpu'), 'utf8').split(' ');
  const [second, fifth] = [1, 4].map((index) => used[index] - used[index - 1]);
  return [
    ['The second thousand', 'The fifth', 'Ratio'],
    [seconds(second), seconds(fifth), times(fifth / second)],
  ];
}
