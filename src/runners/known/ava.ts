import type { Runner } from '../runner';

/** ava tells a test its title, in its first argument, and not its file. */
export const ava: Runner = {
  runningTest({ args }) {
    const title = (args[0] as { title?: unknown } | undefined)?.title;
    return typeof title === 'string' ? { title } : undefined;
  },
  watch:
    ({ args }) =>
    () =>
      (args[0] as { passed?: boolean }).passed === false ? 'failed' : 'passed',
};
