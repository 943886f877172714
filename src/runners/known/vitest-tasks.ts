// What Vitest tells of a test, a group or a file.
import type { CassetteOptions } from '../../cassette/config/options';
import { layered } from '../../cassette/config/settings';
import { basename } from '../../platform/builtins';
import { manifestIn, projectOf } from '../../project/project';
import { numberingOf } from '../numbering';
import type { Outcome, RunningTest } from '../runner';
import { TestCassette } from '../test-cassette';

export interface Task {
  name: string;
  suite?: Task;
  file?: Task;
  filepath?: string;
  projectName?: string;
  tasks?: Task[];
  meta?: { cassette?: CassetteOptions | false };
  result?: { state?: string; errors?: unknown[]; pending?: boolean };
}

export interface TestContext {
  task: Task;
  signal: AbortSignal;
  onTestFinished(hook: () => unknown, timeout: number): void;
}

interface Worker {
  current?: Task;
  filepath?: string;
  config?: { sequence?: { hooks?: string } };
}

export function vitestWorker(): Worker | undefined {
  return (globalThis as { __vitest_worker__?: Worker }).__vitest_worker__;
}

export function* tasksIn(task: Task): Generator<Task> {
  yield task;
  for (const child of task.tasks ?? []) yield* tasksIn(child);
}

function titlesOfTask(task: Task): string[] {
  const titles: string[] = [];
  for (let step: Task | undefined = task; step && !step.filepath; step = step.suite) titles.unshift(step.name);
  return [...titles.filter(Boolean), ...(task.tasks ? ['(hooks)'] : [])];
}

/** Vitest names a workspace's projects for their packages. A run inside a package must find the same cassettes. */
function ownProjectName({ projectName, filepath }: Task): string | undefined {
  if (!projectName) return undefined;
  const { root } = projectOf(filepath);
  return projectName === basename(root) || projectName === manifestIn(root)?.name ? undefined : projectName;
}

/** What names a task's cassette. For a group, that is the cassette of its hooks. */
export function testOfTask(task: Task): RunningTest {
  const file = task.file ?? task;
  const numbering = numberingOf(file, (empty) => {
    const project = ownProjectName(file);
    for (const each of tasksIn(file)) {
      const test = empty.add(each, titlesOfTask(each), file.filepath);
      if (project) empty.set(each, { ...test, project });
    }
  });
  return numbering.add(task, titlesOfTask(task), file.filepath);
}

/** Starts to watch one try of a task. Gives a function that tells its outcome. */
export function watchTask(task: Task): () => Outcome {
  // The errors of an earlier try stay on the task.
  const earlierErrors = task.result?.errors?.length ?? 0;
  return () => {
    if (task.result?.pending || task.result?.state === 'skip') return 'skipped';
    return (task.result?.errors?.length ?? 0) > earlierErrors ? 'failed' : 'passed';
  };
}

/** The `meta.cassette` of the groups around a task, and then its own. */
function optionsOfTask(task: Task | undefined): CassetteOptions {
  if (!task) return {};
  const own = task.meta?.cassette ?? {};
  return layered(optionsOfTask(task.suite), own === false ? { mode: 'off' } : own);
}

/** A cassette that is open for a task, and the way to close it once the task has ended. */
export interface TaskCassette {
  cassette: TestCassette;
  close(): Promise<void>;
}

/** Opens the cassette of a group's hooks or, given its context, of one try of a test. */
export async function openForTask(task: Task, context?: TestContext): Promise<TaskCassette> {
  const outcome = watchTask(task);
  const cassette = await TestCassette.open(testOfTask(task), context !== undefined, optionsOfTask(task));
  if (context) cassette.showIn(context);
  // The signal of a try that timed out stays aborted for the next.
  const close = (): Promise<void> =>
    cassette.close(context?.signal.aborted && outcome() === 'failed' ? 'timed out' : outcome());
  return { cassette, close };
}

/** A save may wait for a lock, and the user's own limit on hooks is not meant for that. */
export const VITEST_HOOK_TIMEOUT = 10 * 60 * 1000;

/** Vitest reads a hook's source for the fixtures that it names, and refuses a context that is not taken apart. */
export function withoutFixtures<T extends object>(hook: T, source: string): T {
  return Object.assign(hook, { toString: () => source });
}

/** A hook. Those around each test get its context. */
export type VitestHook = (context: TestContext, ...rest: unknown[]) => unknown;

/** Makes hooks, and any cleanups that they give, run in a cassette. Vitest keeps a hook's timeout on it. */
export function coverHooks(hooks: VitestHook[], cassetteFor: (context: TestContext) => TestCassette | undefined): void {
  const covered = hooks.map((hook) => {
    const wrapped: VitestHook = async (context, ...rest) => {
      const run = (work: () => unknown): unknown => cassetteFor(context)?.runToEnd(work) ?? work();
      const cleanup = await run(() => hook(context, ...rest));
      return typeof cleanup === 'function' ? () => run(cleanup as () => unknown) : undefined;
    };
    return Object.assign(wrapped, hook);
  });
  hooks.splice(0, hooks.length, ...covered);
}
