import { CassetteScope } from '../cassette/cassette-scope';
import { open } from '../cassette/open';
import { type CassetteOptions, checkOptions, resolveSettings } from '../cassette/options';
import { runInScope } from '../intercept/lifecycle';
import { optionsAndCallback } from '../options/arguments';
import { aFunction } from '../options/check';
import { passesDone, watchTest } from './known';
import type { TestCall } from './runner';
import { callSites, deriveName } from './test-name';

/** Any test function. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- lets the runner's own type flow into the function
export type TestFunction = (this: any, ...args: any[]) => unknown;

type Done = (error?: unknown) => void;

/** Calls a test that takes `done`, and settles when it is done. */
function callUntilDone(testFn: TestFunction, { self, args }: TestCall): Promise<void> {
  return new Promise((resolve, reject) => {
    const done: Done = (error) => (error ? reject(error) : resolve());
    const result = testFn.call(self, ...args.slice(0, -1), done);
    Promise.resolve(result).catch(reject);
  });
}

/** Runs a test in a cassette, which saves nothing if the runner has marked the test failed or skipped. */
async function runTest(name: string, options: CassetteOptions, call: TestCall, body: () => unknown): Promise<unknown> {
  const outcome = watchTest(call);
  const scope = new CassetteScope(await open(name, resolveSettings(options)));
  return runInScope(scope, async () => {
    try {
      return await body();
    } finally {
      if (outcome() !== 'passed') scope.withhold(outcome() === 'failed' ? 'failed' : 'discarded');
    }
  });
}

/** Wraps a test function in a cassette that is named for the test's file and full title. */
export function withCassette<F extends TestFunction>(testFn: F): F;
/** Wraps a test function in a cassette, with a name or with options. */
export function withCassette<F extends TestFunction>(nameOrOptions: string | CassetteOptions | undefined, testFn: F): F;
/** Wraps a test function in a cassette, with a name and options. */
export function withCassette<F extends TestFunction>(
  name: string | undefined,
  options: CassetteOptions | undefined,
  testFn: F,
): F;
export function withCassette(...given: unknown[]): TestFunction {
  const hasName = typeof given[0] === 'string' || given.length === 3;
  const name = hasName ? (given[0] as string | undefined) : undefined;
  const [options, callback] = optionsAndCallback<CassetteOptions, never>(given.slice(hasName ? 1 : 0), 'withCassette');
  aFunction(callback, 'The test function of withCassette');
  checkOptions(options, 'options');
  const testFn = callback as TestFunction;
  const sites = name === undefined ? callSites(withCassette) : [];

  function wrapped(this: unknown, ...args: unknown[]): unknown {
    const call = { self: this, args };
    const run = async (body: () => unknown): Promise<unknown> =>
      runTest(name ?? deriveName(call, sites), options, call, body);
    const takesDone = testFn.length >= args.length && passesDone(call);
    if (!takesDone) return run(() => testFn.apply(this, args));
    // A runner refuses a test that takes `done` and also returns a promise.
    const done = args.at(-1) as Done;
    run(() => callUntilDone(testFn, call)).then(() => done(), done);
    return undefined;
  }
  // Runners read the length to tell whether a test takes `done`, and Vitest reads the source to find its fixtures.
  return Object.defineProperties(wrapped, {
    length: { value: testFn.length },
    name: { value: testFn.name },
    toString: { value: () => testFn.toString() },
  });
}
