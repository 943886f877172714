import { hookError } from '../../intercept/hooks/tripwires';
import { nextTick } from '../../platform/clock';
import { realpathSync } from '../../platform/fs';
import type { Method } from '../../platform/patches';
import { nodeRequire } from '../../platform/realm';
import type { Thrown } from '../../scope/failures';
import { type Numbering, numberingOf } from '../numbering';
import {
  type Done,
  type Outcome,
  type Runner,
  type RunningTest,
  type TestFunction,
  unsupportedRunner,
} from '../runner';
import { beginSetUp } from '../set-up';
import { TestCassette } from '../test-cassette';

interface Suite {
  parent?: Suite;
  suites: Suite[];
  tests: Runnable[];
  titlePath(): string[];
  _beforeAll: Runnable[];
  _afterAll: Runnable[];
  _afterEach: Runnable[];
}

/** A test or a hook. */
interface Runnable {
  type: 'test' | 'hook';
  parent: Suite;
  ctx: MochaContext;
  fn?: TestFunction;
  file?: string;
  state?: string;
  pending?: boolean;
  timedOut?: boolean;
  titlePath(): string[];
  /** The test that this one is a retry of. */
  retriedTest?(): Runnable | undefined;
  /** Called on a hook, it fails the hook's test and lets the run go on. */
  error(error: unknown): void;
  run(done: Done): void;
}

interface MochaContext {
  test?: Runnable;
  currentTest?: Runnable;

  runnable?: unknown;
  timeout(milliseconds: number): void;
}

function rootOf(suite: Suite): Suite {
  return suite.parent ? rootOf(suite.parent) : suite;
}

/** The file of each hook that stands at the top of one. Mocha hangs those on its root, which has no file. */
const hookFiles = new WeakMap<object, string>();

/** Mocha's suites tell, by public events, which file is being loaded and of each hook that it declares. */
function watchHookFiles(): void {
  let Suite: { prototype: { emit: Method } };
  try {
    Suite = nodeRequire(realpathSync(process.argv[1]!))('mocha').Suite;
  } catch {
    // Such hooks are then numbered across all files.
    return;
  }
  const { emit } = Suite.prototype;
  let loading: string | undefined;
  Suite.prototype.emit = function (this: object, event: string, ...args: [object, string]) {
    if (event === 'pre-require') loading = args[1];
    else if (event === 'post-require') loading = undefined;
    else if (loading && (event === 'beforeAll' || event === 'afterAll')) hookFiles.set(args[0], loading);
    return emit.call(this, event, ...args);
  };
}

function addHook(hook: Runnable, titles: string[], numbering: Numbering): void {
  numbering.add(hook, titles, hook.file || hookFiles.get(hook));
}

function addAll(suite: Suite, numbering: Numbering): void {
  for (const test of suite.tests) numbering.add(test, test.titlePath(), test.file);
  for (const hook of suite._beforeAll) addHook(hook, [...suite.titlePath(), '(before)'], numbering);
  for (const hook of suite._afterAll) addHook(hook, [...suite.titlePath(), '(after)'], numbering);
  for (const child of suite.suites) addAll(child, numbering);
}

function testOf(runnable: Runnable): RunningTest {
  const root = rootOf(runnable.parent);
  const original = runnable.retriedTest?.() ?? runnable;
  return numberingOf(root, (empty) => addAll(root, empty)).add(original, original.titlePath(), original.file);
}

function outcomeOf(test: Runnable): Outcome {
  if (test.pending) return 'skipped';
  return test.timedOut || test.state === 'failed' ? 'failed' : 'passed';
}

/** Mocha tells of the test in `this`. */
export const mochaRunner: Runner = {
  runningTest({ self }) {
    const test = (self as MochaContext | undefined)?.test;
    return typeof test?.titlePath === 'function' ? testOf(test) : undefined;
  },
  watch({ self }) {
    const test = (self as MochaContext).test!;
    return () => outcomeOf(test);
  },
  passesDone: ({ self, args }) =>
    args.length === 1 && typeof (self as MochaContext | undefined)?.runnable === 'function',
};

/** The test that is running, from before its first hook until after its last. */
interface Attempt {
  test: Runnable;
  cassette: TestCassette;
  /** An error of the cassette's that a hook met. A hook that fails would end its whole group, so the test gets it. */
  carried?: Thrown;
}

const wrappedPrototypes = new WeakSet<object>();
let attempt: Attempt | undefined;

/** A test's or a hook's function, which also ends when `stopped` rejects. It tells of its end in the same way. */
function stoppable(fn: TestFunction, stopped: Promise<never>): TestFunction {
  return function (this: MochaContext, done?: Done) {
    if (!done) {
      const result = fn.call(this) as PromiseLike<unknown> | undefined;
      return typeof result?.then === 'function' ? Promise.race([result, stopped]) : result;
    }
    let isStopped = false;
    stopped.catch((error: unknown) => {
      isStopped = true;
      done(error);
    });
    return fn.call(this, (error: unknown) => void (isStopped || done(error)));
  };
}

/** Runs a test or a hook as Mocha does, and gives what it failed with. */
function runPlainly(runnable: Runnable, run: Runnable['run'], cassette: TestCassette): Promise<Thrown | undefined> {
  const { fn } = runnable;
  const call = cassette.beginCall();
  cassette.showIn(runnable.ctx);
  const ending = new Promise<Thrown | undefined>((resolve) => {
    if (typeof fn === 'function') runnable.fn = stoppable(fn, call.stopped);
    try {
      call.run(() => run.call(runnable, (error) => resolve(error ? { error } : undefined)));
    } finally {
      runnable.fn = fn;
    }
  });
  return ending.finally(() => call.end());
}

async function endAttempt(outcome: Outcome): Promise<void> {
  const ended = attempt;
  attempt = undefined;
  if (!ended) return;
  await ended.cassette.close(ended.test.timedOut ? 'timed out' : outcome);
  if (ended.carried) throw ended.carried.error;
}

async function attemptAt(test: Runnable): Promise<Attempt> {
  if (attempt?.test === test) return attempt;
  // A hook that failed has kept the last one from being ended, and Mocha has reported that.
  await endAttempt('failed').catch(() => {});
  attempt = { test, cassette: await TestCassette.open(testOf(test)) };
  return attempt;
}

async function runOnceHook(hook: Runnable, run: Runnable['run']): Promise<Thrown | undefined> {
  const cassette = await TestCassette.open(testOf(hook), false);
  const failure = cassette.takeFailure(await runPlainly(hook, run, cassette));
  await cassette.close(hook.timedOut ? 'timed out' : outcomeOf(hook));
  return failure;
}

async function runEachHook(hook: Runnable, run: Runnable['run']): Promise<Thrown | undefined> {
  const current = await attemptAt(hook.ctx.currentTest!);
  const failure = current.cassette.takeFailure(await runPlainly(hook, run, current.cassette));
  if (!failure || !current.cassette.failure) return failure;
  current.carried ??= failure;
  return undefined;
}

async function runTest(test: Runnable, run: Runnable['run']): Promise<Thrown | undefined> {
  const current = await attemptAt(test);
  const { carried, cassette } = current;
  current.carried = undefined;
  return carried ?? cassette.takeFailure(await runPlainly(test, run, cassette));
}

function runInCassette(runnable: Runnable, run: Runnable['run']): Promise<Thrown | undefined> {
  if (runnable.type === 'test') return runTest(runnable, run);
  const { _beforeAll: before, _afterAll: after } = runnable.parent;
  return before.includes(runnable) || after.includes(runnable)
    ? runOnceHook(runnable, run)
    : runEachHook(runnable, run);
}

function isOwnHook({ fn }: Runnable): boolean {
  return fn === beforeAll || fn === afterEach;
}

/** Tests and hooks have one `run`, on a class that only the running Mocha can show. */
function wrapRun(hook: Runnable): void {
  const prototype: Runnable = Object.getPrototypeOf(Object.getPrototypeOf(hook));
  if (wrappedPrototypes.has(prototype)) return;
  if (!Object.hasOwn(prototype, 'run')) throw unsupportedRunner('mocha', 'Mocha 9 or later. Upgrade it');
  wrappedPrototypes.add(prototype);
  const { run } = prototype;
  prototype.run = function (this: Runnable, done: Done): void {
    if (isOwnHook(this) || (this.type === 'test' && this.pending)) return run.call(this, done);
    // An error that Mocha's own code throws from `done` must not become a rejection.
    const finish = (error?: unknown): void => nextTick(() => done(error));
    runInCassette(this, run).then((failure) => finish(failure?.error), finish);
  };
}

async function afterEach(this: MochaContext): Promise<void> {
  this.timeout(0);
  const hook = this.test!;
  await endAttempt(outcomeOf(this.currentTest!)).catch((error: unknown) => hook.error(error));
}

/** It runs before any other hook, once every file has been loaded. */
function beforeAll(this: MochaContext): void {
  const root = this.test!.parent;
  if (![root._beforeAll, root._afterAll, root._afterEach].every(Array.isArray)) {
    throw hookError('Mocha', 'a suite has no lists of hooks.');
  }
  const at = root._afterEach.findIndex(isOwnHook);
  const [last] = root._afterEach.splice(at, 1);
  root._afterEach.push(last!);
  wrapRun(this.test!);
}

/** Gives every test a cassette, and every hook that runs once. Gives the root hooks for Mocha. */
export function setUpMocha(): Record<string, unknown> {
  beginSetUp(undefined, 'mocha');
  watchHookFiles();
  return { beforeAll, afterEach };
}
