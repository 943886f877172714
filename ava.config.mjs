export default {
  files: ['test/**/*.test.mjs'],
  timeout: '3m',
  // The suite chooses its own modes and folders, whatever the shell has set.
  require: ['./test/support/environment.mjs'],
  workerThreads: false,
};
