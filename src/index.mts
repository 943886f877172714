// The ES module entry hands on the CommonJS build, so that a process which loads both has one state.
export {
  ANY,
  CassetteError,
  CassetteMissError,
  configure,
  defineConfig,
  PASS_THROUGH,
  QueueEmptyError,
  QueueNotEmptyError,
  readCassette,
  simulate,
  SimulateError,
  testCassette,
  useCassette,
  useStubs,
  withCassette,
  withoutCassette,
} from './index.js';
export type * from './index.js';
