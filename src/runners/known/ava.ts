import { hookError } from '../../intercept/hooks/tripwires';
import { fileURLToPath } from '../../platform/builtins';
import { nextTick } from '../../platform/clock';
import { Attempts } from '../attempts';
import { Numbering } from '../numbering';
import { type Runner, unsupportedRunner } from '../runner';
import { beginSetUp } from '../set-up';
import { runInHookCassette, type TestCassette } from '../test-cassette';
import { logDeclared } from '../test-name';

/** ava tells a test its title, in its first argument, and not its file. */
export const avaRunner: Runner = {
  runningTest({ args }) {
    const title = (args[0] as { title?: unknown } | undefined)?.title;
    return typeof title === 'string' ? { titles: [title], number: 1 } : undefined;
  },
  watch:
    ({ args }) =>
    () =>
      (args[0] as { passed?: boolean }).passed === false ? 'failed' : 'passed',
};

interface AvaContext {
  title: string;
  passed: boolean;
  teardown(fn: () => unknown): void;
}

type Implementation = (t: AvaContext, ...args: unknown[]) => unknown;
type Declare = (...args: unknown[]) => unknown;

export interface AvaApi extends Declare {
  meta: { file: string };
  serial: { afterEach: { always(title: string, hook: Implementation): void } };
}

const CLOSING_TITLE = 'the cassette';
/** These parts of `test` declare nothing. */
const INERT = new Set(['macro', 'meta']);

/** The title of the test that a hook runs for. ava calls the hook "<its own title> for <that title>". */
function titleOfTest(t: AvaContext, ownTitle = ''): string {
  return t.title.split(' for ').slice(ownTitle.split(' for ').length).join(' for ');
}

class AvaFile {
  private readonly file: string;
  private readonly numbering = new Numbering();
  /** By the test's title, which ava keeps unique. */
  private readonly attempts = new Attempts<string>();
  private hasDeclared = false;

  constructor(private readonly ava: AvaApi) {
    this.file = fileURLToPath(ava.meta.file);
    beginSetUp(this.file, 'ava');
  }

  /** ava's `test`, or the part of it at `path`, such that what it declares runs in a cassette. */
  chain<T extends Declare>(declare: T, path: string[] = []): T {
    const follow = (next: unknown, steps: string[]): unknown =>
      typeof next === 'function' ? this.chain(next as Declare, steps) : next;
    // A proxy of ava's own function could not give other values for its fixed properties.
    return new Proxy((() => {}) as unknown as T, {
      apply: (_, __, args) => follow(declare(...this.withCassettes(args, path)), path),
      get: (_, key) => {
        const next: unknown = Reflect.get(declare, key);
        const isPartOfChain = typeof key === 'string' && !INERT.has(key) && !(key in Function.prototype);
        return isPartOfChain ? follow(next, [...path, key]) : next;
      },
    });
  }

  /** The arguments of a declaration, with its function or its macro wrapped. */
  private withCassettes(args: unknown[], path: string[]): unknown[] {
    const title = typeof args[0] === 'string' ? args[0] : undefined;
    const at = title === undefined ? 0 : 1;
    const given = args[at] as Implementation | { exec?: Implementation } | undefined;
    const exec = typeof given === 'function' ? given : given?.exec;
    this.addClosingHook();
    if (title !== undefined) logDeclared({ titles: [title], file: this.file });
    if (typeof exec !== 'function') return args;
    const around = this.aroundFor(path, title);
    const wrapped: Implementation = (t, ...rest) => around(t, () => exec(t, ...rest));
    return args.with(at, typeof given === 'function' ? Object.assign(wrapped, given) : { ...given, exec: wrapped });
  }

  private aroundFor(
    path: string[],
    title: string | undefined,
  ): (t: AvaContext, work: () => unknown) => Promise<unknown> {
    const once = path.find((step) => step === 'before' || step === 'after');
    if (once) {
      const hook = this.numbering.add({}, [`(${once})`], this.file);
      return (_, work) => runInHookCassette(hook, work);
    }
    if (path.some((step) => step.endsWith('Each'))) {
      return async (t, work) => (await this.cassetteOf(titleOfTest(t, title))).runToEnd(work);
    }
    return (t, work) => this.runTest(t, work);
  }

  private async runTest(t: AvaContext, work: () => unknown): Promise<unknown> {
    const cassette = await this.cassetteOf(t.title);
    const { teardown } = t;
    t.teardown = (fn) => teardown(() => cassette.runToEnd(fn));
    return cassette.runToEnd(work);
  }

  private cassetteOf(title: string): Promise<TestCassette> {
    return this.attempts.at(title, () => ({ titles: [title], file: this.file }));
  }

  /** ava starts on the tick after the first declaration. This is declared just before, and so runs after all others. */
  private addClosingHook(): void {
    if (this.hasDeclared) return;
    this.hasDeclared = true;
    nextTick(() =>
      this.ava.serial.afterEach.always(CLOSING_TITLE, (t) => {
        if (!t.title.startsWith(`${CLOSING_TITLE} for `)) {
          throw hookError('ava', "a hook's title does not name its test.");
        }
        return this.attempts.end(titleOfTest(t, CLOSING_TITLE), t.passed ? 'passed' : 'failed');
      }),
    );
  }
}

/** ava's `test`, such that every test has a cassette, and every hook that runs once. */
export function setUpAva<T>(test: T): T {
  const api = test as AvaApi;
  if (!api.meta?.file?.startsWith('file:')) throw unsupportedRunner('ava', 'ava 4 or later. Upgrade it');
  return new AvaFile(api).chain(api) as T;
}
