import test from 'ava';
import { readCassette } from 'cassette-deck';
import { sample } from '../../support/foreign-files.mjs';
import { ORIGIN, SAMPLES } from '../../support/foreign-samples.mjs';

test('YAML is known by its looks, whatever the name of its file', async (t) => {
  for (const name of ['no-extension', 'misnamed.json'])
    t.is((await readCassette(sample(t, name, SAMPLES['vcrpy.yaml']).path)).interactions.length, 2);
});

test('YAML tags construct and run nothing', async (t) => {
  const text = SAMPLES['vcrpy.yaml'].replace(
    'content: decoded',
    'content: !!js/function "function () { globalThis.ran = true }"',
  );
  const { interactions } = await readCassette(sample(t, 'tags.yaml', text).path);
  t.deepEqual([interactions[1].response.text(), globalThis.ran], ['function () { globalThis.ran = true }', undefined]);
});

const ALIASES = Array.from(
  { length: 12 },
  (_, level) => `l${level + 1}: &l${level + 1} [${Array(9).fill(`*l${level}`)}]`,
);

for (const [name, [text, message]] of Object.entries({
  'runaway aliases': [['l0: &l0 [x]', ...ALIASES, 'version: 1', 'interactions: []'].join('\n'), /aliases expand/],
  'an alias of itself': ['version: 1\ninteractions: &a [*a]', /aliases expand/],
  'ERB in a URI': [SAMPLES['ruby.yml'].replace('/syck', '/<%= path %>'), /ERB template/],
  'ERB in a body': [SAMPLES['ruby.yml'].replace('1.0', 'Hello <%= name %>'), /ERB template/],
  'an ERB loop': [SAMPLES['ruby.yml'].replace('- request', '<% 2.times do %>\n- request'), /ERB template/],
  'a regular expression for a URI': [
    SAMPLES['ruby-1.yml'].replace(`${ORIGIN}/struct`, '!ruby/regexp /struct/'),
    /!ruby\/regexp/,
  ],
  'broken YAML': ['interactions:\n  - [\nversion: 1', /line \d+, column \d+.*not valid YAML/],
  'some other document': ['name: a workflow', /not a cassette in any format/],
})) {
  test(`a file with ${name} is refused by name`, async (t) => {
    await t.throwsAsync(readCassette(sample(t, 'bad.yml', text).path), { code: 'ERR_CASSETTE_UNREADABLE', message });
  });
}
