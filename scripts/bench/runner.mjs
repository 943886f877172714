// Runs measurements in turn, round after round, so that a slow spell of the machine falls on all alike.
import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { LIVE, OURS } from './tools.mjs';

/** The environment of a measurement, without what would steer a recorder. */
export const ENVIRONMENT = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^(CI|DEBUG|CASSETTE_\w+|VCR_MODE|NOCK_\w+|\w+_proxy)$/i.test(name)),
);

async function measure(job) {
  const { stdout } = await promisify(execFile)(
    process.execPath,
    [join(import.meta.dirname, 'measure.mjs'), JSON.stringify(job)],
    { env: ENVIRONMENT, maxBuffer: 2 ** 28 },
  );
  return JSON.parse(stdout.slice(stdout.lastIndexOf('\n')));
}

/** A peer that fails a case is reported as such, and is not run again. */
async function attempt(run, job) {
  if (run.hasFailed) return undefined;
  try {
    return await measure(job);
  } catch (error) {
    if ([OURS, LIVE, undefined].includes(job.tool)) throw error;
    run.hasFailed = true;
    const reason = /^\w*Error.*/m.exec(error.stderr)?.[0] ?? error.message;
    console.error(`${job.tool} failed over ${job.client}: ${reason}`);
  }
}

/** The middle one of some numbers. */
export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2;
}

function needsRecording(job) {
  return !job.isRecording && job.tool !== LIVE && !['import', 'afterUse'].includes(job.work);
}

function summarise({ job, results, hasFailed }) {
  if (hasFailed) return { hasFailed };
  return {
    dir: job.dir,
    results,
    time: median(results.map(({ time }) => time)),
    peak: median(results.map(({ peak }) => peak)),
    memory: median(results.map(({ memory }) => memory)),
  };
}

/** Gives a function that measures named jobs, and resolves to the median time and memory of each, with its folder. */
export function runner(root, origin, rounds) {
  return async (jobs, repeats = 1) => {
    const runs = Object.entries(jobs).map(([name, job]) => ({
      name,
      job: { origin, dir: mkdtempSync(join(root, 'job-')), ...job },
      results: [],
    }));
    for (const run of runs) {
      if (needsRecording(run.job)) await attempt(run, { ...run.job, isRecording: true });
    }
    for (let round = 0; round < rounds * repeats; round++) {
      const order = round % 2 === 0 ? runs : runs.toReversed();
      for (const run of order) {
        if (run.job.isRecording) rmSync(run.job.dir, { recursive: true, force: true });
        run.results.push(await attempt(run, run.job));
      }
    }
    return Object.fromEntries(runs.map((run) => [run.name, summarise(run)]));
  };
}
