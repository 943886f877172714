// The ES module entry hands on the CommonJS build, so that a process which loads both has one state.
export { nock, toNock } from './index.js';
