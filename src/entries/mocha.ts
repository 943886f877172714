// cassette-deck/mocha, for --require.
import type { Cassette } from '../cassette/use-cassette';
import { setUpMocha } from '../runners/known/mocha';

declare global {
  // eslint-disable-next-line @typescript-eslint/no-namespace -- Mocha's types are a global namespace
  namespace Mocha {
    interface Context {
      /** This test's cassette. */
      cassette: Cassette;
    }
  }
}

/** The root hooks that Mocha takes from a required module. */
export const mochaHooks: Record<string, unknown> = setUpMocha();
