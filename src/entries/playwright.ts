// cassette-deck/playwright, in place of @playwright/test.
import {
  type Expect,
  expect as playwrightExpect,
  test as playwrightTest,
  type PlaywrightTestArgs,
  type PlaywrightTestOptions,
  type PlaywrightWorkerArgs,
  type PlaywrightWorkerOptions,
  type TestType,
} from '@playwright/test';
import type { CassetteFixtures } from '../runners/known/playwright';
import { playwrightFixtures } from '../runners/known/playwright';

export type { CassetteFixtures };

/** Playwright's `test`. Every test has a cassette, for its pages and for the app that serves them. */
export const test: TestType<
  PlaywrightTestArgs & PlaywrightTestOptions & CassetteFixtures,
  PlaywrightWorkerArgs & PlaywrightWorkerOptions
> = playwrightTest.extend(playwrightFixtures);

/** Playwright's `expect`. */
export const expect: Expect = playwrightExpect;
