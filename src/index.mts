// The ES module entry hands on the CommonJS build, so that a process which loads both has one state.
export { CassetteError, CassetteMissError, configure, readCassette, useCassette, withoutCassette } from './index.js';
export type * from './index.js';
