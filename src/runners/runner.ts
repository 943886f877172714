/** What a runner tells of the running test. */
export interface RunningTest {
  /** Its title, after those of the groups around it. */
  title: string;
  file?: string;
}

/** How a runner called a test function. */
export interface TestCall {
  self: unknown;
  args: unknown[];
}

/** What has come of a test so far, where it has not thrown. */
export type Outcome = 'passed' | 'failed' | 'skipped';

/** What this package knows of one test runner. Each has a file in known/, and a line in its table. */
export interface Runner {
  /** The test that is being called, if this runner is the caller. */
  runningTest(call: TestCall): RunningTest | undefined;
  /** Whether the call's last argument, a function, is this runner's `done` callback. */
  passesDone?(call: TestCall): boolean;
  /** Starts to watch a test of this runner's, before it runs. Gives a function that tells its outcome. */
  watch(call: TestCall): () => Outcome;
}
