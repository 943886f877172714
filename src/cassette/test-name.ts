// A cassette's name from the running test: its file, from the project's root, and its full title.
import { isAbsolute, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { CassetteError } from '../errors';
import { stackAbove } from '../platform/stack';
import { CASSETTE_FILE, portableSegment, projectRoot } from '../storage/names';

/** What a runner tells of the running test. */
interface RunningTest {
  title: string;
  file?: string;
}

interface VitestTask {
  name: string;
  suite?: VitestTask;
  file?: { filepath: string };
  filepath?: string;
}

/** The parts of the runners' contexts and globals that tell which test is running. */
interface RunnerState {
  test?: { titlePath?(): string[]; file?: string };
  task?: VitestTask;
  title?: string;
  fullName?: string;
  filePath?: string;
  __vitest_worker__?: { current?: VitestTask };
  [jest: symbol]:
    | { state?: { currentTestName?: string; currentConcurrentTestName?(): string | undefined; testPath?: string } }
    | undefined;
}

const JEST_STATE = Symbol.for('$$jest-matchers-object');

function fromVitest(task: VitestTask): RunningTest {
  const titles: string[] = [];
  for (let step: VitestTask | undefined = task; step && !step.filepath; step = step.suite) titles.unshift(step.name);
  return { title: titles.filter(Boolean).join(' '), file: task.file?.filepath };
}

function runningTest(self: RunnerState | undefined, context: RunnerState | undefined): RunningTest | undefined {
  const globals = globalThis as unknown as RunnerState;
  if (typeof self?.test?.titlePath === 'function')
    return { title: self.test.titlePath().join(' '), file: self.test.file };
  const task = globals.__vitest_worker__ && (context?.task?.file ? context.task : globals.__vitest_worker__.current);
  if (task) return fromVitest(task);
  const jest = globals[JEST_STATE]?.state;
  const jestTitle = jest?.testPath && (jest.currentConcurrentTestName?.() ?? jest.currentTestName);
  if (jestTitle) return { title: jestTitle, file: jest.testPath };
  if (typeof context?.fullName === 'string')
    return { title: context.fullName.replaceAll(' > ', ' '), file: context.filePath };
  return typeof context?.title === 'string' ? { title: context.title } : undefined;
}

/** The places in the user's own files on the way to a call, innermost first, as `path:line:column`. */
export function callSites(callee: (...args: never[]) => unknown): string[] {
  const places = [
    ...stackAbove(callee, 30).matchAll(
      /^\s*at (?:async )?(?:.*? \()?((?:file:\/\/|\/|[a-z]:[/\\]).*?)(:\d+:\d+)\)?$/gim,
    ),
  ];
  const root = projectRoot();
  return places
    .map(([, path, position]) => (path!.startsWith('file:') ? fileURLToPath(path!) : path!) + position)
    .filter((site) => !/(^|[/\\])node_modules[/\\]/.test(relative(root, site)));
}

/** Where each derived name was first used. A retry or a rerun comes from the same place. */
const claims = new Map<string, string>();

/** The name for the test that is being called with `self` and `args`. `sites` is where `withCassette` was called. */
export function deriveName(self: unknown, args: unknown[], sites: string[]): string {
  const test = runningTest(self as RunnerState | undefined, args[0] as RunnerState | undefined);
  // ava does not tell a test its file. The outermost call is the test file's own, whatever helpers it went through.
  const file = test?.file ?? sites.at(-1)?.replace(/:\d+:\d+$/, '');
  if (!test || !file)
    throw new CassetteError(
      'ERR_CASSETTE_NAME',
      "withCassette can't tell which test is running. It knows ava, node:test, Vitest, Jest and Mocha. Give it a name: withCassette('users/ann', fn).",
    );
  const route = isAbsolute(file) ? relative(projectRoot(), file) : file;
  // A folder whose name ends in .test.js would be taken for a test file.
  const folders = route
    .replace(/\.(\w+)$/, '_$1')
    .split(/[/\\]/)
    .map((folder) => (folder === '..' ? '_up' : folder));
  const name = [...folders, test.title].map(portableSegment).join('/');
  const claim = claims.get(name) ?? sites.join();
  if (claim !== sites.join())
    throw new CassetteError(
      'ERR_CASSETTE_NAME',
      `Two tests in ${route} have the full title "${test.title}", and would share a cassette. Retitle one, or give withCassette a name.`,
    );
  claims.set(name, claim);
  return CASSETTE_FILE.test(name) ? `${name}.json` : name;
}
