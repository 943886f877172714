import type { Outcome, Runner, RunningTest, TestCall } from '../runner';
import { avaRunner } from './ava';
import { jestRunner } from './jest';
import { mochaRunner } from './mocha';
import { nodeTestRunner } from './node-test';
import { vitestRunner } from './vitest';

/** The runners, from the surest sign to the loosest: a row of `each` may have a `title` as ava's context does. */
const RUNNERS: Runner[] = [mochaRunner, vitestRunner, jestRunner, nodeTestRunner, avaRunner];

export function runningTest(call: TestCall): RunningTest | undefined {
  for (const runner of RUNNERS) {
    const test = runner.runningTest(call);
    if (test) return test;
  }
  return undefined;
}

/** Whether the call's last argument is a runner's `done` callback. */
export function passesDone(call: TestCall): boolean {
  return typeof call.args.at(-1) === 'function' && RUNNERS.some((runner) => runner.passesDone?.(call));
}

/** Starts to watch the test that is being called. Gives a function that tells its outcome. */
export function watchTest(call: TestCall): () => Outcome {
  const runner = RUNNERS.find((each) => each.runningTest(call));
  return runner?.watch(call) ?? (() => 'passed');
}
