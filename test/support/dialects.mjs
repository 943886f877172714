// One suite, as each runner spells it. Every file has `assert`, `get(path)`, `sleep` and the package's exports.
import { runnerArgs } from './runners.mjs';

const NAMES = 'testCassette, useCassette, useStubs, withCassette, withoutCassette';
const ESM = `import assert from 'node:assert'; import http from 'node:http'; import { ${NAMES} } from 'cassette-deck';`;
const CJS = `const assert = require('node:assert'), http = require('node:http'), { ${NAMES} } = require('cassette-deck');`;
const HELPERS = `
  const get = async (path, init) => (await fetch(process.env.BASE + path, init)).text();
  const sleep = (delay) => new Promise((resolve) => setTimeout(resolve, delay));`;

const jest = (name) => ({
  args: (...more) => runnerArgs(name, '--runInBand', ...more),
  files: { 'jest.config.json': { setupFilesAfterEnv: ['cassette-deck/jest'], transform: {} } },
  file: 'a.test.js',
  head: `${CJS} ${HELPERS} const before = beforeAll, after = afterAll;`,
  filter: (title) => ['-t', title],
  concurrent: (tests) => tests.replaceAll('test(', 'test.concurrent('),
  retried: (title, fn) => `describe('again', () => { jest.retryTimes(1); test('${title}', ${fn}); });`,
  hurried: (title, fn) => `test('${title}', ${fn}, 50);`,
  callback: '(done) =>',
});

/** For each runner: how to run it with the set-up's line, and its words for what runners do in different ways. */
export const DIALECTS = {
  Vitest: {
    args: (...more) => runnerArgs('vitest', ...more),
    files: { 'vitest.config.mjs': "export default { test: { setupFiles: ['cassette-deck/vitest'] } };" },
    file: 'a.test.mjs',
    head: `${ESM} import { test, describe, beforeAll as before, afterAll as after, beforeEach, afterEach } from 'vitest'; ${HELPERS}`,
    filter: (title) => ['-t', title],
    concurrent: (tests) => tests.replaceAll('test(', 'test.concurrent('),
    retried: (title, fn) => `describe('again', () => { test('${title}', { retry: 1 }, ${fn}); });`,
    hurried: (title, fn) => `test('${title}', ${fn}, 50);`,
    skipping: "async ({ skip }) => { await get('/skips'); skip(); }",
    own: '({ cassette }) => assert.ok(cassette.path)',
  },
  'Jest 30': jest('jest'),
  'Jest 29': jest('jest29'),
  Mocha: {
    args: (...more) => runnerArgs('mocha', '--require', 'cassette-deck/mocha', 'a.test.mjs', ...more),
    file: 'a.test.mjs',
    head: `${ESM} ${HELPERS} const test = it;`,
    filter: (title) => ['-f', title],
    retried: (title, fn) => `describe('again', function () { this.retries(1); test('${title}', ${fn}); });`,
    hurried: (title, fn) => `test('${title}', ${fn}).timeout(50);`,
    skipping: "async function () { await get('/skips'); this.skip(); }",
    own: 'function () { assert.ok(this.cassette.path); }',
    callback: '(done) =>',
  },
  'node:test': {
    args: (...more) => ['--import', 'cassette-deck/node-test', ...runnerArgs('node', ...more, 'a.test.mjs')],
    file: 'a.test.mjs',
    head: `${ESM} import { test, describe, before, after, beforeEach, afterEach } from 'node:test'; ${HELPERS}`,
    filter: (title) => [`--test-name-pattern=${title}`],
    concurrent: (tests) => `describe('at once', { concurrency: true }, () => { ${tests} });`,
    hurried: (title, fn) => `test('${title}', { timeout: 50 }, ${fn});`,
    skipping: "async (t) => { await get('/skips'); t.skip(); }",
    own: '(t) => assert.ok(t.cassette.path)',
    callback: '(t, done) =>',
  },
  ava: {
    args: (...more) => runnerArgs('ava', 'a.test.mjs', ...more),
    files: { 'ava.config.mjs': 'export default { failWithoutAssertions: false, environmentVariables: {} };' },
    file: 'a.test.mjs',
    head: `${ESM} import ava from 'cassette-deck/ava'; ${HELPERS}
      const test = ava.serial, { before, after, beforeEach, afterEach } = ava, describe = (title, declare) => declare();`,
    hasNoGroups: true,
    filter: (title) => ['-m', `*${title}*`],
    concurrent: (tests) => tests.replaceAll('test(', 'ava('),
    hurried: (title, fn) => `test('${title}', (t) => { t.timeout(50); return (${fn})(); });`,
  },
};
