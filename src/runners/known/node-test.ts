import { detachFromParent } from '../../children/join-parent';
import { isBuiltinLoaded } from '../../intercept/hooks/loaded';
import { hookError } from '../../intercept/hooks/tripwires';
import { AsyncResource, createHook, resolve, subscribe, unsubscribe } from '../../platform/builtins';
import { notifyNow } from '../../platform/notices';
import type { Method } from '../../platform/patches';
import { Attempts } from '../attempts';
import { Numbering } from '../numbering';
import { callUntilDone, type Done, type Outcome, type Runner, type RunningTest, type TestFunction } from '../runner';
import { beginSetUp } from '../set-up';
import { runInHookCassette, type TestCassette } from '../test-cassette';

interface NodeTestContext {
  fullName?: string;
  filePath?: string;
  diagnostic?: unknown;
  passed?: boolean;
  signal: AbortSignal;

  skip(message?: string): void;
  after(hook: () => Promise<void>, options: { timeout: number }): void;
  afterEach(hook: (subtest: NodeTestContext) => void): void;
}

/** Node's own object for a test, a suite or a hook. */
interface NodeTest {
  name: string;
  fn: TestFunction;
  parent: NodeTest | null;
  /** What a hook was declared in. */
  parentTest?: NodeTest;
  hookType?: 'before' | 'after' | 'beforeEach' | 'afterEach';
  loc?: { file?: string };
  subtests: NodeTest[];
  hooks?: Partial<Record<'after' | 'afterEach', unknown[]>>;
  plan?: unknown;
  skipped?: boolean;
  error?: unknown;
  signal: AbortSignal;
}

/** `t.skip()` returns as any call does, and leaves no trace on the context. */
function watchForSkip(context: NodeTestContext): () => boolean {
  let isSkipped = false;
  const { skip } = context;
  context.skip = (message) => {
    isSkipped = true;
    skip.call(context, message);
  };
  return () => isSkipped;
}

/** node:test tells of the test in its first argument. */
export const nodeTestRunner: Runner = {
  runningTest({ args }) {
    const context = args[0] as NodeTestContext | undefined;
    if (typeof context?.fullName !== 'string') return undefined;
    return { titles: context.fullName.split(' > '), file: context.filePath };
  },
  watch({ args }) {
    const context = args[0] as NodeTestContext;
    const isSkipped = watchForSkip(context);
    let hasFailedSubtest = false;
    context.afterEach((subtest) => {
      hasFailedSubtest ||= subtest.passed === false;
    });
    return () => {
      if (isSkipped()) return 'skipped';
      return hasFailedSubtest || context.signal.aborted ? 'failed' : 'passed';
    };
  },
  passesDone: ({ args }) =>
    args.length === 2 && typeof (args[0] as NodeTestContext | undefined)?.diagnostic === 'function',
};

const numbering = new Numbering();
/** How many of each group's tests have been numbered. */
const numbered = new WeakMap<NodeTest, number>();
const attempts = new Attempts<NodeTestContext>();
const ownHooks = new WeakSet<object>();
const testsBySignal = new WeakMap<AbortSignal, NodeTest>();

function titlesOf(test: NodeTest): string[] {
  return test.parent ? [...titlesOf(test.parent), test.name] : [];
}

/** Without isolation, Node leaves the first file's path as it was typed. */
function mainFile(): string | undefined {
  return process.argv[1] && resolve(process.argv[1]);
}

/** Without isolation, all files share one root, so a root hook belongs to the file that declares it. */
function fileOf(context: NodeTestContext, item: NodeTest): string | undefined {
  return context.filePath ?? item.loc?.file ?? mainFile();
}

/** Those that were declared beside it are numbered with it, so that it makes no difference whether they run. */
function testOf(test: NodeTest, file: string | undefined): RunningTest {
  const { subtests } = test.parent!;
  for (let at = numbered.get(test.parent!) ?? 0; at < subtests.length; at++) {
    numbering.add(subtests[at]!, titlesOf(subtests[at]!), file);
    numbered.set(test.parent!, at + 1);
  }
  return numbering.add(test, titlesOf(test), file);
}

/** A hook is shown a test's context, which keeps the test private. The two have one signal. */
function testBehind({ signal }: NodeTestContext, group: NodeTest | undefined): NodeTest | undefined {
  const index = (test: NodeTest): void => {
    testsBySignal.set(test.signal, test);
    test.subtests.forEach(index);
  };
  if (group && !testsBySignal.has(signal)) index(group);
  return testsBySignal.get(signal);
}

function outcomeOf(test: NodeTest): Outcome {
  if (test.skipped) return 'skipped';
  return test.error || test.subtests.some(({ error }) => error) ? 'failed' : 'passed';
}

function attemptAt(test: NodeTest, context: NodeTestContext): Promise<TestCassette> {
  // A test that is cut short gets no further. One that has ended in good order is closed by then.
  const endAsFailed = (): void => {
    if (attempts.get(context)) attempts.end(context, 'failed').catch(() => {});
  };
  if (!attempts.get(context)) context.signal.addEventListener('abort', endAsFailed, { once: true });
  return attempts.at(context, () => testOf(test, fileOf(context, test)));
}

async function runInAttempt(
  opening: Promise<TestCassette>,
  context: NodeTestContext,
  work: () => unknown,
): Promise<unknown> {
  const cassette = await opening;
  cassette.showIn(context);
  return cassette.runToEnd(work);
}

/** Whether nothing can follow a test's function that sends a request or fails it. */
function endsWithBody({ hooks, parent, subtests, plan }: NodeTest): boolean {
  return hooks?.after?.length === 0 && parent?.hooks?.afterEach?.length === 0 && subtests.length === 0 && !plan;
}

async function runBody(test: NodeTest, context: NodeTestContext, work: () => unknown): Promise<unknown> {
  const close = (): Promise<void> => attempts.end(context, outcomeOf(test));
  try {
    const result = await runInAttempt(attemptAt(test, context), context, work);
    // A hook costs more than all the rest, and Node keeps it to the end of the run.
    if (endsWithBody(test) && !context.signal.aborted) await close();
    return result;
  } finally {
    ownHooks.add(close);
    // Added now, it runs after every `afterEach`, and after the test's own `after`.
    if (attempts.get(context) && !context.signal.aborted) context.after(close, { timeout: Infinity });
  }
}

function runInCassette(item: NodeTest, context: NodeTestContext, work: () => unknown): Promise<unknown> {
  if (!item.hookType) return runBody(item, context, work);
  const test =
    item.hookType === 'beforeEach' && !attempts.get(context) ? testBehind(context, item.parentTest) : undefined;
  const attempt = test ? attemptAt(test, context) : attempts.get(context);
  if (attempt) return runInAttempt(attempt, context, work);
  const titles = [...(item.parentTest ? titlesOf(item.parentTest) : []), `(${item.hookType})`];
  return runInHookCassette(numbering.add(item, titles, fileOf(context, item)), work);
}

/** The function of a test or a hook, run in its cassette, with the same way of telling of its end. */
function wrapped(item: NodeTest, fn: TestFunction): TestFunction {
  return function (this: unknown, ...args: [NodeTestContext, Done?]) {
    const [context, done] = args;
    if (!done) return runInCassette(item, context, () => fn.apply(this, args));
    runInCassette(item, context, () => callUntilDone(fn, { self: this, args })).then(() => done(), done);
    return undefined;
  };
}

/** Node calls `testFn` in place of a test's function while a tracer listens. */
function isTestOrHook(item: NodeTest, fn: TestFunction): boolean {
  const isItsFunction = fn === item.fn || fn.name === 'testFn';
  const { name } = item.constructor;
  if (!isItsFunction || name === 'Suite' || !(item.parent || item.hookType)) return false;
  if (/^Test(Hook)?$/.test(name)) return true;
  if (name === 'FileTest' || !('subtests' in item)) return false;
  throw hookError('node:test', `it runs a ${name}, which is neither a test, a hook nor a suite.`);
}

/** The public channels on which Node tells of a request that goes live. */
const REQUEST_CHANNELS = ['http.client.request.start', 'undici:request:create'];

function failIfTestsRan(): void {
  const isFiltered = process.execArgv.some((flag) => /^--test-(?:only|name-pattern|skip-pattern)/.test(flag));
  if (isFiltered || !isBuiltinLoaded('test')) return;
  notifyNow(hookError('node:test', 'requests went live, and no test was given a cassette.').message);
  process.exitCode = 1;
}

function onStrayRequest(): void {
  process.off('exit', failIfTestsRan).on('exit', failIfTestsRan);
}

/** The hook has shown that it works. */
function stopWatchingForStrays(): void {
  for (const name of REQUEST_CHANNELS) unsubscribe(name, onStrayRequest);
  process.off('exit', failIfTestsRan);
}

function hookCalls(methods: { runInAsyncScope: Method }): void {
  const { runInAsyncScope } = methods;
  methods.runInAsyncScope = function (this: NodeTest, fn: Method, ...rest: unknown[]) {
    const needsCassette = isTestOrHook(this, fn) && !ownHooks.has(fn);
    if (needsCassette) stopWatchingForStrays();
    return runInAsyncScope.call(this, needsCassette ? wrapped(this, fn) : fn, ...rest);
  };
}

/** The prototype from which a resource has its `runInAsyncScope`. From Node 24, a test's class has its own. */
function ownerOfCalls(resource: object): { runInAsyncScope: Method } {
  const isOwner = Object.hasOwn(resource, 'runInAsyncScope');
  return isOwner ? (resource as { runInAsyncScope: Method }) : ownerOfCalls(Object.getPrototypeOf(resource));
}

/**
 * Gives every test a cassette, and every hook that runs once. Each is an `AsyncResource`, in whose scope Node calls its
 * function. A root hook would do less, and would make any child process that inherits the flag print a test report.
 */
export function setUpNodeTest(): void {
  beginSetUp(mainFile());
  for (const name of REQUEST_CHANNELS) subscribe(name, onStrayRequest);
  // Node exports no class for a test, so the first one that is made shows it.
  const watcher = createHook({
    init(_id, type, _trigger, resource) {
      if (type !== 'Test' || !(resource instanceof AsyncResource)) return;
      watcher.disable();
      // Not sooner, since a test's own children inherit the flag that loads this set-up.
      detachFromParent();
      hookCalls(ownerOfCalls(resource));
    },
  }).enable();
}
