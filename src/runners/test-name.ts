// A test's cassette, from the test's file and full title.
import { dirAsSeenFrom, type Wanted } from '../cassette/config/locate';
import type { Settings } from '../cassette/config/settings';
import { memoized } from '../platform/lazy';
import { dirname, isAbsolute, join, relative } from '../platform/path';
import { CASSETTE_FILE, cassettePath, portableSegment } from '../project/names';
import { isWithin, projectRoot } from '../project/project';
import { holdsPollyRecordings, pollyRecording } from '../storage/disk/foreign-places';
import type { RunningTest } from './runner';

/** The folders in which Polly.js is usually told to keep recordings. */
const POLLY_FOLDERS = ['recordings', '__recordings__', 'cassettes', '__cassettes__'];
/** The name that stands for the file of a test or a hook whose runner names none. */
const NO_FILE = 'tests';

/** The folder for the cassettes of a file, which is given from `root`. */
const folderFor = memoized((root: string, file: string): string => {
  const route = isAbsolute(file) ? relative(root, file) : file;
  // A folder whose name ends in .test.js would be taken for a test file.
  const segments = route.replace(/\.(\w+)$/, '_$1').split(/[/\\]/);
  const folders = segments.map((folder) => (folder === '..' ? '_up' : folder));
  return folders.map((folder) => portableSegment(folder)).join('/');
});

/** The name for a test, with its file given from `root`. */
function nameFrom(root: string, { titles, file = NO_FILE, number = 1 }: RunningTest): string {
  const title = titles.join(' ') + (number > 1 ? ` #${number}` : '');
  const name = `${folderFor(root, file)}/${portableSegment(title)}`;
  return CASSETTE_FILE.test(name) ? `${name}.json` : name;
}

/** A folder of cassettes, and a name in it. */
type Place = [dir: string, name: string];

/** Where a run that started in another folder has put the test's cassette. */
function* placesFromOtherRoots(test: RunningTest, settings: Settings): Generator<Place> {
  const { root, workspace = root } = settings.project;
  for (const other of new Set([projectRoot(process.cwd()), projectRoot(), root, workspace])) {
    const name = nameFrom(other, test);
    yield [dirAsSeenFrom(settings, other, other), name];
    if (settings.givenDir !== undefined) yield [dirAsSeenFrom(settings, other, process.cwd()), name];
  }
}

/** The folders that hold any of Polly.js's recordings, of `dir` and the usual ones in `parents`. */
const pollyFoldersFor = memoized((dir: string, ...parents: string[]): string[] => {
  const usual = parents.flatMap((parent) => POLLY_FOLDERS.map((name) => join(parent, name)));
  return [...new Set([dir, ...usual])].filter(holdsPollyRecordings);
});

const liesInProject = memoized(isWithin);

/** Polly.js's helpers for Jest and Mocha name a recording for the test's titles, with slashes between them. */
function* pollyPaths({ titles, file = NO_FILE }: RunningTest, { project, dir }: Settings): Generator<string> {
  for (const root of pollyFoldersFor(dir, project.root, dirname(file))) {
    const path = pollyRecording(root, titles.join('/'));
    if (path) yield path;
  }
}

/** A test whose file is known. */
export type TestInFile = RunningTest & { file: string };

/** The cassette of a test. One that `isAutomatic` may be a recording of Polly.js's, until it is recorded anew. */
export function cassetteOf(test: RunningTest, settings: Settings, isAutomatic: boolean): Wanted {
  const { project, dir, mode } = settings;
  // The tests of several packages may share a folder that lies outside them all.
  const root = liesInProject(project.root, dir) ? project.root : (project.workspace ?? project.root);
  const name = nameFrom(root, test);
  function* otherPaths(): Generator<string> {
    for (const known of test.formerly ? [test, test.formerly] : [test]) {
      for (const [otherDir, otherName] of placesFromOtherRoots(known, settings)) {
        if (otherDir !== dir || otherName !== name) yield cassettePath(otherDir, otherName);
      }
    }
    if (isAutomatic && (mode === 'once' || mode === 'none')) yield* pollyPaths(test.formerly ?? test, settings);
    // Rows that share a title may have been recorded into one cassette.
    if (!isAutomatic && mode === 'none' && test.number! > 1) {
      yield cassettePath(dir, nameFrom(root, { ...test, number: 1 }));
    }
  }
  return { name, otherPaths, isAutomatic };
}
