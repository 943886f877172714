import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { configFilesIn } from '../../cassette/config/config-file';
import { defaultDir } from '../../cassette/config/settings';
import { optionError } from '../../options/check';
import { dirname, join, relative, sep } from '../../platform/builtins';
import { fsExtra, jsonc } from '../../platform/dependencies';
import { printable } from '../../platform/notices';
import { listFolder } from '../../project/listings';
import { displayPath } from '../../project/names';
import { isWithin, manifestIn, type Project, projectOf } from '../../project/project';
import type { Command } from '../command';
import { say, sayJson } from '../output';

/** The line to add for each runner, by its package, and where it goes. */
const LINES: Record<string, { where: string; line: string }> = {
  vitest: { where: "to the test section of Vitest's config", line: "setupFiles: ['cassette-deck/vitest']" },
  jest: { where: "to Jest's config", line: "setupFilesAfterEnv: ['cassette-deck/jest']" },
  mocha: { where: 'to the mocha command', line: '--require cassette-deck/mocha' },
  ava: { where: "to each test file, in place of ava's import", line: "import test from 'cassette-deck/ava';" },
  'node:test': { where: 'to the node command, before --test', line: '--import cassette-deck/node-test' },
};

const RUNNERS_CONFIG = /^(?:package\.json|\.mocharc\.\w+|(?:vite|vitest|jest)\.config\.\w+)$/;

const CONFIG = `import { defineConfig } from 'cassette-deck';

export default defineConfig({
  // Requests that go live, and are not saved:
  // ignore: ['localhost'],
  // Secrets beside the usual ones:
  // redact: { headers: [], fields: [] },
  // A login that all tests share:
  // shared: { login: ['/oauth/token'] },
});
`;

/** Whether the package or its workspace depends on another. */
function dependsOn({ root, workspace = root }: Project, name: string): boolean {
  return [root, workspace].some((folder) => {
    const { dependencies, devDependencies } = manifestIn(folder) ?? {};
    return name in { ...Object(dependencies), ...Object(devDependencies) };
  });
}

/** The runners that the scripts call or, failing that, that the package or its workspace depends on. */
function runnersOf(project: Project): string[] {
  const scripts = Object.values(Object(manifestIn(project.root)?.scripts)).join('\n');
  const isCalled = (name: string): boolean =>
    (name === 'node:test' ? /\b(node|tsx)\b.* --test\b/ : new RegExp(`\\b${name}\\b`)).test(scripts);
  const isInstalled = (name: string): boolean => dependsOn(project, name);
  const called = Object.keys(LINES).filter(isCalled);
  return called.length > 0 ? called : Object.keys(LINES).filter(isInstalled);
}

/** Gives the file's path if it wrote one. */
function writeConfig(project: Project): string | undefined {
  const { root, workspace } = project;
  if ([root, workspace].some((folder) => folder && configFilesIn(folder).length > 0)) return undefined;
  const path = join(root, 'cassette-deck.config.mjs');
  writeFileSync(path, CONFIG, { flag: 'wx' });
  return path;
}

/** Adds a line to a file, which it makes if need be. Gives the file's path, unless that has the line already. */
function addLine(path: string, line: string): string | undefined {
  const old = existsSync(path) ? readFileSync(path, 'utf8') : '';
  if (old.split(/\r?\n/).includes(line)) return undefined;
  fsExtra().appendFileSync(path, `${old === '' || old.endsWith('\n') ? '' : '\n'}${line}\n`);
  return path;
}

/** The path from `root` to something in the folder of cassettes, as a pattern. */
function patternFrom(root: string, project: Project, ending: string): string {
  return [...relative(root, defaultDir(project)).split(sep).filter(Boolean), ending].join('/');
}

/** Keeps git from converting the line ends of side files. */
function addAttributes(project: Project): string | undefined {
  const dir = defaultDir(project);
  const root = isWithin(project.root, dir) ? project.root : dirname(dir);
  const pattern = patternFrom(root, project, '**/*.bin');
  return addLine(join(root, '.gitattributes'), `${/\s/.test(pattern) ? JSON.stringify(pattern) : pattern} binary`);
}

/** Biome 2 leaves out what `files.includes` negates, and Biome 1 what is in `files.ignore`. */
function ignoreInBiome(path: string, pattern: string): string | undefined {
  const { applyEdits, modify, parse } = jsonc();
  const text = readFileSync(path, 'utf8');
  const { $schema = '', files = {} } = Object(parse(text));
  const isFirstVersion = 'ignore' in files || /\/1\.\d/.test($schema);
  const [key, entry, start] = isFirstVersion ? ['ignore', pattern, []] : ['includes', `!${pattern}`, ['**']];
  if (files[key]?.includes(entry)) return undefined;
  const formattingOptions = { insertSpaces: !/^\t/m.test(text), tabSize: 2 };
  const edits = files[key]
    ? modify(text, ['files', key, -1], entry, { formattingOptions })
    : modify(text, ['files', key], [...start, entry], { formattingOptions });
  writeFileSync(path, applyEdits(text, edits));
  return path;
}

/** A formatter would rewrite every cassette, and each save would then undo that. Gives the files that it changed. */
function tellFormatters(project: Project): (string | undefined)[] {
  const dir = defaultDir(project);
  const roots = [...new Set([project.root, project.workspace ?? project.root])];
  return roots
    .filter((root) => root !== dir && isWithin(root, dir))
    .flatMap((root) => {
      const names = listFolder(root);
      const pattern = patternFrom(root, project, '**');
      const hasPrettier = dependsOn({ root }, 'prettier') || names.some((name) => /^\.?prettier/.test(name));
      const biome = names.find((name) => /^biome\.jsonc?$/.test(name));
      return [
        hasPrettier ? addLine(join(root, '.prettierignore'), pattern) : undefined,
        biome && ignoreInBiome(join(root, biome), pattern),
      ];
    });
}

/** The runner's config file that names the entry in `line`, outside a comment. */
function fileWith(line: string, { root }: Project): string | undefined {
  const [entry] = /cassette-deck\/[\w-]+/.exec(line)!;
  const hasEntry = (name: string): boolean =>
    readFileSync(join(root, name), 'utf8')
      .replace(/^\s*(?:\/\/|#).*/gm, '')
      .includes(entry);
  return listFolder(root)
    .filter((name) => RUNNERS_CONFIG.test(name))
    .find(hasEntry);
}

function advice(runners: string[], project: Project): string[] {
  const opening = runners.length > 0 ? [] : ['', 'No test runner was found in package.json. Choose yours:'];
  const choices = (runners.length > 0 ? runners : Object.keys(LINES)).flatMap((name) => {
    const { where, line } = LINES[name]!;
    const file = fileWith(line, project);
    return ['', file ? `${printable(file)} has the line for ${name} already:` : `Add this ${where}:`, `  ${line}`];
  });
  return [...opening, ...choices];
}

/** A script that needs a shell is run by its name. */
function scriptAdvice({ root }: Project): string[] {
  const { test: script } = Object(manifestIn(root)?.scripts);
  if (typeof script !== 'string' || script.includes('cassette-deck test')) return [];
  const needsShell = /[&|;<>]|^\w+=/.test(script);
  const [name, command] = needsShell ? ['test:summary', 'npm test'] : ['test', script];
  const line = `"${name}": ${JSON.stringify(`cassette-deck test -- ${command}`)}`;
  return ['', "For a summary after each run, put this in package.json's scripts:", `  ${printable(line)}`];
}

export const init: Command = {
  usage: '',
  summary: 'Write a config file, and print the line that puts your tests on cassettes.',
  flags: {},
  async run({ paths, flags }) {
    if (paths.length > 0) throw optionError('init takes no path. Run it in the folder of your package.');
    const project = projectOf();
    const runners = runnersOf(project);
    const written = [addAttributes(project), ...tellFormatters(project), writeConfig(project)].flatMap((path) =>
      path ? displayPath(path) : [],
    );
    if (flags.json) sayJson({ written, runners: runners.map((name) => ({ name, line: LINES[name]!.line })) });
    else {
      say([
        written.length > 0 ? `Wrote ${new Intl.ListFormat('en').format(written)}.` : 'The files are in place.',
        ...advice(runners, project),
        ...scriptAdvice(project),
      ]);
    }
    return true;
  },
};
