import type { Runner, RunningTest } from '../runner';

/** A test, a group or a file. */
interface VitestTask {
  name: string;
  suite?: VitestTask;
  file?: { filepath: string };
  filepath?: string;
}

function testOf(task: VitestTask): RunningTest {
  const titles: string[] = [];
  for (let step: VitestTask | undefined = task; step && !step.filepath; step = step.suite) titles.unshift(step.name);
  return { title: titles.filter(Boolean).join(' '), file: task.file?.filepath };
}

/** Vitest tells of the test in its first argument or, for the rows of `each`, in a global. */
export const vitest: Runner = {
  runningTest({ args }) {
    const worker = (globalThis as { __vitest_worker__?: { current?: VitestTask } }).__vitest_worker__;
    if (!worker) return undefined;
    const given = (args[0] as { task?: VitestTask } | undefined)?.task;
    const task = given?.file ? given : worker.current;
    return task && testOf(task);
  },
};
