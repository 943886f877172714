// The words for what the verify mode has found.
import { showDifferences } from '../matching/show-differences';
import { counted } from '../platform/notices';
import { asDifference } from './replies';
import type { ShapeChange } from './shapes';

export interface Finding {
  /** Gives the method and the URI, without secrets. */
  describe(): string;
  changes: ShapeChange[];
}

const MAX_LISTED = 10;

function listed<T>(items: T[], show: (item: T) => string, noun: string): string[] {
  const shown = items.slice(0, MAX_LISTED).map(show);
  return items.length > MAX_LISTED ? [...shown, `and ${counted(items.length - MAX_LISTED, `more ${noun}`)}`] : shown;
}

function showFinding({ describe, changes }: Finding): string {
  return `${describe()}\n${showDifferences(changes.map(asDifference), { before: 'recorded', after: 'now' }, true)}`;
}

export function driftMessage(label: string, findings: Finding[]): string {
  return [
    `The API no longer answers as ${label} recorded.`,
    ...listed(findings, showFinding, 'request'),
    'Check that your code copes, and record again with CASSETTE_MODE=all.\n' +
      "If a field comes and goes, add its path to volatile: { body: ['…'] }.",
  ].join('\n\n');
}

export function newFieldsNotice(label: string, findings: Finding[]): string {
  return [`The API gives new fields, which ${label} does not have.`, ...listed(findings, showFinding, 'request')].join(
    '\n',
  );
}

export function unverifiedNotice(label: string, findings: Finding[]): string {
  return [
    `${label} has no recording of ${counted(findings.length, 'request')}, which went live and could not be verified:`,
    ...listed(findings, ({ describe }) => `  ${describe()}`, 'request'),
    'To record what is missing, run with CASSETTE_MODE=new_episodes.',
  ].join('\n');
}
