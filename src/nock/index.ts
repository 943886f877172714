export { nock } from './nock';
export { toNock } from './to-nock';
