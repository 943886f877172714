// Vitest 3.2 and 4.0 have no hooks that go around a test, so each function is wrapped before its file runs.
import { hookError } from '../../intercept/hooks/tripwires';
import type { Method } from '../../platform/patches';
import { unsupportedRunner } from '../runner';
import { beginSetUp } from '../set-up';
import type { TestCassette } from '../test-cassette';
import {
  coverHooks,
  openForTask,
  type Task,
  type TaskCassette,
  tasksIn,
  type TestContext,
  VITEST_HOOK_TIMEOUT,
  type VitestHook,
  vitestWorker,
  withoutFixtures,
} from './vitest-tasks';

type Hooks = Record<'beforeAll' | 'afterAll' | 'beforeEach' | 'afterEach', VitestHook[]>;

/** What the set-up uses of `vitest/suite` and `vitest/runners`. */
export interface OlderVitestApi {
  getHooks(group: Task): Hooks;
  getFn(test: Task): (() => unknown) | undefined;
  setFn(test: Task, fn: () => unknown): void;
  VitestTestRunner: { prototype: { onBeforeRunSuite: Method } };
}

const testCassettes = new WeakMap<Task, TestCassette>();
const hookedRunners = new WeakSet<object>();
/** The file that the set-up was last loaded for, until it starts to run. */
let awaited: string | undefined;

async function openForTest(context: TestContext): Promise<void> {
  const { cassette, close } = await openForTask(context.task, context);
  testCassettes.set(context.task, cassette);
  // These run after all hooks and cleanups, the first last.
  context.onTestFinished(close, VITEST_HOOK_TIMEOUT);
}

/** Cleanups run after `afterAll`, but only if every `beforeAll` has passed. The last of either closes the cassette. */
function coverOnceHooks(group: Task, { beforeAll, afterAll }: Hooks): void {
  let opened: TaskCassette | undefined;
  let hasPassedAll = false;
  const isStack = (vitestWorker()?.config?.sequence?.hooks ?? 'stack') === 'stack';
  for (const hooks of [beforeAll, afterAll]) coverHooks(hooks, () => opened?.cassette);
  const close = (): Promise<void> | undefined => opened?.close();
  beforeAll.unshift(async () => {
    opened = await openForTask(group);
    return isStack ? close : undefined;
  });
  beforeAll.push(() => {
    hasPassedAll = true;
    return isStack ? undefined : close;
  });
  afterAll[isStack ? 'unshift' : 'push'](() => (hasPassedAll ? undefined : close()));
}

function prepareFile(file: Task, { getHooks, getFn, setFn }: OlderVitestApi): void {
  for (const task of tasksIn(file)) {
    const fn = task.tasks ? undefined : getFn(task);
    if (fn) setFn(task, () => testCassettes.get(task)!.runToEnd(fn));
    const hooks = task.tasks && getHooks(task);
    if (!hooks) continue;
    for (const each of [hooks.beforeEach, hooks.afterEach]) {
      coverHooks(each, (context) => testCassettes.get(context.task));
    }
    if (hooks.beforeAll.length + hooks.afterAll.length > 0) coverOnceHooks(task, hooks);
  }
  getHooks(file).beforeEach.unshift(openForTest);
}

/** As `setUpVitest`. It takes the module's `beforeEach`, to fail any test that was given no cassette. */
export function setUpOlderVitest(api: OlderVitestApi, beforeEach: (hook: VitestHook) => void): void {
  const prototype = api.VitestTestRunner?.prototype;
  if (!prototype?.onBeforeRunSuite || !api.setFn) throw unsupportedRunner('vitest', 'Vitest 3.2 or later. Upgrade it');
  if (vitestWorker()?.config?.sequence?.hooks === 'parallel') {
    throw unsupportedRunner('vitest', "Vitest 4.1 or later where sequence.hooks is 'parallel'. Upgrade it");
  }
  awaited = vitestWorker()?.filepath;
  beginSetUp(awaited, 'vitest');
  const check: VitestHook = ({ task, signal }) => {
    if (!signal) throw unsupportedRunner('vitest', 'Vitest 3.2 or later. Upgrade it');
    if (!testCassettes.has(task)) throw hookError('Vitest', 'a test has started without a cassette.');
  };
  beforeEach(withoutFixtures(check, '({}) => {}'));
  if (hookedRunners.has(prototype)) return;
  hookedRunners.add(prototype);
  const { onBeforeRunSuite } = prototype;
  prototype.onBeforeRunSuite = function (this: object, group: Task) {
    if (group.filepath !== undefined && group.filepath === awaited) prepareFile(group, api);
    return onBeforeRunSuite.call(this, group);
  };
}
