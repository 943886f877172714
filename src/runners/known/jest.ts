import { types } from '../../platform/builtins';
import { privateField } from '../../platform/patches';
import { nodeRequire, OTHER_RUNTIME } from '../../platform/realm';
import { type Numbering, numberingOf } from '../numbering';
import {
  callUntilDone,
  type Done,
  type Runner,
  type RunningTest,
  type TestFunction,
  unsupportedRunner,
} from '../runner';
import { beginSetUp } from '../set-up';
import { runInHookCassette, TestCassette } from '../test-cassette';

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

interface Hook {
  type: 'beforeAll' | 'afterAll' | 'beforeEach' | 'afterEach';
  fn: TestFunction;
  parent: Block;
  timeout?: number;
  asyncError: Error;
}

interface Test {
  name: string;
  fn: TestFunction;
  parent: Block;
  errors: unknown[];
  concurrent?: boolean;
}

/** A `describe`, or the whole file. */
interface Block {
  name: string;
  parent?: Block;
  hooks: Hook[];
  children: (Block | Test)[];
}

interface CircusState {
  rootDescribeBlock: Block;
  currentlyRunningTest?: Test | null;
}

/** A save may wait for a lock, and the user's own limit on tests is not meant for that. */
const HOOK_TIMEOUT = 10 * 60 * 1000;

const MATCHERS = Symbol.for('$$jest-matchers-object');

/** `bun test` has the same state, behind its own `expect`. Outside a test run, that throws. */
function bunsExpectState(): ExpectState | undefined {
  try {
    return nodeRequire(process.execPath)('bun:test').expect.getState();
  } catch {
    return undefined;
  }
}

function expectState(): ExpectState | undefined {
  if (OTHER_RUNTIME === 'Bun') return bunsExpectState();
  return (globalThis as { [MATCHERS]?: { state?: ExpectState } })[MATCHERS]?.state;
}

/** jest-circus keeps its state under a symbol that is registered in one version, and not in another. */
function circusState(): CircusState | undefined {
  return privateField(globalThis, 'JEST_STATE_SYMBOL');
}

function titlesOf(item: Block | Test): string[] {
  return item.parent ? [...titlesOf(item.parent), item.name] : [];
}

function* itemsIn(block: Block): Generator<Block | Test> {
  yield block;
  for (const child of block.children) yield* 'children' in child ? itemsIn(child) : [child];
}

function runsOnce({ type }: Hook): boolean {
  return type === 'beforeAll' || type === 'afterAll';
}

function numberingOfFile(root: Block): Numbering {
  const file = expectState()?.testPath;
  return numberingOf(root, (empty) => {
    for (const item of itemsIn(root)) {
      if (!('children' in item)) empty.add(item, titlesOf(item), file);
      else for (const hook of item.hooks.filter(runsOnce)) empty.add(hook, [...titlesOf(item), `(${hook.type})`], file);
    }
  });
}

function hasFailedQuietly(state: ExpectState): boolean {
  const { suppressedErrors = [], assertionCalls = 0, expectedAssertionsNumber, isExpectingAssertions } = state;
  if (suppressedErrors.length > 0 || (isExpectingAssertions && assertionCalls === 0)) return true;
  return typeof expectedAssertionsNumber === 'number' && expectedAssertionsNumber !== assertionCalls;
}

/** Jest and `bun test` tell of the test in the state of `expect`. */
export const jestRunner: Runner = {
  runningTest() {
    const state = expectState();
    if (!state?.testPath) return undefined;
    const title = state.currentConcurrentTestName?.() ?? state.currentTestName;
    if (!title) return undefined;
    const { currentlyRunningTest: test, rootDescribeBlock: root } = circusState() ?? {};
    const isCertain = test && !test.concurrent && titlesOf(test).join(' ') === title;
    return (isCertain && numberingOfFile(root!).get(test)) || { titles: [title], file: state.testPath };
  },
  watch() {
    const test = circusState()?.currentlyRunningTest;
    // Concurrent tests share these states, which then say nothing of any one of them.
    if (!test || test.concurrent) return () => 'passed';
    return () => (test.errors.length > 0 || hasFailedQuietly(expectState()!) ? 'failed' : 'passed');
  },
  passesDone: ({ args }) =>
    OTHER_RUNTIME === 'Bun'
      ? expectState()?.currentTestName !== undefined
      : process.env.JEST_WORKER_ID !== undefined && (args.at(-1) as () => void).name === 'done',
};

/** Has `around` make each call of a test's or a hook's function, and keeps the way in which Jest is told of its end. */
function wrap(item: Test | Hook, around: (work: () => unknown) => Promise<unknown>): void {
  const { fn } = item;
  // Jest steps through a generator itself. Its requests reach the running test as any without a context do.
  if (types.isGeneratorFunction(fn)) return;
  function promising(this: unknown): Promise<unknown> {
    return around(() => fn.call(this));
  }
  function callingBack(this: unknown, done: Done): void {
    around(() => callUntilDone(fn, { self: this, args: [done] })).then(() => done(), done);
  }
  item.fn = fn.length > 0 ? callingBack : promising;
}

class JestFile {
  private readonly ownHooks = new Set<Hook>();
  /** The cassette of the running test, unless that is concurrent. */
  private current?: TestCassette;

  constructor(private readonly state: CircusState) {}

  /** Adds a hook to the whole file, before its others or after them. */
  addHook(type: Hook['type'], fn: () => unknown): void {
    const root = this.state.rootDescribeBlock;
    const hook: Hook = { type, fn, parent: root, timeout: HOOK_TIMEOUT, asyncError: new Error() };
    this.ownHooks.add(hook);
    if (type.startsWith('before')) root.hooks.unshift(hook);
    else root.hooks.push(hook);
  }

  /** Wraps all that the file has declared. */
  prepare(): void {
    const root = this.state.rootDescribeBlock;
    root.hooks = root.hooks.filter((hook) => !this.ownHooks.has(hook));
    const numbering = numberingOfFile(root);
    const inCurrent = async (work: () => unknown): Promise<unknown> =>
      this.current ? this.current.runToEnd(work) : work();
    for (const item of itemsIn(root)) {
      if ('children' in item) {
        for (const hook of item.hooks) {
          wrap(hook, runsOnce(hook) ? (work) => runInHookCassette(numbering.get(hook)!, work) : inCurrent);
        }
      } else if (item.concurrent) wrap(item, (work) => this.runConcurrent(item, numbering.get(item)!, work));
      else wrap(item, inCurrent);
    }
    this.addHook('beforeEach', () => this.open(numbering));
    this.addHook('afterEach', () => this.close());
  }

  private async open(numbering: Numbering): Promise<void> {
    this.current = await TestCassette.open(numbering.get(this.state.currentlyRunningTest!)!);
  }

  private async close(): Promise<void> {
    const cassette = this.current;
    this.current = undefined;
    const hasFailed = this.state.currentlyRunningTest!.errors.length > 0 || hasFailedQuietly(expectState()!);
    await cassette?.close(hasFailed ? 'failed' : 'passed');
  }

  /** Jest runs no `beforeEach` or `afterEach` around a concurrent test. */
  private async runConcurrent(test: Test, running: RunningTest, work: () => unknown): Promise<void> {
    const cassette = await TestCassette.open(running);
    try {
      await cassette.runToEnd(work);
    } finally {
      await cassette.close(test.errors.length > 0 ? 'failed' : 'passed');
    }
  }
}

/** Gives every test of the file that is about to be loaded a cassette, and every hook that runs once. */
export function setUpJest(): void {
  const state = circusState();
  if (!state?.rootDescribeBlock || !expectState()?.testPath) {
    throw unsupportedRunner('jest', 'Jest 29 or 30 with its default runner, and a place in setupFilesAfterEnv');
  }
  // It lasts until the next file's, so that a timer which outlives this file does not go live.
  beginSetUp(expectState()!.testPath, 'jest');
  const file = new JestFile(state);
  file.addHook('beforeAll', () => file.prepare());
}
