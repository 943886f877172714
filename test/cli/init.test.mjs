import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { getFileInfo } from 'prettier';
import { deck, project } from '../support/processes.mjs';
import { writeFiles } from '../support/scratch.mjs';

const MANIFESTS = {
  'cassette-deck/vitest': { scripts: { test: 'vitest run' }, devDependencies: { jest: '1' } },
  'cassette-deck/jest': { devDependencies: { jest: '1' } },
  'cassette-deck/mocha': { scripts: { test: 'c8 mocha' } },
  'cassette-deck/ava': { scripts: { test: 'ava' } },
  'cassette-deck/node-test': { scripts: { test: 'node --test' } },
};

for (const [entry, manifest] of Object.entries(MANIFESTS)) {
  test(`init finds the runner for ${entry}, and prints only its line`, async (t) => {
    const { stdout } = await deck(project(t, { 'package.json': manifest }), 'init');
    t.deepEqual(stdout.match(/cassette-deck\/[\w-]+/g), [entry]);
  });
}

test('init writes a config that loads, adds its rule once, and overwrites nothing', async (t) => {
  const dir = project(t, { '.gitattributes': '* text=auto' });
  const read = (name) => readFileSync(join(dir, name), 'utf8');
  t.regex((await deck(dir, 'init')).stdout, /No test runner was found/);
  t.like(await deck(dir, 'init'), { code: 0, stderr: '' });
  writeFiles(dir, { 'cassette-deck.config.mjs': 'export default {};' });
  await deck(dir, 'init');
  t.deepEqual(
    [read('.gitattributes'), read('cassette-deck.config.mjs')],
    ['* text=auto\ncassettes/**/*.bin binary\n', 'export default {};'],
  );
});

test('init tells Prettier to leave cassettes alone, once, and only if the project has it', async (t) => {
  const dir = project(t, { '.prettierrc': '{}', '.prettierignore': 'dist', 'cassettes/a.json': '{"a":[1,\n2]}' });
  await deck(dir, 'init');
  await deck(dir, 'init');
  t.is(readFileSync(join(dir, '.prettierignore'), 'utf8'), 'dist\ncassettes/**\n');
  t.like(await getFileInfo(join(dir, 'cassettes/a.json'), { ignorePath: join(dir, '.prettierignore') }), {
    ignored: true,
  });

  const plain = project(t, { 'package.json': {} });
  await deck(plain, 'init');
  t.false(existsSync(join(plain, '.prettierignore')));
});

for (const [version, before, files] of [
  ['2', '{}', { includes: ['**', '!cassettes/**'] }],
  ['2, with its own list', '{ "files": { "includes": ["src/**"] } }', { includes: ['src/**', '!cassettes/**'] }],
  ['1', '{ "files": { "ignore": ["dist"] } }', { ignore: ['dist', 'cassettes/**'] }],
]) {
  test(`init tells Biome ${version} the same`, async (t) => {
    const dir = project(t, { 'package.json': {}, 'biome.json': before });
    await deck(dir, 'init');
    await deck(dir, 'init');
    t.deepEqual(JSON.parse(readFileSync(join(dir, 'biome.json'), 'utf8')), { files });
  });
}

test('init does not ask for a line that is there, unless it is in a comment', async (t) => {
  const adviceFor = async (config) => {
    const files = { 'package.json': { devDependencies: { jest: '1' } }, 'jest.config.js': config };
    return (await deck(project(t, files), 'init')).stdout;
  };
  const line = "setupFilesAfterEnv: ['cassette-deck/jest']";
  t.regex(await adviceFor(`module.exports = { ${line} };`), /jest\.config\.js has the line for jest already/);
  t.regex(await adviceFor(`module.exports = {\n  // ${line}\n};`), /Add this to Jest's config/);
});
