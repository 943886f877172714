// Brings a checkout up to date: installs from the lockfiles and builds, each only when needed.
import { execSync } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { IS_NEWER_NODE } from '../test/support/newer-node/index.mjs';

const root = join(import.meta.dirname, '..');
const changedAt = (...path) => statSync(join(root, ...path), { throwIfNoEntry: false })?.mtimeMs ?? 0;
const run = (command, folder = '.') => execSync(command, { cwd: join(root, folder), stdio: 'inherit' });

function install(folder) {
  const isCurrent = changedAt(folder, 'node_modules/.package-lock.json') >= changedAt(folder, 'package-lock.json');
  if (!isCurrent) run('npm ci --include=dev --no-audit --no-fund', folder);
}

function build() {
  const sources = readdirSync(join(root, 'src'), { recursive: true }).map((path) => join('src', path));
  const builtAt = changedAt('dist/index.js');
  if (['tsconfig.json', ...sources].some((path) => changedAt(path) > builtAt)) run('npm run build');
}

install('.');
if (IS_NEWER_NODE) install('test/support/newer-node');
build();
