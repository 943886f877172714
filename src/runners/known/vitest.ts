import type { Runner, RunningTest, TestCall } from '../runner';

/** A test, a group or a file. */
interface VitestTask {
  name: string;
  suite?: VitestTask;
  file?: { filepath: string };
  filepath?: string;
  concurrent?: boolean;
  result?: { state?: string; errors?: unknown[]; pending?: boolean };
}

function testOf(task: VitestTask): RunningTest {
  const titles: string[] = [];
  for (let step: VitestTask | undefined = task; step && !step.filepath; step = step.suite) titles.unshift(step.name);
  return { title: titles.filter(Boolean).join(' '), file: task.file?.filepath };
}

/** Vitest tells of the test in its first argument or, for the rows of `each`, in a global. */
function taskOf({ args }: TestCall): VitestTask | undefined {
  const worker = (globalThis as { __vitest_worker__?: { current?: VitestTask } }).__vitest_worker__;
  if (!worker) return undefined;
  const given = (args[0] as { task?: VitestTask } | undefined)?.task;
  return given?.file ? given : worker.current;
}

/** Vitest. */
export const vitest: Runner = {
  runningTest(call) {
    const task = taskOf(call);
    return task && testOf(task);
  },
  watch(call) {
    const task = taskOf(call)!;
    // The errors of an earlier try stay on the task.
    const earlierErrors = task.result?.errors?.length ?? 0;
    return () => {
      if (task.result?.pending) return 'skipped';
      return (task.result?.errors?.length ?? 0) > earlierErrors ? 'failed' : 'passed';
    };
  },
};
