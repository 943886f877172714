// The kinds of noise that an option can absorb: how to suspect each from one difference, and what to try.
import type { Difference } from '../../../matching/differences';
import type { Matcher } from '../../../matching/rules';
import type { Interaction } from '../../../message/interaction';
import { isLoopback } from '../../../message/uri';
import { now } from '../../../platform/clock';
import type { Cure } from '../../../scope/miss-error';
import { type Generated, hasFraction, NAMED_KINDS, timeOf } from '../../../variables/made-up/kinds';
import type { Settings } from '../../config/settings';

// What the kinds of noise have in common.

/** One field that both requests have, with other values. */
export interface Changed extends Pick<Difference, 'part' | 'name'> {
  was: string;
  is: string;
}

export interface Evidence {
  settings: Settings;
  recording: Interaction;
}

/** What may explain one difference. */
export interface Suspicion {
  options: Cure;
  /** The start of the advice, up to "add". */
  because: string;
  /** What the client would send in place of each text under the options, where they change that. */
  sends?: [is: string, was: string][];
}

/** One kind of noise: what it makes of a changed field, if that looks like it. */
export type Kind = (changed: Changed, evidence: Evidence) => Suspicion | undefined;

/** The matches of a pattern that differ, if the two texts are the same apart from those. */
function differingMatches(
  { was, is }: Pick<Changed, 'was' | 'is'>,
  pattern: RegExp,
): [is: string, was: string][] | undefined {
  const before = was.match(pattern) ?? [];
  const after = is.match(pattern) ?? [];
  if (before.length !== after.length || was.replace(pattern, '\0') !== is.replace(pattern, '\0')) return undefined;
  return after.map((text, index): [string, string] => [text, before[index]!]).filter(([a, b]) => a !== b);
}

// Dates and times that have moved as the clock has.

const MINUTE = 60 * 1000;
const HOUR = 60 * MINUTE;
const DAY = 24 * HOUR;

const MONTH = '(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)[a-z]*';
const WEEKDAY = '(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)[a-z]*';
const DAY_OF_MONTH = '\\d\\d?(?:st|nd|rd|th)?';
/** A day with no time, or with its first or last moment. */
const DATE_FORMS = [
  /\d{4}[-/.]\d\d[-/.]\d\d(?:T(?:00:00:00|23:59:59)(?:\.\d+)?Z?|(?![T ]\d\d:(?!00:00)))/.source,
  /\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?\/\d\d?\/\d\d|20\d\d[01]\d[0-3]\d/.source,
  `(?:${WEEKDAY},? )?(?:${MONTH} ${DAY_OF_MONTH},?|${DAY_OF_MONTH} ${MONTH}) \\d{4}(?! \\d\\d:)`,
];
const DATE = new RegExp(`(?<![a-zA-Z\\d])(?:${DATE_FORMS.join('|')})(?!\\d)`, 'g');

/** The days that a match of that pattern may mean. Its day may stand before its month, or after it. */
function readingsOf(date: string): number[] {
  const plain = date.replace(/(?<=\d)(?:st|nd|rd|th)/, '').replace(/^(\d{4})\.?(\d\d)\.?(\d\d)$/, '$1-$2-$3');
  return [plain, plain.replace(/^(\d\d?)[-/.](\d\d?)[-/.]/, '$2/$1/')].map(Date.parse);
}

function ageOf({ recording }: Evidence): number {
  return now() - Number(recording.recordedAt ?? NaN);
}

/** A date that follows today's. */
const todaysDate: Kind = (changed, evidence) => {
  const dates = evidence.settings.clock ? undefined : differingMatches(changed, DATE);
  const hasMovedWithDays = ([is, was]: [string, string]): boolean =>
    readingsOf(is).some((day, index) => Math.abs(day - readingsOf(was)[index]! - ageOf(evidence)) < DAY);
  const isAnotherDay = (toDay: (date: Date) => string): boolean =>
    toDay(new Date(now())) !== toDay(new Date(now() - ageOf(evidence)));
  if (
    !dates?.every(hasMovedWithDays) ||
    !(isAnotherDay((date) => date.toDateString()) || isAnotherDay((date) => date.toISOString().slice(0, 10)))
  ) {
    return undefined;
  }
  return { options: { clock: true }, because: "That date follows today's. To replay it on any day,", sends: dates };
};

/** Whether two values differ only in dates, and the one that was sent is about today's. */
export function differsInToday({ recorded, sent }: Difference): boolean {
  const dates = recorded && sent && differingMatches({ was: recorded.value, is: sent.value }, DATE);
  return (
    Boolean(dates?.length) && dates!.every(([is]) => readingsOf(is).some((day) => Math.abs(day - now()) < 2 * DAY))
  );
}

/** A time that was read off the clock has moved as far as the clock has. Whole minutes were chosen by someone. */
function followsClock([is, was]: [string, string], evidence: Evidence): boolean {
  const isChosen = [is, was].every((time) => timeOf(time) % MINUTE === 0 && !hasFraction(time));
  return !isChosen && Math.abs(timeOf(is) - timeOf(was) - ageOf(evidence)) < HOUR;
}

const knownKinds: Kind = (changed, evidence) => {
  let { was, is } = changed;
  const generated: Generated[] = [];
  for (const [kind, pattern] of Object.entries(NAMED_KINDS)) {
    const before = was.match(pattern) ?? [];
    const moved = (is.match(pattern) ?? [])
      .map((text, index): [string, string] => [text, before[index] ?? ''])
      .filter(([a, b]) => a !== b);
    if (kind === 'timestamp' && !moved.every((pair) => followsClock(pair, evidence))) return undefined;
    if (moved.length > 0) generated.push(kind as Generated);
    was = was.replace(pattern, '\0');
    is = is.replace(pattern, '\0');
  }
  return was === is ? { options: { generated }, because: 'If the client makes this up on every run,' } : undefined;
};

const otherHost: Kind = ({ part, was, is }, { settings }) => {
  if (part !== 'host' || ![was, is].every((host) => isLoopback(`//${host}`))) return undefined;
  const parts = settings.matchOn.flatMap((matcher): Matcher[] => (matcher === 'uri' ? ['path', 'query'] : [matcher]));
  const because =
    'If this is the app under test, set ignoreLocalhost: true, so that it really runs.\nIf it stands in for a remote server,';
  return { options: { matchOn: parts.filter((matcher) => matcher !== 'host') }, because };
};

/** The first that suspects something counts. Any other noise is left to be learned. */
const KINDS: Kind[] = [todaysDate, knownKinds, otherHost];

/** What may explain a difference, unless it looks like a real change. */
export function suspicionOf({ part, name, recorded, sent }: Difference, evidence: Evidence): Suspicion | undefined {
  if (!recorded || !sent || recorded.value === sent.value) return undefined;
  for (const kind of KINDS) {
    const suspicion = kind({ part, name, was: recorded.value, is: sent.value }, evidence);
    if (suspicion) return suspicion;
  }
  return undefined;
}
