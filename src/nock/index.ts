export { nock } from './private-scope';
export { toNock } from './to-nock';
