import { lstatSync } from 'node:fs';
import { join, resolve, sep } from 'node:path';
import type { Interaction } from '../message/interaction';
import { optionError, suggest } from '../options/check';
import { counted, printable } from '../platform/notices';
import { suspectsIn } from '../secrets/find/suspects';
import { toHar } from '../storage/export/har';
import type { Exported } from '../storage/export/losses';
import { toNockDefinitions } from '../storage/export/nock';
import { loadFile } from '../storage/load';
import { CASSETTE_FILE, displayPath } from '../storage/names';
import { writeAtomically, writeCassette } from '../storage/save';
import { type Command, VERSION } from './command';
import { fileId, findCassettes, forEachFile, reportProblems, shownPath } from './files';
import { say, sayJson, styled } from './output';

interface Target {
  extension: string;
  /** Resolves to what the format can't hold. */
  write(path: string, interactions: Interaction[]): Promise<string[]>;
}

function exporting(extension: string, make: (interactions: Interaction[]) => Exported): Target {
  return {
    extension,
    async write(path, interactions) {
      const { document, losses } = make(interactions);
      await writeAtomically(path, [Buffer.from(`${JSON.stringify(document, null, 2)}\n`)]);
      return losses;
    },
  };
}

const TARGETS: Record<string, Target> = {
  cassette: { extension: '.json', write: (path, interactions) => writeCassette(path, interactions).then(() => []) },
  har: exporting('.har', (interactions) => toHar(interactions, VERSION)),
  nock: exporting('.json', toNockDefinitions),
};

/** `cassette-deck convert`. */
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
    if (!Object.hasOwn(TARGETS, format))
      throw optionError(`Unknown format "${format}". ${suggest(format, Object.keys(TARGETS))}`);
    const [target, out] = [TARGETS[format]!, resolve(flags.out.at(-1)!)];
    // What an earlier run wrote into a folder inside the input is not input.
    const isInput = (path: string): boolean =>
      !path.startsWith(out + sep) || paths.some((given) => (resolve(given) + sep).startsWith(out + sep));
    const files = findCassettes(paths).filter(({ path }) => isInput(path));
    const inputs = new Set(files.map(({ path }) => fileId(path)));
    const written = new Map<string, string>();
    const converted: { from: string; to: string; interactions: number; notes: string[] }[] = [];

    const problems = await forEachFile(files, async ({ path, route }) => {
      const { interactions, warnings } = loadFile(path);
      const to = join(out, route.replace(CASSETTE_FILE, '') + target.extension);
      const refuse = (problem: string): Error =>
        new Error(`${displayPath(path)} is not converted: ${displayPath(to)} ${problem}`);
      if (written.has(to.toLowerCase()))
        throw refuse(
          `was just written from ${written.get(to.toLowerCase())}. Convert the folder above both, or rename one.`,
        );
      if (lstatSync(to, { throwIfNoEntry: false })) {
        if (inputs.has(fileId(to))) throw refuse('is an input. Choose another --out.');
        if (!flags.force) throw refuse('exists. Choose another --out, or add --force.');
      }
      const notes = [...warnings, ...(await target.write(to, interactions))];
      if (interactions.some((interaction) => suspectsIn(interaction).length > 0))
        notes.push('It may hold secrets. Run cassette-deck check on it before you commit it.');
      written.set(to.toLowerCase(), displayPath(path));
      converted.push({ from: displayPath(path), to: displayPath(to), interactions: interactions.length, notes });
      if (!flags.json)
        say([
          `${shownPath(path)} -> ${shownPath(to)}`,
          ...notes.map((note) => `  ${styled('yellow', printable(note))}`),
        ]);
    });
    if (flags.json) sayJson({ converted, problems });
    else {
      say([`Converted ${converted.length} of ${counted(files.length, 'file')}.`]);
      reportProblems(problems);
    }
    return problems.length === 0;
  },
};
