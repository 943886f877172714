import type { Runner } from '../runner';

interface ExpectState {
  currentTestName?: string;
  currentConcurrentTestName?(): string | undefined;
  testPath?: string;
}

const MATCHERS = Symbol.for('$$jest-matchers-object');

/** Jest tells of the test in the state of `expect`. */
export const jest: Runner = {
  runningTest() {
    const state = (globalThis as { [MATCHERS]?: { state?: ExpectState } })[MATCHERS]?.state;
    if (!state?.testPath) return undefined;
    const title = state.currentConcurrentTestName?.() ?? state.currentTestName;
    return title ? { title, file: state.testPath } : undefined;
  },
  passesDone: ({ args }) => process.env.JEST_WORKER_ID !== undefined && (args.at(-1) as () => void).name === 'done',
};
