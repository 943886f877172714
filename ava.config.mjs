export default {
  files: ['test/**/*.test.mjs'],
  // How long a run may be silent. No test calls t.timeout, which can switch this limit off for the rest of the run.
  timeout: '8m',
  workerThreads: false,
};
