import { oldestOf } from '../message/interaction';
import { optionError } from '../options/check';
import { parseDuration } from '../options/duration';
import { now } from '../platform/clock';
import { counted, printable } from '../platform/notices';
import { redactOptionFor, type Suspect, suspectsIn } from '../secrets/find/suspects';
import { loadFile } from '../storage/load';
import { displayPath } from '../storage/names';
import type { Command } from './command';
import { detached, findCassettes, forEachFile, reportProblems } from './files';
import { say, sayJson, spellAge, spellDuration, styled } from './output';
import { SCRUB_FLAGS } from './scrub';

interface Finding {
  path: string;
  kind: 'secret' | 'expired';
  message: string;
  fix: string;
}

function secretFix(suspect: Suspect, isForeign: boolean): string {
  const { what, redact } = suspect;
  if (!redact && !what.includes('userinfo')) return 'Record it again with the value in placeholders.';
  const run = `${isForeign ? 'Convert it, and run' : 'Run'} cassette-deck scrub`;
  if (!redact || !what.startsWith('the response')) return `${run}.`;
  return `${run} --${SCRUB_FLAGS[redact.kind]} ${redact.name}. For the next recording, add ${redactOptionFor([suspect])}.`;
}

function inspect(path: string, maxAge: number, allowed: string[]): Finding[] {
  const { interactions, foreign } = loadFile(path);
  const places = new Map<string, { suspect: Suspect; numbers: number[] }>();
  interactions.forEach((interaction, index) => {
    for (const suspect of suspectsIn(interaction)) {
      if (!places.get(suspect.what)?.numbers.push(index + 1))
        places.set(suspect.what, { suspect, numbers: [index + 1] });
    }
  });
  const findings = [...places.values()]
    .filter(({ suspect }) => !allowed.some((words) => suspect.what.toLowerCase().includes(words.toLowerCase())))
    .map(({ suspect, numbers }): Finding => {
      const where = `interaction ${numbers[0]}${numbers.length > 1 ? ` and ${numbers.length - 1} more` : ''}`;
      return {
        path: displayPath(path),
        kind: 'secret',
        message: detached(`A likely secret in ${where}: ${suspect.what}.`),
        fix: detached(secretFix(suspect, Boolean(foreign))),
      };
    });
  const oldest = oldestOf(interactions);
  if (oldest && now() - oldest.getTime() > maxAge)
    findings.push({
      path: displayPath(path),
      kind: 'expired',
      message: `Recorded ${spellAge(oldest)} ago, and --max-age is ${spellDuration(maxAge)}.`,
      fix: 'Delete it, and run its test to record it again.',
    });
  return findings;
}

/** `cassette-deck check`. */
export const check: Command = {
  usage: '[paths] [--max-age <duration>]',
  summary: 'Fail on an unreadable cassette, a likely secret, or one that is too old.',
  flags: {
    'max-age': { value: 'duration', help: 'Fail on a cassette older than this, such as 90d.' },
    allow: { value: 'words', help: 'Accept likely secrets whose description has these words. May repeat.' },
  },
  async run({ paths, flags }) {
    const age = flags['max-age']?.at(-1);
    if (age !== undefined && /^[\d. ]+$/.test(age))
      throw optionError(`--max-age needs a unit, such as ${age.trim()}d for days.`);
    const maxAge = age === undefined ? Infinity : parseDuration(age, '--max-age');
    const files = findCassettes(paths);
    const findings: Finding[] = [];
    const problems = await forEachFile(files, ({ path }) => {
      const found = inspect(path, maxAge, flags.allow ?? []);
      findings.push(...found);
      if (!flags.json && found.length > 0)
        say([
          styled('bold', printable(found[0]!.path)),
          ...found.flatMap(({ message, fix }) => [
            `  ${styled('yellow', printable(message))}`,
            `    ${printable(fix)}`,
          ]),
        ]);
    });
    const count = findings.length + problems.length;
    if (flags.json) sayJson({ checked: files.length, findings, problems });
    else {
      reportProblems(problems);
      say([
        ...(count > 0 ? [''] : []),
        styled(
          count > 0 ? 'red' : 'green',
          `Checked ${counted(files.length, 'cassette')}: ${count > 0 ? counted(count, 'finding') : 'all fine'}.`,
        ),
      ]);
    }
    return count === 0;
  },
};
