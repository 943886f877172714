// The cassette that a runner's set-up gives each test, and each hook that runs once.
import { CassetteScope, load, type Loaded } from '../cassette/cassette-scope';
import { checkOptions } from '../cassette/config/check-options';
import type { CassetteOptions } from '../cassette/config/options';
import { layered, resolveSettings } from '../cassette/config/settings';
import { type Cassette, publicCassette } from '../cassette/use-cassette';
import { CassetteError } from '../errors';
import { closeScope, openAutomatic } from '../intercept/lifecycle';
import { chooseFailure, type Thrown } from '../scope/failures';
import { IgnoreList } from '../scope/ignore';
import { currentAutomatic, type Frame, runInFrame } from '../scope/ownership';
import { RefusingScope } from '../scope/refusing-scope';
import type { Scope } from '../scope/scope';
import { GuardedCall } from './guarded-call';
import type { Outcome, RunningTest } from './runner';
import { cassetteOf } from './test-name';

const byScope = new WeakMap<Scope, TestCassette>();

function lateError(request: string, title: string): Error {
  return new CassetteError(
    'ERR_CASSETTE_EJECTED',
    `${request} was sent by the test "${title}" after it had timed out. Cancel its work, or give it more time.`,
  );
}

/** What a test's cassette holds until it closes. A runner may keep its hooks and closures to the end of the run. */
interface Held {
  scope: CassetteScope;
  cassette: Cassette;
}

/** One run of one test, or of hooks, in its cassette. A retry gets a new one. */
export class TestCassette {
  private held?: Held;
  private readonly frame: Frame;
  /** How many calls of `runToEnd` have not ended. */
  private running = 0;
  private hasThrown = false;
  /** The cassette's own error, if the runner has been given it. */
  private reported?: unknown;

  private constructor(
    private readonly test: RunningTest,
    private options: CassetteOptions,
    loaded: Loaded,
    isForTest: boolean,
  ) {
    const scope = new CassetteScope(loaded);
    this.held = { scope, cassette: publicCassette(scope) };
    this.frame = openAutomatic({ scope, isForTest });
    byScope.set(scope, this);
  }

  /** Opens the cassette of a test or, without `isForTest`, of hooks that run once. */
  static async open(test: RunningTest, isForTest = true, options: CassetteOptions = {}): Promise<TestCassette> {
    return new TestCassette(test, options, await loadFor(test, options), isForTest);
  }

  /** The one that the running code is in. */
  static current(): TestCassette | undefined {
    const scope = currentAutomatic()?.scope;
    return scope && byScope.get(scope);
  }

  /** Its scope, while it is open. */
  get scope(): CassetteScope {
    return this.held!.scope;
  }

  /** What the test's code sees of it, while it is open. */
  get public(): Cassette {
    return this.held!.cassette;
  }

  /** What has gone wrong in the cassette, such as a miss, if anything has. */
  get failure(): Error | undefined {
    return this.held?.scope.failure;
  }

  /** Makes it the `cassette` of a runner's context, in a way that neither prints it nor keeps it. */
  showIn(context: object): void {
    Object.defineProperty(context, 'cassette', {
      configurable: true,
      enumerable: true,
      get: () => this.held?.cassette,
      set: (value: unknown) => Object.defineProperty(context, 'cassette', { value, writable: true }),
    });
  }

  async setOptions(options: CassetteOptions): Promise<void> {
    checkOptions(options, 'options');
    this.options = layered(this.options, options);
    this.scope.reload(await loadFor(this.test, this.options));
  }

  /** Runs code of the test's, or of one of its hooks, in the cassette. */
  run<T>(work: () => T): T {
    return runInFrame(this.frame, work);
  }

  /** Begins a call of the test's, or of a hook's, that stops if the cassette fails. */
  beginCall(): GuardedCall {
    return new GuardedCall(this.scope, this.frame);
  }

  /** Runs such code to its end. It rejects with the cassette's own error, if there is one, whatever the code made of it. */
  async runToEnd<T>(work: () => T): Promise<Awaited<T>> {
    if (!this.held) return await this.run(work);
    const call = this.beginCall();
    let result: Awaited<T> | undefined;
    let thrown: Thrown | undefined;
    this.running++;
    try {
      // The inner await calls a lazy thenable's `then`, which starts its request, inside the cassette.
      result = await Promise.race([call.run(async (): Promise<Awaited<T>> => await work()), call.stopped]);
    } catch (error) {
      thrown = { error };
    }
    call.end();
    this.running--;
    const failure = this.takeFailure(thrown);
    if (failure) throw failure.error;
    return result as Awaited<T>;
  }

  /** What to give the runner after code that ended with `thrown`. The cassette's own error is given once. */
  takeFailure(thrown: Thrown | undefined): Thrown | undefined {
    if (!this.held) return thrown;
    const isReported = this.failure !== undefined && this.failure === this.reported;
    const failure = isReported ? thrown : chooseFailure(this.scope, thrown, undefined);
    this.reported = this.failure;
    this.hasThrown ||= failure !== undefined;
    return failure;
  }

  /** Ejects, and saves if the test passed. It rejects with an error of the cassette's that the runner has not had. */
  async close(outcome: Outcome | 'timed out'): Promise<void> {
    if (!this.held) return;
    const { scope } = this.held;
    const hasTimedOut = outcome === 'timed out' || this.running > 0;
    if (outcome === 'skipped') scope.withhold('discarded');
    else if (outcome === 'failed' || hasTimedOut || this.hasThrown) scope.withhold('failed');
    if (hasTimedOut) this.refuseLateRequests();
    try {
      await closeScope(scope);
    } catch (error) {
      if (error !== this.reported) throw error;
    } finally {
      this.held = undefined;
    }
  }

  /** They would otherwise be taken for the next test's. */
  private refuseLateRequests(): void {
    const { settings, policy } = this.scope.opened;
    const title = this.test.titles.join(' ');
    const scope = new RefusingScope(new IgnoreList(settings), policy, (request) => lateError(request, title));
    this.frame.automatic = { scope, isForTest: true };
  }
}

function loadFor(test: RunningTest, options: CassetteOptions): Promise<Loaded> {
  const settings = resolveSettings(options, test.file);
  return load(cassetteOf(test, settings, true), settings);
}

/** Runs hooks that run once in a cassette of their own. */
export async function runInHookCassette<T>(hook: RunningTest, work: () => T): Promise<Awaited<T>> {
  const cassette = await TestCassette.open(hook, false);
  try {
    return await cassette.runToEnd(work);
  } finally {
    await cassette.close('passed');
  }
}

/**
 * Under a runner's set-up, resolves to the cassette of the running test. Any `options` are added to it first, and
 * `{ mode: 'off' }` lets the test go live.
 */
export async function testCassette(options?: CassetteOptions): Promise<Cassette> {
  const current = TestCassette.current();
  if (!current) {
    throw new CassetteError(
      'ERR_CASSETTE_NO_SCOPE',
      "testCassette was called outside a test, or without a runner's set-up. " +
        'Run npx cassette-deck init for the line to add, or use useCassette. ' +
        'Under Playwright, use the cassette fixture and cassetteOptions.',
    );
  }
  if (options !== undefined) await current.setOptions(options);
  return current.public;
}
