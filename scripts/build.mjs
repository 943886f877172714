// Builds dist/: the types with tsc, and the code with rolldown, as entries that share chunks. A process therefore has
// one state, whichever entries it loads.
// --no-types builds the code alone, --watch does that after each edit, and --source-maps is for coverage.
import { spawnSync } from 'node:child_process';
import { chmodSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { build, watch } from 'rolldown';

/** What the source loads with `lazyChunk`, by the name that it requires. */
const LAZY_CHUNKS = {
  'beyond-replay': './src/cassette/beyond-replay.ts',
  'bun-deno': './src/intercept/bun-deno/hook.ts',
  drift: './src/drift/verifier.ts',
  foreign: './src/storage/foreign/index.ts',
  generated: './src/variables/made-up/index.ts',
  proxy: './src/proxy/proxy.ts',
  remover: './src/secrets/remove/secret-remover.ts',
};

/** The shared chunks, each with all that its files import. A child process needs only the first. */
const SHARED_CHUNKS = [
  { name: 'hooks', test: /src[/\\]children[/\\]join-parent/ },
  { name: 'cassettes', test: /src[/\\](?:cassette[/\\]use-cassette|runners[/\\](?!known|with-cassette))/ },
];

/**
 * Starts each file. Jest's `automock` must not mock what the file requires, and `jest.resetModules()` must not make a
 * second copy of it, which would know nothing of the first one's configuration and open cassettes.
 */
const ONE_COPY_UNDER_JEST =
  "if (typeof jest === 'object' && jest.deepUnmock) jest.deepUnmock(__filename).setMock(__filename, exports);";

const { values: flags } = parseArgs({
  options: { 'no-types': { type: 'boolean' }, watch: { type: 'boolean' }, 'source-maps': { type: 'boolean' } },
});
const root = join(import.meta.dirname, '..');
const dir = join(root, 'dist');

/** The files of src/entries with these names, for `input`. */
function entries(names, extension) {
  return Object.fromEntries(names.map((name) => [`entries/${name}`, `./src/entries/${name}.${extension}`]));
}

const commonJs = {
  cwd: root,
  platform: 'node',
  input: {
    index: './src/index.ts',
    'nock/index': './src/nock/index.ts',
    'cli/main': './src/cli/main.ts',
    ...entries(['app', 'ava', 'jest', 'mocha', 'node-test', 'playwright', 'vitest'], 'ts'),
    ...entries(['blocking-helper', 'child', 'internal', 'old-node', 'preload'], 'ts'),
    ...LAZY_CHUNKS,
  },
  external: [/^[^./]/, ...Object.keys(LAZY_CHUNKS).map((name) => `./${name}.js`)],
  makeAbsoluteExternalsRelative: false,
  preserveEntrySignatures: 'allow-extension',
  output: {
    dir,
    format: 'cjs',
    strict: true,
    comments: false,
    // One character beyond ASCII would make V8 hold, and scan, the whole file at two bytes a character.
    charset: 'ascii',
    sourcemap: flags['source-maps'] ? 'inline' : false,
    intro: ONE_COPY_UNDER_JEST,
    chunkFileNames: '[name].js',
    codeSplitting: { groups: SHARED_CHUNKS },
  },
};

const esModules = {
  cwd: root,
  input: {
    index: './src/index.mts',
    'nock/index': './src/nock/index.mts',
    ...entries(['ava', 'node-test', 'vitest'], 'mts'),
  },
  external: [/^[^./]/, './index.js', './internal.js'],
  makeAbsoluteExternalsRelative: false,
  output: { dir, format: 'esm', entryFileNames: '[name].mjs' },
};

/** `npm run typecheck` checks the source. This only writes its types. */
function buildTypes() {
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  const args = [tsc, '-p', root, '--emitDeclarationOnly', '--noCheck'];
  if (spawnSync(process.execPath, args, { stdio: 'inherit' }).status !== 0) process.exit(1);
}

if (flags.watch) {
  watch([commonJs, esModules]).on('event', ({ code, error }) => {
    if (code === 'ERROR') console.error(error);
    if (code === 'END') console.log(`Built at ${new Date().toLocaleTimeString()}`);
  });
} else {
  if (!flags['no-types']) rmSync(dir, { recursive: true, force: true });
  await build([commonJs, esModules]);
  chmodSync(join(dir, 'cli/main.js'), 0o755);
  if (!flags['no-types']) buildTypes();
}
