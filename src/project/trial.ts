// The runs in which `cassette-deck test` learns what varies. They replay offline, as if a year had passed.
import { readFileSync } from '../platform/fs';

/** Names the file that holds a `Trial`. */
export const TRIAL_VARIABLE = 'CASSETTE_DECK_TRIAL';

export interface Trial {
  /** The paths of the cassettes that learn. Without it, all do. */
  learners?: string[];
  /** Those that replay with their clock, though they are not marked so. */
  withClock: string[];
  /** How many milliseconds a cassette's clock is ahead. On the recording's own, no time would be seen to vary. */
  lead: number;
}

/** One word in which a request differed from its recording. */
export interface Sighting {
  /** The index of the interaction, and of the message if it is one. */
  at: number[];
  place: string;
  word: string;
  label: string;
  /** A hash of what this run sent, which may be a secret. */
  sent: string;
  /** How many milliseconds later that is, if both are dates. */
  moved?: number;
}

/** A year, and then enough to change the weekday, the day of the month, the month and the hour. */
export const YEAR_AHEAD = ((365 + 40) * 24 + 5) * 3_600_000;

const file = process.env[TRIAL_VARIABLE];
const given: Trial | undefined = file ? JSON.parse(readFileSync(file, 'utf8')) : undefined;

export const trial = given && {
  lead: given.lead,
  learners: given.learners && new Set(given.learners),
  withClock: new Set(given.withClock),
};

export function isLearner(path: string): boolean {
  return trial !== undefined && (trial.learners?.has(path) ?? true);
}
