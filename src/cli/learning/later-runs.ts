// The runs of `cassette-deck test` after the first. They are offline: up to two learn what varies, and one is strict.
import { defaultsFor } from '../../cassette/config/settings';
import { join } from '../../platform/builtins';
import { existsSync, writeFileSync } from '../../platform/fs';
import { type Trial, TRIAL_VARIABLE } from '../../project/trial';
import { saveCassette } from '../../storage/save';
import { wasInterrupted } from '../child';
import { logsAt, readLog } from '../usage-logs';
import { projectFor } from '../workspace';
import { type Lessons, lessonsOf, type Observed, observedIn, taught } from './lessons';

/** One run of the user's command, whose output is kept back. */
export interface LaterRun {
  code: number;
  logs: string;
  output: string;
}

/** Runs the command offline, with these variables added. */
export type RunAgain = (variables?: NodeJS.ProcessEnv) => Promise<LaterRun>;

export interface Learning {
  last: LaterRun;
  /** How many words and clocks were learned. */
  words: number;
  clocks: number;
  /** The cassettes that fail in a year, even with their clock. */
  perishable: string[];
}

/** The two runs differ in it, so that a time is seen to vary between them too. */
const LEADS = [7000, 3000] as const;

async function save(path: string, lessons: Lessons): Promise<void> {
  const { storage } = defaultsFor(projectFor(path));
  await saveCassette(path, (current) => taught(current?.interactions ?? [], lessons), storage);
}

/** Has the cassettes at `learners` learn, or all of them, whose code may then have changed since they were recorded. A command that `hasFailed` while recording goes on failing, so its exit code says nothing. */
export async function learn(run: RunAgain, scratch: string, learners?: string[], hasFailed = false): Promise<Learning> {
  const runTrial = async (withClock: string[], lead: number): Promise<[LaterRun, Observed, string[]]> => {
    const file = join(scratch, `trial-${lead}.json`);
    writeFileSync(file, JSON.stringify({ learners, withClock, lead } satisfies Trial));
    const result = await run({ [TRIAL_VARIABLE]: file });
    const entries = logsAt(result.logs).flatMap(readLog);
    const replayed = entries.filter(({ event }) => event === 'replayed' || event === 'missed').map(({ path }) => path);
    return [result, observedIn(entries), [...new Set(replayed)].filter((path) => learners?.includes(path) ?? true)];
  };
  const [first, ahead, used] = await runTrial([], LEADS[0]);
  const learning: Learning = { last: first, words: 0, clocks: 0, perishable: [] };
  if ((first.code === 0 && ahead.sightings.size === 0) || wasInterrupted()) return learning;

  // An assertion outside a cassette's callback fails no cassette, so then any of them may need its clock.
  const isUnexplained = first.code !== 0 && !hasFailed && ahead.failed.size === 0;
  const failedEarly = [...ahead.failed].filter((path) => (learners?.includes(path) ?? true) && existsSync(path));
  const suspects = [...new Set([...used, ...failedEarly])].filter(
    (path) => isUnexplained || ahead.failed.has(path) || ahead.sightings.has(path),
  );
  // A test whose hook failed has not run yet.
  const unseen = (learners ?? []).filter(
    (path) => first.code !== 0 && !used.includes(path) && !suspects.includes(path),
  );
  if (suspects.length > 0) {
    const [second, onClock] = await runTrial([...suspects, ...unseen], LEADS[1]);
    if (wasInterrupted()) return { ...learning, last: second };
    for (const path of [...(isUnexplained && second.code === 0 ? suspects : []), ...unseen]) ahead.failed.add(path);
    for (const path of new Set([...suspects, ...unseen, ...onClock.sightings.keys()])) {
      const lessons = lessonsOf(path, ahead, onClock, learners === undefined);
      if (onClock.failed.has(path)) learning.perishable.push(path);
      if (lessons.words.length > 0 || lessons.needsClock) await save(path, lessons);
      learning.words += new Set(lessons.words.map(({ word }) => word)).size;
      learning.clocks += Number(lessons.needsClock);
    }
  }
  return { ...learning, last: await run() };
}
