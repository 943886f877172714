// Records cassettes/ again, by running the example tests against the example server.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { startExampleServer } from './example-server.mjs';

/** The port in the example tests' URLs. */
const PORT = 4180;

const { stop } = await startExampleServer(PORT);
const tests = spawn('npx ava test/examples', {
  shell: true,
  stdio: 'inherit',
  env: { ...process.env, CASSETTE_MODE: 'all', CASSETTE_DIR: '' },
});
const [exitCode] = await once(tests, 'exit');
process.exitCode = exitCode;
await stop();
