// Compiles src/ to dist/, from scratch so that no file of a removed module is packed.
import { spawnSync } from 'node:child_process';
import { chmodSync, existsSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';

const root = join(import.meta.dirname, '..');
const require = createRequire(import.meta.url);

rmSync(join(root, 'dist'), { recursive: true, force: true });
const { status } = spawnSync(process.execPath, [require.resolve('typescript/bin/tsc'), '-p', root], { stdio: 'inherit' });
const command = join(root, require('../package.json').bin['cassette-deck']);
if (existsSync(command)) chmodSync(command, 0o755);
process.exitCode = status ?? 1;
