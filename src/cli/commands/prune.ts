import { existsSync } from 'node:fs';
import { optionError } from '../../options/check';
import { dirname, join, relative, resolve } from '../../platform/builtins';
import { counted } from '../../platform/notices';
import { displayPath } from '../../project/names';
import { projectOf, projectRoot } from '../../project/project';
import type { UsageEntry } from '../../project/usage';
import { remove } from '../../storage/disk/retry';
import { SIDE_FILE } from '../../storage/disk/side-files';
import { loadFile } from '../../storage/load';
import type { Command } from '../command';
import {
  chosenFolders,
  fileId,
  findCassettes,
  forEachFile,
  isFolder,
  type Problem,
  reportProblems,
  shownPath,
  walk,
} from '../files';
import { complain, say, sayJson, styled } from '../output';
import { isEmptyLog, logsAt, readLogs } from '../usage-logs';

const CAUTION =
  'A filtered run or a missing shard makes cassettes look unused. Give the logs of one whole run, ' +
  'and of any script that uses cassette-deck run or serve.';

/** What a folder holds, set against the usage logs. */
interface Survey {
  folder: string;
  /** The paths of cassettes and side files. */
  unused: string[];
  /** How many cassettes there are, and how many of them were used. */
  total: number;
  used: number;
  problems: Problem[];
}

function holdsCassettesAndNoLog(path: string): boolean {
  return isFolder(path) && logsAt(path).length === 0 && findCassettes([path]).length > 0;
}

/** In `--usage logs cassettes`, the last word is the folder to prune: it holds cassettes, and no log. */
function sortArguments(paths: string[], usage: string[]): [folders: string[], usage: string[]] {
  const last = usage.at(-1)!;
  const endsInFolder = paths.length === 0 && usage.length > 1 && holdsCassettesAndNoLog(last);
  const folders = chosenFolders(endsInFolder ? [last] : paths);
  const words = endsInFolder ? usage.slice(0, -1) : usage;
  const places = words.flatMap((word) => (existsSync(word) ? [word] : word.split(',')));
  return [folders, places];
}

/** The `fileId` of each cassette that the logs name. */
function openedFiles(entries: UsageEntry[], folder: string): Set<string> {
  // A shard may have run in another checkout, so an entry also counts by its path from the project's root.
  const roots = [projectRoot(folder), projectRoot(), projectOf().workspace ?? []].flat();
  const opened = new Set<string>();
  for (const { path, relative } of entries) {
    opened.add(fileId(path));
    for (const root of roots) opened.add(fileId(join(root, relative)));
  }
  return opened;
}

/** The cassettes and side files to which `isUsed` does not apply. A file that can't be read is never among them. */
async function findUnused(folder: string, isUsed: (path: string) => boolean): Promise<Survey> {
  const files = findCassettes([folder]);
  const unused: string[] = [];
  const needed = new Set<string>();
  const unread = new Set(files.map(({ path }) => path));
  const problems = await forEachFile(files, ({ path }) => {
    const { sideFiles, foreign, interactions } = loadFile(path);
    unread.delete(path);
    // An empty list is a nock fixture, but it may as well be any other.
    const mayBeOtherData = foreign === 'nock' && interactions.length === 0;
    if (isUsed(path) || mayBeOtherData) {
      for (const name of sideFiles) needed.add(resolve(dirname(path), name));
    } else {
      unused.push(path);
    }
  });
  const inDoubt = new Set([...unread].map((path) => dirname(path)));
  const orphans = [...walk(folder, SIDE_FILE)].filter(
    (path) => SIDE_FILE.test(path) && !needed.has(path) && !inDoubt.has(dirname(path)),
  );
  return {
    folder,
    unused: [...unused.filter((path) => !needed.has(path)), ...orphans],
    total: files.length,
    used: files.filter(({ path }) => isUsed(path)).length,
    problems,
  };
}

/** A test that fails may keep later ones from running. One that passed when it was tried again has a later line. */
function refuseIfFailed(entries: UsageEntry[]): void {
  const [began, ended] = ['began', 'ended'].map((wanted) => entries.filter(({ event }) => event === wanted).length);
  if (began! > ended!) {
    throw optionError(
      'A cassette was still open when that run ended, so it may have been killed. Nothing is deleted. Give the logs of a run that passed.',
    );
  }
  const last = new Map(entries.filter(({ event }) => event !== 'declared').map((entry) => [entry.relative, entry]));
  const failed = [...last.values()].find(({ endsTest }) => endsTest);
  if (!failed) return;
  throw optionError(
    `The test of ${failed.relative} failed in that run, which may have stopped early. Nothing is deleted. Give the logs of a run that passed.`,
  );
}

/** Whether a cassette's test file exists and did not run at all, as when all its tests are skipped. */
function isOfIdleFile(path: string, folder: string, busyFolders: Set<string>): boolean {
  const testFile = join(projectRoot(folder), relative(folder, dirname(path)).replace(/_(\w+)$/, '.$1'));
  return (
    /_\w+$/.test(dirname(path)) &&
    !busyFolders.has(fileId(dirname(path))) &&
    existsSync(testFile) &&
    !isFolder(testFile)
  );
}

function refuseIfAllUnused({ folder, used, total }: Survey): void {
  if (used > 0 || total === 0) return;
  throw optionError(
    `The usage logs name none of the cassettes in ${displayPath(folder)}, ` +
      'so they may be of another project or folder. Nothing is deleted. To remove them all, delete the folder.',
  );
}

/** Removes cassettes and then side files, and gives those that are gone. A cassette that stays keeps its side files. */
async function removeFiles(paths: string[]): Promise<{ removed: string[]; failures: Problem[] }> {
  const files = paths.map((path) => ({ path, route: path }));
  const removed: string[] = [];
  const needed = new Set<string>();
  const failures = await forEachFile(files, async ({ path }) => {
    if (needed.has(path)) return;
    try {
      await remove(path);
      removed.push(path);
    } catch (error) {
      const sideFiles = SIDE_FILE.test(path) ? [] : loadFile(path).sideFiles;
      for (const name of sideFiles) needed.add(resolve(dirname(path), name));
      throw error;
    }
  });
  return { removed, failures };
}

function reportLines(unused: string[], total: number, removed: string[] | undefined): string[] {
  if (unused.length === 0) return [`No unused files among ${counted(total, 'cassette')}.`];
  const them = unused.length === 1 ? 'it' : 'them';
  const outcome = removed
    ? `Deleted ${counted(removed.length, 'unused file')}.`
    : `${counted(unused.length, 'file')} unused. To remove ${them}, add --delete.`;
  return [...(removed ?? unused).map(shownPath), '', outcome, styled('yellow', CAUTION)];
}

export const prune: Command = {
  usage: '[dir] --usage <dirs> [--delete]',
  summary: 'List the cassettes and side files that a test run did not use.',
  flags: {
    usage: { value: 'dirs', takesMany: true, help: 'The folders that CASSETTE_USAGE named, one for each shard.' },
    delete: { help: 'Remove the unused files.' },
  },
  async run({ paths, flags }) {
    if (!flags.usage) {
      throw optionError(
        'prune needs a usage log. Run the whole suite with CASSETTE_USAGE=usage-logs, ' +
          'and then cassette-deck prune --usage usage-logs.',
      );
    }
    const [folders, places] = sortArguments(paths, flags.usage);
    const isDeleting = Boolean(flags.delete);
    const logsByPlace = places.map(logsAt);
    const entries = readLogs(logsByPlace.flat());
    const emptyPlaces = places.filter((_, index) => logsByPlace[index]!.every(isEmptyLog));
    if (isDeleting && emptyPlaces.length > 0) {
      throw optionError(
        `There is no usage log in ${emptyPlaces.join(', ')}, so the cassettes of that shard would look unused. ` +
          'Nothing is deleted. Run the shard again or, if it opens no cassette, leave its folder out.',
      );
    }
    if (isDeleting) refuseIfFailed(entries);
    for (const place of emptyPlaces) complain(`There is no usage log in ${place}.`, 'yellow');

    const surveys: Survey[] = [];
    for (const folder of folders) {
      const opened = openedFiles(entries, folder);
      const busy = openedFiles(
        entries.map((entry) => ({ path: dirname(entry.path), relative: dirname(entry.relative) })),
        folder,
      );
      surveys.push(await findUnused(folder, (path) => opened.has(fileId(path)) || isOfIdleFile(path, folder, busy)));
    }
    const unused = surveys.flatMap((survey) => survey.unused);
    const problems = surveys.flatMap((survey) => survey.problems);
    const total = surveys.reduce((sum, survey) => sum + survey.total, 0);
    let removed: string[] | undefined;
    if (isDeleting) {
      surveys.forEach(refuseIfAllUnused);
      const outcome = await removeFiles(unused);
      removed = outcome.removed;
      problems.push(...outcome.failures);
    }
    if (flags.json) {
      const deleted = removed?.length === unused.length;
      sayJson({
        unused: unused.map(displayPath),
        deleted,
        removed: removed?.map(displayPath),
        caution: CAUTION,
        problems,
      });
    } else {
      say(reportLines(unused, total, removed));
      reportProblems(problems);
    }
    return problems.length === 0 && (unused.length === 0 || isDeleting);
  },
};
