// The summary of a run, which fits one screen however many tests there were.
import { HeaderList } from '../../message/headers';
import { CassetteRequest } from '../../message/message';
import { counted, printable, shellWord } from '../../platform/notices';
import { certaintyOf } from '../../secrets/find/name-rules';
import { isPlainWord } from '../../secrets/find/value-looks';
import type { Learning } from '../learning/later-runs';
import { styled } from '../output';
import { withoutSecrets } from '../project-policy';
import { fromHere, type MissGroup, type RunOutcome } from './outcome';

const MAX_GROUPS = 3;
const MAX_NOTICES = 3;
const MAX_RENAMES = 5;
const MAX_LINE = 500;
/** From this many milliseconds of waiting, `clock: 'fast'` is worth a line. */
const LONG_IDLE_MS = 3000;

const NOTHING_OPENED = 'No test opened a cassette. Run npx cassette-deck init for the line to add to your runner.';

const PURPOSES: Record<string, string> = {
  accept: 'If the answers do not depend on it',
  learn: 'If the code has not changed',
};

function indented(text: string): string {
  const line = printable(text.replace(/\s*\n\s*/g, ' '));
  return `  ${line.length > MAX_LINE ? `${line.slice(0, MAX_LINE)}...` : line}`;
}

function firstOf([first, ...others]: string[]): string {
  return others.length === 0 ? first! : `${first} and ${others.length} more`;
}

/** A login in a URL, a well-known kind of key, or the value of a flag or a variable that has a secret's name. */
function holdsSecret(command: string[]): boolean {
  const line = command.join(' ');
  const named = [...line.matchAll(/([\w-]+)=(\S+)|--([\w-]+) (?=(\S+))/g)].some(
    ([, key, value, flag, next]) => certaintyOf((key ?? flag)!) !== undefined && !isPlainWord((value ?? next)!),
  );
  const request = new CassetteRequest('POST', 'http://localhost/', new HeaderList(), Buffer.from(line));
  return named || /\/\/[^\s/@]*:[^\s/@]+@/.test(line) || withoutSecrets([{ request }])[0]!.request.text() !== line;
}

/** A command that holds a secret is not printed, since logs are kept. */
function commandFor(mode: string, command: string[]): string {
  const flags = mode === 'learn' ? '--learn' : `--mode ${mode}`;
  if (holdsSecret(command)) return `run this command again, with ${flags} before its two dashes.`;
  return printable(`npx cassette-deck test ${flags} -- ${command.map(shellWord).join(' ')}`);
}

function groupLines({ gist, paths }: MissGroup, command: string[] | undefined): string[] {
  const count = paths.length === 1 ? '1 miss' : `${paths.length} misses`;
  const next = command
    ? gist.modes.map((mode) => `  ${PURPOSES[mode] ?? 'To record'}: ${commandFor(mode, command)}`)
    : [];
  return [
    styled('red', indented(`${count} ${gist.what}: ${firstOf(paths)}`).trim()),
    ...(gist.advice ? [indented(gist.advice)] : []),
    ...next,
  ];
}

/** The misses, by cause. With `command`, each group gets the commands that would end it. */
function missLines({ misses }: RunOutcome, command?: string[]): string[] {
  const rest = misses.slice(MAX_GROUPS).flatMap(({ paths }) => paths);
  return [
    ...misses.slice(0, MAX_GROUPS).flatMap((group) => groupLines(group, command)),
    ...(rest.length > 0 ? [styled('red', `${rest.length} more, of other causes. --report lists every cassette.`)] : []),
  ];
}

function renameLines({ renames }: RunOutcome): string[] {
  if (renames.length === 0) return [];
  const shown = renames.slice(0, MAX_RENAMES).map(({ from, to }) => indented(`${from} to ${to}`));
  const rest = renames.length - shown.length;
  return [
    'An unused file holds the request of a missing cassette. If its test was retitled or moved, rename:',
    ...shown,
    ...(rest > 0 ? [`  and ${rest} more, which their misses name`] : []),
  ];
}

function noticeLines({ notices }: RunOutcome): string[] {
  const rest = notices.length - MAX_NOTICES;
  const shown = notices.slice(0, MAX_NOTICES).map(([first, ...others]) => {
    const more = others.length > 0 ? ` (And ${others.length} more like it.)` : '';
    return styled('yellow', indented(first!).trim() + more);
  });
  return rest > 0
    ? [...shown, `${counted(rest, 'more kind')} of notice, which the command shows when run alone.`]
    : shown;
}

function savedLines({ accepted, secrets }: RunOutcome): string[] {
  return [
    ...(accepted > 0 ? [`Accepted ${counted(accepted, 'changed request')}. The answers are the old ones.`] : []),
    ...(secrets > 0 ? [`Removed ${counted(secrets, 'secret')}.`] : []),
  ];
}

function idleLines({ idle }: RunOutcome): string[] {
  if (idle < LONG_IDLE_MS) return [];
  return [
    `Replay waited ${Math.round(idle / 1000)} s between requests. If that is polling or backoff, clock: 'fast' skips it.`,
  ];
}

function ignoredLines({ ignored }: RunOutcome): string[] {
  if (ignored.length === 0) return [];
  const advice = "so CI won't have it. Take it out of .gitignore, or set dir to a folder that you commit.";
  return [styled('yellow', indented(`git ignores ${firstOf(ignored)}, ${advice}`).trim())];
}

function headline({ report, verified, hasFailures }: RunOutcome): string {
  const counts = Object.entries(report).map(([name, paths]) => `${paths.length} ${name}`);
  if (verified > 0) return `Cassettes: ${verified} checked against the live server, ${counts.at(-1)}.`;
  const isIdle = !hasFailures && Object.values(report).every(({ length }) => length === 0);
  return isIdle ? 'No test recorded or replayed a request.' : `Cassettes: ${counts.join(', ')}.`;
}

function unusedLines(unused: string[]): string[] {
  if (unused.length === 0) return [];
  return [
    indented(`Unused: ${firstOf(unused)}. A filtered run makes cassettes look unused, so nothing is deleted.`).trim(),
  ];
}

function learnedLines({ words, clocks }: Learning): string[] {
  const learned = [
    words > 0 && `${counted(words, 'value')} that ${words === 1 ? 'changes' : 'change'} on every run`,
    clocks > 0 && `${counted(clocks, 'cassette')} that ${clocks === 1 ? 'needs its' : 'need their'} clock`,
  ].filter(Boolean);
  return learned.length === 0 ? [] : [`Learned ${learned.join(', and ')}.`];
}

function failureLines(last: RunOutcome, isOfWritten: boolean): string[] {
  const others = last.failed.filter((path) => !last.report.missed.includes(path));
  const cause =
    'It fails though its requests match, so it may rest on a value that the server worked out, or on chance.';
  return [
    styled(
      'red',
      `${isOfWritten ? 'What was written does' : 'The cassettes do'} not replay: the last run, in mode none, failed.`,
    ),
    ...(isOfWritten ? [...missLines(last), ...noticeLines(last)] : []),
    ...(others.length > 0 ? [styled('red', indented(`${firstOf(others)}: ${cause}`).trim())] : []),
  ];
}

function verdictLine({ perishable }: Learning, last: RunOutcome, first: RunOutcome | undefined): string {
  const replayed = new Set(last.report.replayed);
  const unproved = (first?.report.written ?? []).filter((path) => !replayed.has(path));
  const doubt = (text: string): string => styled('yellow', indented(text).trim());
  if (unproved.length > 0) {
    const why = 'Its test may send no request, or the command may have cached its result.';
    return doubt(`The last run passed, but did not replay ${firstOf(unproved)}. ${why}`);
  }
  if (perishable.length > 0) {
    const why = 'Its test may read the date as its file loads. Read it inside the test.';
    return doubt(`${firstOf(perishable.map(fromHere))} replays today, and will not in a year. ${why}`);
  }
  if (!first) return styled('green', 'The cassettes replay, today and in a year.');
  return styled(
    'green',
    `What was written replays, today and in a year.${first.ignored.length > 0 ? '' : ' Commit it.'}`,
  );
}

/** What the later runs show of the cassettes that the `first` has written, or else of all. */
export function proofLines(learning: Learning, passed: boolean, last: RunOutcome, first?: RunOutcome): string[] {
  const verdict = passed ? [verdictLine(learning, last, first)] : failureLines(last, Boolean(first));
  return [...learnedLines(learning), ...verdict];
}

export function summaryLines(outcome: RunOutcome, command: string[]): string[] {
  if (!outcome.hasOpened) return [styled('yellow', NOTHING_OPENED), ...noticeLines(outcome)];
  const { report } = outcome;
  return [
    styled('bold', headline(outcome)),
    ...savedLines(outcome),
    ...missLines(outcome, command),
    ...outcome.broken.flatMap((notice) => notice.split('\n')).map((line) => styled('red', printable(line))),
    ...renameLines(outcome),
    ...noticeLines(outcome),
    ...unusedLines(report.unused),
    ...idleLines(outcome),
    ...ignoredLines(outcome),
  ];
}
