// Brings a checkout up to date: installs from the lockfile and builds, each only when needed.
import { execSync } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';

const root = join(import.meta.dirname, '..');
const changedAt = (path) => statSync(join(root, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;
const run = (command) => execSync(command, { cwd: root, stdio: 'inherit' });

if (changedAt('node_modules/.package-lock.json') < changedAt('package-lock.json'))
  run('npm ci --include=dev --no-audit --no-fund');

const sources = [
  'tsconfig.json',
  ...readdirSync(join(root, 'src'), { recursive: true }).map((path) => join('src', path)),
];
if (sources.some((path) => changedAt(path) > changedAt('dist/index.js'))) run('npm run build');
