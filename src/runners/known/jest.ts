import { privateField } from '../../intercept/patches';
import type { Runner } from '../runner';

interface ExpectState {
  currentTestName?: string;
  currentConcurrentTestName?(): string | undefined;
  testPath?: string;
  /** Failed assertions that did not throw, as of snapshots. */
  suppressedErrors?: unknown[];
  assertionCalls?: number;
  expectedAssertionsNumber?: number | null;
  isExpectingAssertions?: boolean;
}

const MATCHERS = Symbol.for('$$jest-matchers-object');

function expectState(): ExpectState | undefined {
  return (globalThis as { [MATCHERS]?: { state?: ExpectState } })[MATCHERS]?.state;
}

/** jest-circus keeps its state under a symbol that is registered in one version, and not in another. */
function circusState(): { currentlyRunningTest?: { errors: unknown[]; concurrent?: boolean } | null } | undefined {
  return privateField(globalThis, 'JEST_STATE_SYMBOL');
}

function hasFailedQuietly(state: ExpectState): boolean {
  const { suppressedErrors = [], assertionCalls = 0, expectedAssertionsNumber, isExpectingAssertions } = state;
  if (suppressedErrors.length > 0 || (isExpectingAssertions && assertionCalls === 0)) return true;
  return typeof expectedAssertionsNumber === 'number' && expectedAssertionsNumber !== assertionCalls;
}

/** Jest tells of the test in the state of `expect`. */
export const jest: Runner = {
  runningTest() {
    const state = expectState();
    if (!state?.testPath) return undefined;
    const title = state.currentConcurrentTestName?.() ?? state.currentTestName;
    return title ? { title, file: state.testPath } : undefined;
  },
  watch() {
    const test = circusState()?.currentlyRunningTest;
    // Concurrent tests share these states, which then say nothing of any one of them.
    if (!test || test.concurrent) return () => 'passed';
    return () => (test.errors.length > 0 || hasFailedQuietly(expectState()!) ? 'failed' : 'passed');
  },
  passesDone: ({ args }) => process.env.JEST_WORKER_ID !== undefined && (args.at(-1) as () => void).name === 'done',
};
