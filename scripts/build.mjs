// Builds dist/ from scratch: types with tsc, and code as a few bundles, since loading a hundred small files would
// double the time of an import. The entries share core.js, so a process has one state whichever it loads.
import { spawnSync } from 'node:child_process';
import { chmodSync, renameSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, relative, sep } from 'node:path';
import { build } from 'rolldown';

const NOT_CORE = /^src\/(index\.ts|entries\/|cli\/|nock\/|storage\/(foreign|export)\/)/;

const root = join(import.meta.dirname, '..');
const dir = join(root, 'dist');
const require = createRequire(import.meta.url);

/** The runners' entries with these names, for `input`. */
function entries(names, extension) {
  return Object.fromEntries(names.map((name) => [`entries/${name}`, `./src/entries/${name}.${extension}`]));
}

function isCore(id) {
  const path = relative(root, id).replaceAll(sep, '/');
  return !NOT_CORE.test(path);
}

/** One character beyond ASCII would make V8 hold, and scan, the whole file at two bytes a character. */
const asciiOnly = {
  name: 'ascii-only',
  generateBundle(_, bundle) {
    const escape = (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`;
    for (const chunk of Object.values(bundle)) chunk.code = chunk.code.replace(/[\u0080-\uffff]/g, escape);
  },
};

rmSync(dir, { recursive: true, force: true });
const { status } = spawnSync(
  process.execPath,
  [require.resolve('typescript/bin/tsc'), '-p', root, '--emitDeclarationOnly'],
  { stdio: 'inherit' },
);
if (status !== 0) process.exit(1);

await build({
  cwd: root,
  platform: 'node',
  input: {
    index: './src/index.ts',
    'nock/index': './src/nock/index.ts',
    'cli/main': './src/cli/main.ts',
    foreign: './src/storage/foreign/index.ts',
    ...entries(
      ['app', 'ava', 'blocking-helper', 'child', 'internal', 'jest', 'mocha', 'node-test', 'playwright', 'vitest'],
      'ts',
    ),
  },
  plugins: [asciiOnly],
  // './foreign' is required only when another tool's file turns up.
  external: [/^[^./]/, './foreign'],
  makeAbsoluteExternalsRelative: false,
  output: {
    dir,
    format: 'cjs',
    strict: true,
    comments: false,
    chunkFileNames: '[name].js',
    codeSplitting: {
      groups: [{ name: 'core', test: isCore }],
    },
  },
});
await build({
  cwd: root,
  input: { index: './src/index.mts', 'nock/index': './src/nock/index.mts', ...entries(['ava', 'vitest'], 'mts') },
  external: [/^[^./]/, './index.js', './internal.js'],
  makeAbsoluteExternalsRelative: false,
  output: { dir, format: 'esm', entryFileNames: '[name].mjs' },
});
// The shared code moves behind a file that loads it only once.
renameSync(join(dir, 'core.js'), join(dir, 'shared.js'));
await build({
  cwd: root,
  platform: 'node',
  input: { core: './src/entries/core.ts' },
  external: ['./shared.js'],
  makeAbsoluteExternalsRelative: false,
  output: { dir, format: 'cjs', strict: true, comments: false },
});
chmodSync(join(dir, 'cli/main.js'), 0o755);
