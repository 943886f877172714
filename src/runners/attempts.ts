import type { CassetteOptions } from '../cassette/config/options';
import type { Outcome, RunningTest } from './runner';
import { TestCassette } from './test-cassette';

/** The cassettes of the tests that are under way, each from before its test's first hook until after its last. */
export class Attempts<Key> {
  private readonly openings = new Map<Key, Promise<TestCassette>>();

  /** The cassette of an attempt that has begun. */
  get(key: Key): Promise<TestCassette> | undefined {
    return this.openings.get(key);
  }

  /** The cassette of an attempt, which begins now unless it has already. */
  at(key: Key, identify: () => RunningTest, options?: CassetteOptions): Promise<TestCassette> {
    const opening = this.openings.get(key) ?? TestCassette.open(identify(), true, options);
    this.openings.set(key, opening);
    return opening;
  }

  /** Ends an attempt, if it has begun. A failure to open has been reported by then. */
  async end(key: Key, outcome: Outcome | 'timed out'): Promise<void> {
    const opening = this.openings.get(key);
    if (!opening) return;
    this.openings.delete(key);
    let cassette: TestCassette;
    try {
      cassette = await opening;
    } catch {
      return;
    }
    await cassette.close(outcome);
  }
}
