import { lstatSync } from 'node:fs';
import type { Interaction } from '../../message/interaction';
import { hasSealedBody } from '../../message/rewrite';
import { optionError, suggest } from '../../options/check';
import { join, resolve, sep } from '../../platform/builtins';
import { counted, printable } from '../../platform/notices';
import { CASSETTE_FILE, displayPath } from '../../project/names';
import { toHar } from '../../storage/export/har';
import type { Exported } from '../../storage/export/losses';
import { toNockDefinitions } from '../../storage/export/nock';
import { type CassetteFile, loadFile } from '../../storage/load';
import { replaceFile, writeCassette } from '../../storage/save';
import { type Command, VERSION } from '../command';
import { fileId, findCassettes, forEachFile, type Found, reportProblems } from '../files';
import { say, sayJson, styled } from '../output';
import { withoutSecrets } from '../project-policy';

interface Target {
  extension: string;
  /** Resolves to what the format can't hold. */
  write(path: string, source: CassetteFile): Promise<string[]>;
}

interface Conversion {
  from: string;
  to: string;
  interactions: number;
  notes: string[];
}

const OWN_FORMAT: Target = {
  extension: '.json',
  async write(path, source) {
    await writeCassette(path, source);
    return [];
  },
};

function exporting(extension: string, make: (interactions: Interaction[]) => Exported): Target {
  return {
    extension,
    async write(path, { interactions }) {
      const { document, losses } = make(interactions);
      const text = `${JSON.stringify(document, null, 2)}\n`;
      await replaceFile(path, text);
      return losses;
    },
  };
}

const TARGETS: Record<string, Target> = {
  cassette: OWN_FORMAT,
  har: exporting('.har', (interactions) => toHar(interactions, VERSION)),
  nock: exporting('.json', toNockDefinitions),
};

function targetFor(format: string): Target {
  if (Object.hasOwn(TARGETS, format)) return TARGETS[format]!;
  throw optionError(`Unknown format "${format}". ${suggest(format, Object.keys(TARGETS))}`);
}

/** What an earlier run wrote to `out` is not input, unless a path that was given lies in `out` itself. */
function findInputs(paths: string[], out: string): Found[] {
  const isInOut = (path: string): boolean => path.startsWith(out + sep);
  const files = findCassettes(paths);
  const readsFromOut = paths.some((given) => isInOut(resolve(given) + sep));
  return readsFromOut ? files : files.filter(({ path }) => !isInOut(path));
}

function conversionLines({ from, to, notes }: Conversion): string[] {
  const noteLines = notes.map((note) => `  ${styled('yellow', printable(note))}`);
  return [`${printable(from)} -> ${printable(to)}`, ...noteLines];
}

export const convert: Command = {
  usage: '<paths> --out <dir> [--to cassette|har|nock]',
  summary: "Convert cassettes from other tools' formats, or to HAR or nock.",
  flags: {
    out: { value: 'dir', help: 'The folder to write to. Folders inside a given one are kept.' },
    to: { value: 'format', help: 'cassette, har or nock. Default: cassette.' },
    force: { help: 'Replace files that are there already, but never an input.' },
  },
  async run({ paths, flags }) {
    const usage = 'cassette-deck convert <paths> --out <dir>';
    if (paths.length === 0) throw optionError(`Name the files or folders to convert: ${usage}.`);
    if (!flags.out) throw optionError(`Name the folder to write to: ${usage}.`);
    const format = flags.to?.at(-1)!.toLowerCase() ?? 'cassette';
    const target = targetFor(format);
    const out = resolve(flags.out.at(-1)!);
    const files = findInputs(paths, out);
    const inputs = new Set(files.map(({ path }) => fileId(path)));
    const written = new Map<string, string>();
    const converted: Conversion[] = [];

    const problems = await forEachFile(files, async ({ path, route }) => {
      const source = loadFile(path);
      const { warnings } = source;
      const interactions = withoutSecrets(source.interactions);
      const to = join(out, route.replace(CASSETTE_FILE, '') + target.extension);
      const refuse = (problem: string): Error =>
        new Error(`${displayPath(path)} is not converted: ${displayPath(to)} ${problem}`);
      const earlierSource = written.get(to.toLowerCase());
      if (earlierSource !== undefined) {
        throw refuse(`was just written from ${earlierSource}. Convert the folder above both, or rename one.`);
      }
      if (lstatSync(to, { throwIfNoEntry: false })) {
        if (inputs.has(fileId(to))) throw refuse('is an input. Choose another --out.');
        if (!flags.force) throw refuse('exists. Choose another --out, or add --force.');
      }
      const losses = await target.write(to, { ...source, interactions });
      const notes = [...warnings, ...losses];
      if (interactions.some(hasSealedBody)) notes.push("A body can't be decoded, so no secret was removed from it.");
      written.set(to.toLowerCase(), displayPath(path));
      const conversion = { from: displayPath(path), to: displayPath(to), interactions: interactions.length, notes };
      converted.push(conversion);
      if (!flags.json) say(conversionLines(conversion));
    });
    if (flags.json) sayJson({ converted, problems });
    else {
      say([`Converted ${converted.length} of ${counted(files.length, 'file')}.`]);
      reportProblems(problems);
    }
    return problems.length === 0;
  },
};
