// The ES module entry hands on the CommonJS build, so that a process which loads both has one state.
export {
  ANY,
  CassetteError,
  CassetteMissError,
  configure,
  PASS_THROUGH,
  QueueEmptyError,
  QueueNotEmptyError,
  readCassette,
  simulate,
  SimulateError,
  useCassette,
  useStubs,
  withCassette,
  withoutCassette,
} from './index.js';
export type * from './index.js';
