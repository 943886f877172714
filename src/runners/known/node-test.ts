import type { Runner } from '../runner';

interface NodeTestContext {
  fullName?: string;
  filePath?: string;
  diagnostic?: unknown;
}

/** node:test tells of the test in its first argument. */
export const nodeTest: Runner = {
  runningTest({ args }) {
    const context = args[0] as NodeTestContext | undefined;
    if (typeof context?.fullName !== 'string') return undefined;
    return { title: context.fullName.replaceAll(' > ', ' '), file: context.filePath };
  },
  passesDone: ({ args }) =>
    args.length === 2 && typeof (args[0] as NodeTestContext | undefined)?.diagnostic === 'function',
};
