import { closeSync, mkdirSync, mkdtempSync, openSync, readFileSync, rmSync } from 'node:fs';
import { OFFLINE_VARIABLE, parseMode, RUN_MODE_VARIABLE } from '../../cassette/config/mode';
import { CassetteError, messageOf } from '../../errors';
import { optionError } from '../../options/check';
import { join, os, resolve } from '../../platform/builtins';
import { fsExtra } from '../../platform/dependencies';
import { printable } from '../../platform/notices';
import { asksToWatch, SUMMARY_VARIABLE } from '../../project/usage';
import { meansNotStarted, runProgram, wasInterrupted } from '../child';
import type { Command } from '../command';
import { learn, type RunAgain } from '../learning/later-runs';
import { say, styled } from '../output';
import { proofLines, summaryLines } from '../summary/lines';
import { type RunOutcome, outcomeIn, type Report } from '../summary/outcome';

/** What the later runs have shown. */
interface Proof {
  outcome: RunOutcome;
  passed: boolean;
  lines: string[];
}

function folderIn(parent: string): string {
  mkdirSync(parent, { recursive: true });
  return mkdtempSync(join(parent, 'deck-run-'));
}

function environmentFor(logs: string, mode: string | undefined): NodeJS.ProcessEnv {
  const modes = mode && { CASSETTE_MODE: mode, [RUN_MODE_VARIABLE]: mode };
  return { ...process.env, ...modes, CASSETTE_USAGE: logs, [SUMMARY_VARIABLE]: '1' };
}

function writeReport(path: string, report: Report): void {
  try {
    fsExtra().outputJsonSync(path, report, { spaces: 2 });
  } catch (cause) {
    throw new CassetteError(
      'ERR_CASSETTE_WRITE',
      `Can't write ${path}: ${messageOf(cause)}. Give --report another file.`,
      { cause },
    );
  }
}

/** Why the command can't be run again, as a sentence, if it can't. */
function obstacleTo(command: string[], { sent, watches }: RunOutcome): string | undefined {
  const start = 'The tests were not run again, to learn what varies, since';
  if (watches || asksToWatch(command)) return `${start} the command watches. Use --learn without watching.`;
  return sent && `${start} they would send a ${sent} again. If that does no harm, use --learn.`;
}

/** Gives the way to run the command again, offline. */
function runningAgain([program, ...args]: string[], scratch: string): RunAgain {
  return async (variables) => {
    const logs = folderIn(scratch);
    const output = `${logs}.output`;
    const file = openSync(output, 'w');
    const environment = { ...environmentFor(logs, 'none'), [OFFLINE_VARIABLE]: '1', ...variables };
    const code = await runProgram(program!, args, environment, ['ignore', file, file]);
    closeSync(file);
    return { code, logs, output };
  };
}

/** Learns what varies in the cassettes that the `first` run wrote, or else in all, and shows the last run only if it fails. */
async function proveReplay(command: string[], scratch: string, first?: RunOutcome, hasFailed = false): Promise<Proof> {
  const written = first?.report.written;
  say(['', 'Running the tests again, offline, to learn what changes from run to run.']);
  const learning = await learn(
    runningAgain(command, scratch),
    scratch,
    written?.map((path) => resolve(path)),
    hasFailed,
  );
  const { code, logs, output } = learning.last;
  const outcome = outcomeIn(logs);
  if (wasInterrupted()) return { outcome, passed: false, lines: ['The later runs were interrupted.'] };
  // A test that failed while recording has no cassette, and fails again.
  const passed = hasFailed ? !outcome.failed.some((path) => written!.includes(path)) : code === 0;
  if (!passed && !hasFailed) process.stdout.write(readFileSync(output));
  const shown = hasFailed ? outcomeIn(logs, written) : outcome;
  return { outcome, passed, lines: proofLines(learning, passed, shown, first) };
}

export const test: Command = {
  usage: '[--mode <mode> | --learn] -- <command>',
  summary: 'Run your tests, sum up their cassettes, and learn what new ones need to replay.',
  flags: {
    mode: { value: 'mode', help: 'The mode for this run, such as update or accept.' },
    learn: { help: 'Record nothing, and learn what varies in the cassettes that exist.' },
    'no-replay': { help: 'Do not run the tests again after a cassette was written.' },
    report: { value: 'file', help: 'Write the replayed, written, missed and unused cassettes there, as JSON.' },
  },
  hasNoReport: true,

  async run({ paths: command, flags, terminatorAt }) {
    const [program, ...args] = command;
    if (terminatorAt !== 0 || !program) {
      throw optionError("test needs two dashes and your runner's command: cassette-deck test -- vitest run.");
    }
    if (flags.json) throw optionError('test has no --json, since its command prints too. Use --report <file>.');
    const mode = flags.mode && parseMode(flags.mode.at(-1), '--mode');
    if (flags.learn && (mode || flags['no-replay'])) throw optionError('--learn only replays. Give it no other mode.');
    const scratch = folderIn(os().tmpdir());
    try {
      if (flags.learn) {
        const { outcome, passed, lines } = await proveReplay(command, scratch);
        say(['', ...summaryLines(outcome, command), ...lines]);
        if (flags.report) writeReport(flags.report.at(-1)!, outcome.report);
        return passed ? 0 : 1;
      }
      // Logs that the user asked for stay, so that shards can be pooled.
      const logs = folderIn(resolve(process.env.CASSETTE_USAGE || scratch));
      const code = await runProgram(program, args, environmentFor(logs, mode));
      const outcome = outcomeIn(logs);
      if (meansNotStarted(code) && !outcome.hasOpened) return code;
      const hasNews = outcome.report.written.length > 0 && !flags['no-replay'] && !wasInterrupted();
      const obstacle = hasNews ? obstacleTo(command, outcome) : undefined;
      const proof =
        hasNews && !obstacle
          ? await proveReplay(command, scratch, outcome, code !== 0)
          : { passed: true, lines: obstacle ? [styled('yellow', printable(obstacle))] : [] };
      // That what was written replays is no good news where it has broken other tests.
      say(['', ...summaryLines(outcome, command), ...(proof.passed && outcome.broken.length > 0 ? [] : proof.lines)]);
      if (code !== 0 && hasNews) say([styled('red', `The command itself failed, with the exit code ${code}.`)]);
      if (flags.report) writeReport(flags.report.at(-1)!, outcome.report);
      return code || Number(!proof.passed || outcome.broken.length > 0);
    } finally {
      rmSync(scratch, { recursive: true, force: true });
    }
  },
};
