import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { project, runNode } from '../support/processes.mjs';
import { runnerArgs } from '../support/runners.mjs';
import { serve } from '../support/servers.mjs';

const wrap = (name, rest, head = 'async (t) =>') =>
  `test('${name}', withCassette('${name}', ${head} { await (await fetch(process.env.URL)).text(); ${rest} }));`;
const IMPORT = "import { withCassette } from 'cassette-deck';";

/** For each runner, a file in which only the test "passes" ends well, and none of the others throws an error. */
const FILES = {
  ava: ['a.test.mjs', `import test from 'ava'; ${IMPORT}`, wrap('passes', 't.pass();'), wrap('asserts', 't.is(1, 2);')],
  node: [
    'a.test.mjs',
    `import test from 'node:test'; ${IMPORT}`,
    wrap('passes', "await t.test('inner', () => {});"),
    wrap('skips', 't.skip();'),
    wrap('has a failed subtest', "await t.test('inner', () => { throw new Error('no'); });"),
  ],
  vitest: [
    'a.test.mjs',
    `import { test, expect } from 'vitest'; ${IMPORT}`,
    wrap('passes', ''),
    wrap('asserts softly', 'expect.soft(1).toBe(2);'),
    wrap('skips', 't.skip();'),
  ],
  jest: [
    'a.test.js',
    "const { withCassette } = require('cassette-deck');",
    wrap('passes', '', 'async () =>'),
    wrap('miscounts', 'expect.assertions(1);', 'async () =>'),
    wrap('has another snapshot', 'expect(1).toMatchInlineSnapshot(`2`);', 'async () =>'),
  ],
  mocha: [
    'test/a.test.mjs',
    `${IMPORT} const test = it;`,
    wrap('passes', '', 'async function ()'),
    wrap('skips', 'this.skip();', 'async function ()'),
  ],
};

for (const [runner, [file, ...lines]] of Object.entries(FILES)) {
  test(`${runner}: withCassette saves nothing for a test that is marked failed or skipped`, async (t) => {
    const server = await serve(t);
    const dir = project(t, { [file]: lines.join('\n') }, ['ava', 'vitest']);
    const { output } = await runNode(runnerArgs(runner), { cwd: dir, env: { URL: server.url } });
    t.is(server.requests.length, lines.length - 1, output);
    t.deepEqual(readdirSync(join(dir, 'cassettes')), ['passes.json']);
  });
}
