import { defaultDir } from '../../cassette/config/settings';
import { codingsOf, decode } from '../../message/coding';
import { type Interaction, mapMessages, oldestOf } from '../../message/interaction';
import { changed, intactOriginal, type Message } from '../../message/message';
import { hasSealedBody } from '../../message/rewrite';
import { optionError, parseDuration } from '../../options/check';
import { now } from '../../platform/clock';
import { addTo } from '../../platform/groups';
import { counted, printable, shellWord } from '../../platform/notices';
import { displayPath } from '../../project/names';
import { isWithin, projectOf } from '../../project/project';
import type { SecretPolicy } from '../../secrets/policy';
import { SecretRemover } from '../../secrets/remove/secret-remover';
import { loadFile } from '../../storage/load';
import { detached } from '../../text/byte-strings';
import type { Command } from '../command';
import { findCassettes, forEachFile, reportProblems } from '../files';
import { say, sayJson, formatAge, formatDuration, styled } from '../output';
import { policiesByFile, rememberSecretsOf } from '../project-policy';

interface Finding {
  path: string;
  kind: 'secret' | 'expired';
  message: string;
  fix: string;
}

/** A body as its original bytes have it. Editing a secret out of the readable form by hand leaves it in those. */
function asOriginal<T extends Message>(message: T): T {
  const stale = intactOriginal(message) ? undefined : message.original;
  const body = stale && decode(stale.bytes, codingsOf(message.headers), true);
  return body ? changed(message, { body, original: undefined } as Partial<T>) : message;
}

/** What `scrub` would remove that does not look made up, each with the numbers of the interactions that hold it. */
function secretsByKind(interactions: Interaction[], policy: SecretPolicy): Map<string, number[]> {
  const kinds = new Map<string, number[]>();
  const look = (version: Interaction[], suffix: string): void => {
    const remover = new SecretRemover(policy);
    for (const [index, cleaned] of remover.remove(version).entries()) {
      const real = (remover.removed.get(cleaned) ?? []).filter(({ isLikelyDummy }) => !isLikelyDummy);
      const isOwn = suffix === '' || version[index] !== interactions[index];
      for (const what of new Set(isOwn ? real.map((secret) => secret.what + suffix) : [])) {
        addTo(kinds, what, index + 1);
      }
    }
  };
  look(interactions, '');
  const originals = interactions.map((interaction) => mapMessages(interaction, asOriginal));
  if (originals.some((each, index) => each !== interactions[index])) look(originals, ', in its original bytes');
  return kinds;
}

function secretFinding(path: string, what: string, numbers: number[], isForeign: boolean): Finding {
  const others = numbers.length > 1 ? ` and ${numbers.length - 1} more` : '';
  const isNamed = !isForeign && !isWithin(defaultDir(projectOf()), path);
  const command = `cassette-deck scrub${isNamed ? ` ${shellWord(displayPath(path).replace(/^-/, './-'))}` : ''}`;
  return {
    path: displayPath(path),
    kind: 'secret',
    message: detached(`A secret in interaction ${numbers[0]}${others}: ${what}.`),
    fix: isForeign ? 'Convert it, which removes that, and delete this file.' : `Run ${command}.`,
  };
}

function inspect(path: string, maxAge: number, allowed: string[], policy: SecretPolicy): Finding[] {
  const { interactions, foreign } = loadFile(path);
  const isAllowed = (what: string): boolean =>
    allowed.some((words) => what.toLowerCase().includes(words.toLowerCase()));
  const findings = [...secretsByKind(interactions, policy)]
    .filter(([what]) => !isAllowed(what))
    .map(([what, numbers]) => secretFinding(path, what, numbers, Boolean(foreign)));
  const sealed = interactions.findIndex(hasSealedBody) + 1;
  const message = `Interaction ${sealed} has a body that can't be decoded, and may hold anything.`;
  if (sealed > 0 && !isAllowed(message)) {
    findings.push({
      path: displayPath(path),
      kind: 'secret',
      message,
      fix: 'Record it again without compression, or add --allow decoded.',
    });
  }
  const oldest = oldestOf(interactions);
  if (oldest && now() - oldest.getTime() > maxAge) {
    findings.push({
      path: displayPath(path),
      kind: 'expired',
      message: `Recorded ${formatAge(oldest)} ago, and --max-age is ${formatDuration(maxAge)}.`,
      fix: 'Delete it, and run its test to record it again.',
    });
  }
  return findings;
}

function parseMaxAge(age: string | undefined): number {
  if (age === undefined) return Infinity;
  if (/^[\d. ]+$/.test(age)) throw optionError(`--max-age needs a unit, such as ${age.trim()}d for days.`);
  return parseDuration(age, '--max-age');
}

function findingLines({ message, fix }: Finding): string[] {
  return [`  ${styled('yellow', printable(message))}`, `    ${printable(fix)}`];
}

function summaryLines(fileCount: number, findingCount: number): string[] {
  const checked = `Checked ${counted(fileCount, 'cassette')}`;
  if (findingCount === 0) return [styled('green', `${checked}: all fine.`)];
  return ['', styled('red', `${checked}: ${counted(findingCount, 'finding')}.`)];
}

export const check: Command = {
  usage: '[paths] [--max-age <duration>]',
  summary: 'Fail on an unreadable cassette, a secret, or one that is too old.',
  flags: {
    'max-age': { value: 'duration', help: 'Fail on a cassette older than this, such as 90d.' },
    allow: { value: 'words', help: 'Accept secrets whose description has these words. May repeat.' },
  },
  async run({ paths, flags }) {
    const maxAge = parseMaxAge(flags['max-age']?.at(-1));
    const policyFor = policiesByFile();
    const files = findCassettes(paths);
    await rememberSecretsOf(files, policyFor);
    const findings: Finding[] = [];
    const problems = await forEachFile(files, ({ path }) => {
      const found = inspect(path, maxAge, flags.allow ?? [], policyFor(path));
      findings.push(...found);
      if (flags.json || found.length === 0) return;
      const heading = styled('bold', printable(displayPath(path)));
      say([heading, ...found.flatMap(findingLines)]);
    });
    const count = findings.length + problems.length;
    if (flags.json) sayJson({ checked: files.length, findings, problems });
    else {
      reportProblems(problems);
      say(summaryLines(files.length, count));
    }
    return count === 0;
  },
};
