// A test's cassette, from the test's file and full title.
import { resolveSettings, type Settings } from '../cassette/config/settings';
import type { Wanted } from '../cassette/open';
import { dirname, isAbsolute, join, relative } from '../platform/builtins';
import { memoized } from '../platform/lazy';
import { CASSETTE_FILE, cassettePath, portableSegment } from '../project/names';
import { isWithin } from '../project/project';
import { logEvent } from '../project/usage';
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
function nameFrom(root: string, { titles, file = NO_FILE, project, number = 1 }: RunningTest): string {
  const title = titles.join(' ') + (project ? ` [${project}]` : '') + (number > 1 ? ` #${number}` : '');
  const name = `${folderFor(root, file)}/${portableSegment(title)}`;
  return CASSETTE_FILE.test(name) ? `${name}.json` : name;
}

/** The folders that hold any of Polly.js's recordings, of `dir` and the usual ones in `parents`. */
const pollyFoldersFor = memoized((dir: string, ...parents: string[]): string[] => {
  const usual = parents.flatMap((parent) => POLLY_FOLDERS.map((name) => join(parent, name)));
  return [...new Set([dir, ...usual])].filter(holdsPollyRecordings);
});

const liesInProject = memoized(isWithin);

/** Polly.js's helpers for Jest and Mocha name a recording for the test's titles, with slashes between them. */
function pollyPath({ titles, file = NO_FILE }: RunningTest, { project, dir }: Settings): string | undefined {
  const paths = pollyFoldersFor(dir, project.root, dirname(file)).map((root) => pollyRecording(root, titles.join('/')));
  return paths.find(Boolean);
}

export type TestInFile = RunningTest & { file: string };

/** The cassette of a test. One that `isAutomatic` may be a recording of Polly.js's, until it is recorded anew. */
export function cassetteOf(test: RunningTest, settings: Settings, isAutomatic: boolean): Wanted {
  const { project, dir } = settings;
  // The tests of several packages may share a folder that lies outside them all.
  const root = liesInProject(project.root, dir) ? project.root : (project.workspace ?? project.root);
  const findPolly = isAutomatic ? () => pollyPath(test, settings) : undefined;
  return { name: nameFrom(root, test), isAutomatic, isHook: /^\(.*\)$/.test(test.titles.at(-1) ?? ''), findPolly };
}

/** Tells a usage log of a test that exists, so that its cassette is not unused though the test is skipped. */
export function logDeclared(test: RunningTest): void {
  if (!process.env.CASSETTE_USAGE) return;
  const settings = resolveSettings({}, test.file);
  if (!settings.storage) {
    logEvent(cassettePath(settings.dir, cassetteOf(test, settings, false).name), { event: 'declared' });
  }
}
