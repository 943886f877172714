import type { Runner } from '../runner';

interface MochaContext {
  test?: { titlePath?(): string[]; file?: string; state?: string; pending?: boolean; timedOut?: boolean };
  runnable?: unknown;
}

/** Mocha tells of the test in `this`. */
export const mocha: Runner = {
  runningTest({ self }) {
    const test = (self as MochaContext | undefined)?.test;
    if (typeof test?.titlePath !== 'function') return undefined;
    return { title: test.titlePath().join(' '), file: test.file };
  },
  watch({ self }) {
    const test = (self as MochaContext).test!;
    return () => {
      if (test.pending) return 'skipped';
      return test.timedOut || test.state === 'failed' ? 'failed' : 'passed';
    };
  },
  passesDone: ({ self, args }) =>
    args.length === 1 && typeof (self as MochaContext | undefined)?.runnable === 'function',
};
