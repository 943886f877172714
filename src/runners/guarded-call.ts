// A miss ends its test at once. The test's code may go on, retrying, and must then hold up nothing.

import type { CassetteScope } from '../cassette/cassette-scope';
import { createHook, executionAsyncResource } from '../platform/builtins';
import { nextTick, sleep } from '../platform/clock';
import { setDeadline } from '../platform/deadlines';
import { lazy } from '../platform/lazy';
import type { Exchange } from '../exchange/exchange';
import { IgnoreList } from '../scope/ignore';
import { currentFrame, type Frame, runInFrame } from '../scope/ownership';
import { RefusingScope } from '../scope/refusing-scope';
import { type Verdict, WAIT } from '../scope/scope';

/** How long a test may take to end by itself, with its own error and its `finally` blocks. */
const GRACE = 50;
/** A client that retries with no pause would otherwise keep the process busy. */
const BEFORE_REFUSAL = 100;

/** For each call whose cassette has failed, what becomes of a timer that it starts. */
const timerTakers = new WeakMap<Frame, (timer: NodeJS.Timeout) => void>();

function handOver(timer: NodeJS.Timeout): void {
  for (let frame = currentFrame(); frame; frame = frame.outer) timerTakers.get(frame)?.(timer);
}

/** It runs only once a cassette has failed, since it slows every promise. An older interval shows as it fires. */
const watchTimers = lazy(() =>
  createHook({
    init(_id, type, _trigger, timer) {
      if (type === 'Timeout') handOver(timer as NodeJS.Timeout);
    },
    before() {
      const resource = executionAsyncResource();
      if (resource.constructor?.name === 'Timeout') handOver(resource as NodeJS.Timeout);
    },
  }).enable(),
);

class StoppedScope extends RefusingScope {
  override async answer(exchange: Exchange): Promise<Verdict> {
    await sleep(BEFORE_REFUSAL);
    const verdict = await super.answer(exchange);
    return verdict === WAIT && exchange.stage === 'whole' ? super.answer(exchange) : verdict;
  }
}

export class GuardedCall {
  /** Rejects with the cassette's error, if the call is still running shortly after that. */
  readonly stopped: Promise<never>;
  private readonly frame: Frame;
  /** Let go at the end, since a runner may keep what leads here. */
  private scope?: CassetteScope;
  private reject!: (error: Error) => void;
  private cancelStop?: () => void;

  constructor(scope: CassetteScope, outer: Frame) {
    this.scope = scope;
    this.frame = { outer, scopes: [], isCall: true };
    this.stopped = new Promise((_, reject) => {
      this.reject = reject;
    });
    this.stopped.catch(() => {});
    scope.failureListeners.add(this.onFailure);
  }

  run<T>(work: () => T): T {
    return runInFrame(this.frame, work);
  }

  /** The function has ended, or its runner no longer waits for it. */
  end(): void {
    this.scope?.failureListeners.delete(this.onFailure);
    this.scope = undefined;
    this.cancelStop?.();
  }

  private readonly onFailure = (error: Error): void => {
    const timers: NodeJS.Timeout[] = [];
    const stopTimer = runInFrame(undefined, () => setDeadline(() => this.stop(error, timers), GRACE));
    watchTimers();
    timerTakers.set(this.frame, (timer) => timers.push(timer));
    this.cancelStop = () => {
      stopTimer();
      timerTakers.delete(this.frame);
    };
  };

  private stop(error: Error, timers: NodeJS.Timeout[]): void {
    const { settings, policy } = this.scope!.opened;
    this.cancelStop = undefined;
    for (const timer of timers) timer.unref();
    timerTakers.set(this.frame, (timer) => nextTick(() => timer.unref()));
    this.frame.automatic = { scope: new StoppedScope(new IgnoreList(settings), policy, () => error), isForTest: true };
    this.reject(error);
  }
}
