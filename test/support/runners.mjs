// Test runners, as the tests start them. Their own time limits, of 2 to 10 seconds, are too short for a busy machine.
import { join } from 'node:path';
import { bin } from './installed.mjs';
import { ROOT } from './processes.mjs';

const LIMIT = 120_000;

/** For each runner, the arguments with which Node runs it. */
const COMMANDS = {
  ava: bin('ava', `--timeout=${LIMIT / 1000}s`),
  // Two versions are installed, and either may own the link in .bin.
  jest: [join(ROOT, 'node_modules/jest/bin/jest.js'), `--testTimeout=${LIMIT}`],
  jest29: [join(ROOT, 'node_modules/jest29/bin/jest.js'), `--testTimeout=${LIMIT}`],
  mocha: bin('mocha', `--timeout=${LIMIT}`),
  node: ['--test', `--test-timeout=${LIMIT}`],
  vitest: bin('vitest', 'run', `--testTimeout=${LIMIT}`, `--hookTimeout=${LIMIT}`, `--teardownTimeout=${LIMIT}`),
};

/** The arguments with which Node runs a test runner, with generous time limits. */
export const runnerArgs = (name, ...args) => [...COMMANDS[name], ...args];
