import { optionsAndCallback } from '../options/arguments';
import { aFunction } from '../options/check';
import { type CassetteOptions, checkOptions } from './options';
import { callSites, deriveName } from './test-name';
import { useCassette } from './use-cassette';

/** Any test function. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- lets the runner's own type flow into the function
export type TestFunction = (this: any, ...args: any[]) => unknown;

type Done = (error?: unknown) => void;

/** The runner's `done` callback, if the test takes one. A runner refuses a test that also returns a promise. */
function doneOf(self: unknown, args: unknown[]): Done | undefined {
  const last = args.at(-1);
  if (typeof last !== 'function') return undefined;
  const isJest = process.env.JEST_WORKER_ID !== undefined && last.name === 'done';
  const isMocha = args.length === 1 && typeof (self as { runnable?: unknown } | undefined)?.runnable === 'function';
  const isNodeTest =
    args.length === 2 && typeof (args[0] as { diagnostic?: unknown } | undefined)?.diagnostic === 'function';
  return isJest || isMocha || isNodeTest ? (last as Done) : undefined;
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
    const run = async (body: () => unknown): Promise<unknown> =>
      useCassette(name ?? deriveName(this, args, sites), options, body);
    const done = testFn.length >= args.length ? doneOf(this, args) : undefined;
    if (!done) return run(() => testFn.apply(this, args));
    const finished = run(
      () =>
        new Promise<void>((resolve, reject) => {
          const result = testFn.call(this, ...args.slice(0, -1), (error?: unknown) =>
            error ? reject(error) : resolve(),
          );
          Promise.resolve(result).catch(reject);
        }),
    );
    return void finished.then(() => done(), done);
  }
  // Runners read the length to tell whether a test takes `done`, and Vitest reads the source to find its fixtures.
  return Object.defineProperties(wrapped, {
    length: { value: testFn.length },
    name: { value: testFn.name },
    toString: { value: () => testFn.toString() },
  });
}
