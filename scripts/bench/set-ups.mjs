// What a runner's set-up adds to a test file, and to each test that makes no request.
import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ENVIRONMENT, median } from './runner.mjs';

const ROOT = join(import.meta.dirname, '../..');
const MANY = 1000;
const installed = (path) => join(ROOT, 'node_modules', path);

/** For each runner, without the set-up and with it: a test file's first line, the arguments, and any config. */
const RUNNERS = {
  Vitest: (isOn) => ({
    head: "import { test } from 'vitest';",
    args: [installed('vitest/vitest.mjs'), 'run', '--reporter=dot'],
    files: {
      'vitest.config.mjs': `export default { test: { setupFiles: [${isOn ? "'cassette-deck/vitest'" : ''}] } };`,
    },
  }),
  Jest: (isOn) => ({
    file: 'a.test.js',
    args: [installed('jest/bin/jest.js'), '-i'],
    files: {
      'jest.config.json': JSON.stringify({ transform: {}, setupFilesAfterEnv: isOn ? ['cassette-deck/jest'] : [] }),
    },
  }),
  Mocha: (isOn) => ({
    head: 'const test = it;',
    args: [installed('.bin/mocha'), ...(isOn ? ['--require', 'cassette-deck/mocha'] : []), 'a.test.mjs'],
  }),
  'node:test': (isOn) => ({
    head: "import { test } from 'node:test';",
    args: [...(isOn ? ['--import', 'cassette-deck/node-test'] : []), 'a.test.mjs'],
  }),
  ava: (isOn) => ({
    head: `import test from '${isOn ? 'cassette-deck/ava' : 'ava'}';`,
    args: [installed('.bin/ava'), 'a.test.mjs'],
    files: { 'ava.config.mjs': 'export default { failWithoutAssertions: false };' },
  }),
};

/** Runners treat a linked package as source, so this one is copied. */
function install(root) {
  for (const name of ['package.json', 'dist'])
    cpSync(join(ROOT, name), join(root, 'node_modules/cassette-deck', name), { recursive: true });
  for (const name of ['ava', 'vitest']) symlinkSync(installed(name), join(root, 'node_modules', name));
}

/** Writes a project, and gives a function that times one run of it. */
function prepare(cwd, { head = '', file = 'a.test.mjs', args, files }, count) {
  const tests = `${head} for (let n = 0; n < ${count}; n++) test('test ' + n, async () => {});`;
  mkdirSync(cwd);
  for (const [name, text] of Object.entries({ 'package.json': '{}', [file]: tests, ...files }))
    writeFileSync(join(cwd, name), text);
  // Mocha looks for a required module from its own place.
  const env = { ...ENVIRONMENT, NODE_PATH: join(cwd, '../node_modules') };
  return () => {
    const start = performance.now();
    execFileSync(process.execPath, args, { cwd, env, stdio: 'ignore' });
    return performance.now() - start;
  };
}

/** The rows of the table. */
export function measureSetUps(root, rounds) {
  install(root);
  const rows = [['Runner', 'A file', 'A test']];
  for (const [index, [name, describe]] of Object.entries(RUNNERS).entries()) {
    const [few, many] = [1, MANY].map((count) => {
      const [off, on] = [false, true].map((isOn) =>
        prepare(join(root, `${index}-${count}-${isOn}`), describe(isOn), count),
      );
      return median(Array.from({ length: rounds }, () => on() - off()));
    });
    rows.push([name, `${Math.round(few)} ms`, `${((many - few) / (MANY - 1)).toFixed(2)} ms`]);
  }
  return rows;
}
