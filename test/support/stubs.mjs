// What the tests of stubs share.
import './environment.mjs';
import { PASS_THROUGH, useStubs } from 'cassette-deck';

/** Nothing listens here. */
export const ORIGIN = 'http://127.0.0.1:2';
export const HIT = { text: 'hit' };
export const post = (body, headers) => ({ method: 'POST', body, headers });

/** Runs `work` so that each of its requests is read whole before it goes live. */
export function goingLiveLate(work) {
  return useStubs((stubs) => {
    stubs.add(() => PASS_THROUGH);
    return work();
  });
}
