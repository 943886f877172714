// Differences as lines of a message.
import { type Field, formatValue } from '../message/body/field';
import { textDiff } from '../platform/dependencies';
import { counted, printable } from '../platform/notices';
import type { Difference } from './differences';

/** How much is shown: fields, characters of a value, and changed lines of a text. */
interface Limits {
  fields: number;
  characters: number;
  lines: number;
}

const MAX_VALUE = 100;
/** A text of more lines is shown by those that changed, however short it is. */
const MAX_INLINE_LINES = 3;
/** How much of what two long values share is shown before their first difference. */
const LEAD = 30;
const BRIEF: Limits = { fields: 10, characters: MAX_VALUE, lines: 12 };
const FULL: Limits = { fields: Infinity, characters: 2000, lines: Infinity };
/** Finding changed lines takes the square of their number. Past this many, a text is shown as one value. */
const MAX_EDITS = 500;

export interface Sides {
  before: string;
  after: string;
}

/** Where to start showing two long values: just before the first character in which they differ. */
function startOfInterest(limits: Limits, a = '', b = ''): number {
  if (Math.max(a.length, b.length) <= limits.characters) return 0;
  let same = 0;
  while (same < a.length && a[same] === b[same]) same++;
  return Math.max(same - LEAD, 0);
}

function excerpt(value: string | undefined, start: number, limits: Limits): string {
  if (value === undefined) return 'nothing';
  const end = start + limits.characters;
  return printable(`${start > 0 ? '…' : ''}${value.slice(start, end)}${value.length > end ? '…' : ''}`);
}

/** The lines that were removed and added, with their numbers, or `undefined` where there are too many to find. */
function changedLines(before: string | undefined, after: string | undefined, limits: Limits): string[] | undefined {
  const changes = textDiff().diffArrays(before?.split('\n') ?? [], after?.split('\n') ?? [], {
    maxEditLength: MAX_EDITS,
  });
  if (!changes) return undefined;
  const lines: string[] = [];
  const numbers = { '-': 1, '+': 1 };
  changes.forEach(({ added, removed, value }, index) => {
    if (added || removed) {
      const sign = added ? '+' : '-';
      const counterpart = changes[added ? index - 1 : index + 1];
      const others = counterpart?.added || counterpart?.removed ? counterpart.value : [];
      value.forEach((line, at) => {
        lines.push(
          `${sign} line ${numbers[sign] + at}: ${excerpt(line, startOfInterest(limits, line, others[at]), limits)}`,
        );
      });
    }
    if (!added) numbers['-'] += value.length;
    if (!removed) numbers['+'] += value.length;
  });
  if (lines.length <= limits.lines) return lines;
  return [...lines.slice(0, limits.lines), `and ${counted(lines.length - limits.lines, 'more line')}`];
}

function hasLines(field: Field | undefined): boolean {
  return field !== undefined && !field.isBare && field.value.includes('\n');
}

function isLongText(field: Field | undefined): boolean {
  return hasLines(field) && (field!.value.length > MAX_VALUE || field!.value.split('\n').length > MAX_INLINE_LINES);
}

function showValues({ recorded, sent }: Difference, sides: Sides, limits: Limits): string {
  const isLong = recorded && sent && (isLongText(recorded) || isLongText(sent));
  const byLines = limits === FULL ? hasLines(recorded) || hasLines(sent) : isLong;
  const lines = byLines ? changedLines(recorded?.value, sent?.value, limits) : undefined;
  if (lines) return [`- ${sides.before}, + ${sides.after}`, ...lines].join('\n    ');
  const before = recorded && formatValue(recorded);
  const after = sent && formatValue(sent);
  const start = startOfInterest(limits, before, after);
  return `${sides.before} ${excerpt(before, start, limits)}, ${sides.after} ${excerpt(after, start, limits)}`;
}

/** An indented table of fields and their two values. Of a long text it shows only the changed lines. */
export function showDifferences(
  found: Difference[],
  sides: Sides = { before: 'recorded', after: 'sent' },
  inFull = false,
): string {
  const limits = inFull ? FULL : BRIEF;
  const shown = found.slice(0, limits.fields);
  const parts = new Set(shown.map(({ part }) => part));
  const isInTwoParts = (name: string): boolean =>
    parts.size > 1 && shown.filter((other) => other.name === name).length > 1;
  const nameOf = ({ part, name }: Difference): string =>
    name && isInTwoParts(name) ? `${name} (${part})` : name || part;
  const names = shown.map((difference) => printable(nameOf(difference)).slice(0, limits.characters));
  const width = names.reduce((widest, { length }) => Math.max(widest, Math.min(length, MAX_VALUE)), 0);
  const lines = shown.map(
    (difference, index) => `  ${names[index]!.padEnd(width)}   ${showValues(difference, sides, limits)}`,
  );
  if (found.length > shown.length) lines.push(`  and ${found.length - shown.length} more`);
  return lines.join('\n');
}

/** The parts that differ, as words: "query and body". */
export function showParts(found: Difference[]): string {
  return new Intl.ListFormat('en').format(new Set(found.map(({ part }) => part)));
}
