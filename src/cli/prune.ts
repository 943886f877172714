import { existsSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { optionError } from '../options/check';
import { fsExtra } from '../platform/dependencies';
import { loadFile } from '../storage/load';
import { counted } from '../platform/notices';
import { displayPath, projectRoot } from '../storage/names';
import { SIDE_FILE } from '../storage/side-files';
import type { Command } from './command';
import {
  chosenFolder,
  fileId,
  findCassettes,
  forEachFile,
  isFolder,
  type Problem,
  reportProblems,
  shownPath,
  walk,
} from './files';
import { complain, say, sayJson, styled } from './output';
import { logsAt, readLogs } from './usage-logs';

const CAUTION = 'A filtered run or a missing shard makes cassettes look unused. Give the logs of one whole run.';

/** In `--usage logs cassettes`, the last word is the folder to prune: it holds cassettes, and no log. */
function sortArguments(paths: string[], usage: string[]): [folder: string, usage: string[]] {
  const last = usage.at(-1)!;
  const endsInFolder =
    paths.length === 0 &&
    usage.length > 1 &&
    isFolder(last) &&
    logsAt(last).length === 0 &&
    findCassettes([last]).length > 0;
  const places = (endsInFolder ? usage.slice(0, -1) : usage).flatMap((place) =>
    existsSync(place) ? [place] : place.split(','),
  );
  return [chosenFolder(endsInFolder ? [last] : paths), places];
}

/** The cassettes and side files to which `isUsed` does not apply. A file that can't be read is never among them. */
async function findUnused(
  folder: string,
  isUsed: (path: string) => boolean,
): Promise<{ unused: string[]; total: number; used: number; problems: Problem[] }> {
  const files = findCassettes([folder]);
  const unused: string[] = [];
  const needed = new Set<string>();
  const unread = new Set(files.map(({ path }) => path));
  const problems = await forEachFile(files, ({ path }) => {
    const { sideFiles, foreign, interactions } = loadFile(path);
    unread.delete(path);
    // An empty list is a nock fixture, but it may as well be any other.
    if (!isUsed(path) && !(foreign === 'nock' && interactions.length === 0)) unused.push(path);
    else for (const name of sideFiles) needed.add(resolve(dirname(path), name));
  });
  const inDoubt = new Set([...unread].map((path) => dirname(path)));
  const orphans = [...walk(folder, SIDE_FILE)].filter(
    (path) => SIDE_FILE.test(path) && !needed.has(path) && !inDoubt.has(dirname(path)),
  );
  return {
    unused: [...unused.filter((path) => !needed.has(path)), ...orphans],
    total: files.length,
    used: files.filter(({ path }) => isUsed(path)).length,
    problems,
  };
}

/** `cassette-deck prune`. */
export const prune: Command = {
  usage: '[dir] --usage <dirs> [--delete]',
  summary: 'List the cassettes and side files that a test run did not use.',
  flags: {
    usage: { value: 'dirs', takesMany: true, help: 'The folders that CASSETTE_USAGE named, one for each shard.' },
    delete: { help: 'Remove the unused files.' },
  },
  async run({ paths, flags }) {
    if (!flags.usage)
      throw optionError(
        'prune needs a usage log. Run the whole suite with CASSETTE_USAGE=<dir>, and then cassette-deck prune --usage <dir>.',
      );
    const [folder, places] = sortArguments(paths, flags.usage);
    const logs = places.map(logsAt);
    // A shard may have run in another checkout, so an entry also counts by its path from the project's root.
    const roots = [projectRoot(folder), projectRoot()];
    const opened = new Set(
      readLogs(logs.flat())
        .flatMap(({ path, relative }) => [path, ...roots.map((root) => join(root, relative))])
        .map(fileId),
    );
    for (const place of places.filter((_, index) => logs[index]!.length === 0))
      complain(`There is no usage log in ${place}.`, 'yellow');

    const { unused, total, used, problems } = await findUnused(folder, (path) => opened.has(fileId(path)));
    if (flags.delete && used === 0 && total > 0) {
      throw optionError(
        `The usage logs name none of the cassettes in ${displayPath(folder)}, so they may be of another project or folder. Nothing is deleted. To remove them all, delete the folder.`,
      );
    }
    if (flags.delete)
      problems.push(
        ...(await forEachFile(
          unused.map((path) => ({ path, route: path })),
          ({ path }) => fsExtra().remove(path),
        )),
      );
    if (flags.json)
      sayJson({ unused: unused.map(displayPath), deleted: Boolean(flags.delete), caution: CAUTION, problems });
    else {
      const outcome = flags.delete
        ? `Deleted ${counted(unused.length, 'unused file')}.`
        : `${counted(unused.length, 'file')} unused. To remove ${unused.length === 1 ? 'it' : 'them'}, add --delete.`;
      say(
        unused.length === 0
          ? [`No unused files among ${counted(total, 'cassette')}.`]
          : [...unused.map(shownPath), '', outcome, styled('yellow', CAUTION)],
      );
      reportProblems(problems);
    }
    return problems.length === 0 && (unused.length === 0 || Boolean(flags.delete));
  },
};
