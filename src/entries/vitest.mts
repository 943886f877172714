// cassette-deck/vitest, for setupFiles.
// The bare import stays in the types. Without it, Vitest's own additions to `TaskMeta` may come later and hide ours.
import 'vitest';
import * as vitest from 'vitest';
import type { Cassette, CassetteOptions } from '../index.js';
import { setUpVitest } from './internal.js';

declare module 'vitest' {
  interface TestContext {
    /** This test's cassette. */
    readonly cassette: Cassette;
  }

  interface TaskMeta {
    /** The options of this test's cassette, or of those of a group. With `false`, requests go live. */
    cassette?: CassetteOptions | false;
  }
}

setUpVitest(vitest as unknown as Parameters<typeof setUpVitest>[0]);
