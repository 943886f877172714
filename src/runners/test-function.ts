import type { TestCall } from './runner';

/** Any test function. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- lets the runner's own type flow into the function
export type TestFunction = (this: any, ...args: any[]) => unknown;

/** A runner's `done` callback. */
export type Done = (error?: unknown) => void;

/** Calls a test that takes `done`, and settles when it is done. */
export function callUntilDone(testFn: TestFunction, { self, args }: TestCall): Promise<void> {
  return new Promise((resolve, reject) => {
    const done: Done = (error) => (error ? reject(error) : resolve());
    const result = testFn.call(self, ...args.slice(0, -1), done);
    Promise.resolve(result).catch(reject);
  });
}
