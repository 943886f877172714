import type { Runner } from '../runner';

interface NodeTestContext {
  fullName?: string;
  filePath?: string;
  diagnostic?: unknown;
  passed?: boolean;
  signal: AbortSignal;
  skip(message?: string): void;
  afterEach(hook: (subtest: NodeTestContext) => void): void;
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
export const nodeTest: Runner = {
  runningTest({ args }) {
    const context = args[0] as NodeTestContext | undefined;
    if (typeof context?.fullName !== 'string') return undefined;
    return { title: context.fullName.replaceAll(' > ', ' '), file: context.filePath };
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
