// cassette-deck/node-test, for --import.
import type { Cassette } from '../cassette/use-cassette';
import { setUpNodeTest } from '../runners/known/node-test';

declare module 'node:test' {
  interface TestContext {
    /** This test's cassette. */
    readonly cassette: Cassette;
  }
}

setUpNodeTest();
