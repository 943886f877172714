import { CassetteError } from '../errors';

export interface RunningTest {
  /** The titles of the groups around it, and then its own. */
  titles: string[];
  file?: string;
  /** Its place, from 1, among the file's tests with the same full title, where the runner shows them all. */
  number?: number;
  /** The runner's project, where one test runs in several. */
  project?: string;
}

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

export function unsupportedRunner(entry: string, needs: string): CassetteError {
  return new CassetteError(
    'ERR_CASSETTE_RUNNER',
    `cassette-deck/${entry} needs ${needs}. Or else wrap each test in withCassette.`,
  );
}

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- lets the runner's own type flow into the function
export type TestFunction = (this: any, ...args: any[]) => unknown;

export type Done = (error?: unknown) => void;

/** Calls a test that takes `done`, and settles when it is done. */
export function callUntilDone(testFn: TestFunction, { self, args }: TestCall): Promise<void> {
  return new Promise((resolve, reject) => {
    const done: Done = (error) => (error ? reject(error) : resolve());
    const result = testFn.call(self, ...args.slice(0, -1), done);
    Promise.resolve(result).catch(reject);
  });
}
