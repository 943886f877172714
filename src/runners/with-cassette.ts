import { CassetteScope, load, type Loaded } from '../cassette/cassette-scope';
import { checkOptions } from '../cassette/config/check-options';
import type { CassetteOptions } from '../cassette/config/options';
import { resolveSettings } from '../cassette/config/settings';
import { CassetteError } from '../errors';
import { runInScope } from '../intercept/lifecycle';
import { optionsAndCallback } from '../options/arguments';
import { aFunction } from '../options/check';
import { sitesAbove } from '../platform/stack';
import { isUsersFile } from '../project/caller';
import { displayPath } from '../project/names';
import { passesDone, watchTest } from './known';
import { runningTest } from './known/index';
import { Numbering } from './numbering';
import { callUntilDone, type Done, type TestCall, type TestFunction } from './runner';
import { TestCassette } from './test-cassette';
import { cassetteOf, type TestInFile } from './test-name';

// Which test a function that `withCassette` wrapped is being called for.

/** The places in the user's own files on the way to a call, innermost first, as `path:line:column`. */
function callSites(callee: (...args: never[]) => unknown): string[] {
  const sites = sitesAbove(callee, 30).filter(({ file }) => isUsersFile(file));
  return sites.map(({ file, line, column }) => `${file}:${line}:${column}`);
}

/** The outermost call is the test file's own, whatever helpers it went through. */
export function fileOf(sites: string[]): string | undefined {
  return sites.at(-1)?.replace(/:\d+:\d+$/, '');
}

/** Where each title was first used. A row, a retry or a rerun comes from the same place. */
const claims = new Map<string, string>();
/** For the runners that show a test nothing of the others. */
const inOrderOfCalls = new Numbering();

/** The test that is being called. `sites` is where `withCassette` was called. */
export function identify(call: TestCall, sites: string[]): TestInFile {
  const test = runningTest(call);
  const file = test?.file ?? fileOf(sites);
  if (!test || !file) {
    throw new CassetteError(
      'ERR_CASSETTE_NAME',
      "withCassette can't tell which test is running. It knows ava, node:test, Vitest, Jest, Mocha and bun test. " +
        "Give it a name: withCassette('users/ann', fn).",
    );
  }
  const title = test.titles.join(' ');
  const key = `${file}\n${title}`;
  if ((claims.get(key) ?? sites.join()) !== sites.join()) {
    throw new CassetteError(
      'ERR_CASSETTE_NAME',
      `Two tests in ${displayPath(file)} have the full title "${title}", and would share a cassette. ` +
        'Retitle one, or give withCassette a name.',
    );
  }
  claims.set(key, sites.join());
  return { ...test, file, number: test.number ?? inOrderOfCalls.add(call, test.titles, file).number };
}

interface Wrapping {
  name: string | undefined;
  options: CassetteOptions;
  sites: string[];
}

function loadFor({ name, options, sites }: Wrapping, call: TestCall): Promise<Loaded> {
  if (name !== undefined) {
    const settings = resolveSettings(options, fileOf(sites));
    return load({ name }, settings);
  }
  const test = identify(call, sites);
  const settings = resolveSettings(options, test.file);
  return load(cassetteOf(test, settings, false), settings);
}

/** Runs a test in a cassette, which saves nothing if the runner has marked the test failed or skipped. */
async function runTest(wrapping: Wrapping, call: TestCall, body: () => unknown): Promise<unknown> {
  // A runner's set-up has opened the very cassette that this test would be named for.
  const automatic = wrapping.name === undefined ? TestCassette.current() : undefined;
  if (automatic) {
    await automatic.setOptions(wrapping.options);
    return automatic.runToEnd(body);
  }
  const outcome = watchTest(call);
  const scope = new CassetteScope(await loadFor(wrapping, call));
  return runInScope(scope, async () => {
    try {
      return await body();
    } finally {
      if (outcome() !== 'passed') scope.withhold(outcome() === 'failed' ? 'failed' : 'discarded');
    }
  });
}

/**
 * Wraps a test function in a cassette that is named for the test's file and full title.
 * @example
 * test('finds a user', withCassette(async () => { await client.getUser('ann'); }));
 */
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
  const wrapping = { name, options, sites: callSites(withCassette) };

  function wrapped(this: unknown, ...args: unknown[]): unknown {
    const call = { self: this, args };
    const run = (body: () => unknown): Promise<unknown> => runTest(wrapping, call, body);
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
