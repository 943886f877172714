// cassette-deck/ava, in place of ava.
import test, { type TestFn } from 'ava';
import { setUpAva } from './internal.js';

export type * from 'ava';

/** ava's `test`. Every test has a cassette. */
const testWithCassettes: TestFn = setUpAva(test);

export default testWithCassettes;
