// What `diff` prints: for a terminal, as Markdown or as JSON.
import { formatValue } from '../../message/body/field';
import { showDifferences } from '../../matching/show-differences';
import { groupBy } from '../../platform/groups';
import { counted, printable } from '../../platform/notices';
import type { Change, FileDiff } from './cassettes';
import { styled } from '../output';

const SIGNS = { added: '+', removed: '-', changed: '~' } as const;
const COLOURS = { added: 'green', removed: 'red', changed: 'yellow' } as const;
const NOTHING = 'No differences.';
/** With more changes than this, a report ends with the fields that they are in, and names as many at most. */
const FEW = 10;

function headline({ kind, interaction: { request }, oldNumber, newNumber }: Change): string {
  return printable(`${SIGNS[kind]} ${request.method} ${request.uri} (${kind}, number ${newNumber ?? oldNumber})`);
}

function changeLines(change: Change, title: string): string[] {
  const { differences } = change;
  if (differences.length === 0) return [title];
  return [title, showDifferences(differences, { before: 'was', after: 'now' }, true)];
}

function summary(files: FileDiff[]): string {
  const changes = files.flatMap((file) => file.changes);
  const counts = Object.keys(SIGNS).map((kind) => `${changes.filter((change) => change.kind === kind).length} ${kind}`);
  return `In ${counted(files.length, 'cassette')}: ${counts.join(', ')}.`;
}

/** Shows at a glance whether a long report is all one change. */
function fieldCounts(files: FileDiff[]): string[] {
  const changed = files.flatMap(({ changes }) => changes).filter(({ kind }) => kind === 'changed');
  if (changed.length <= FEW) return [];
  const names = changed.flatMap(({ differences }) => differences.map(({ name }) => name));
  const fields = [...groupBy(names, (name) => name)].sort(([, a], [, b]) => b.length - a.length);
  const lines = fields.slice(0, FEW).map(([name, { length }]) => printable(`  ${name} in ${length}`));
  if (fields.length > FEW) lines.push(`  and ${counted(fields.length - FEW, 'more field')}`);
  return ['The fields that changed:', ...lines, ''];
}

export function textReport(files: FileDiff[]): string[] {
  if (files.length === 0) return [NOTHING];
  const sections = files.flatMap(({ path, changes }) => [
    styled('bold', printable(path)),
    ...changes.flatMap((change) => changeLines(change, styled(COLOURS[change.kind], headline(change)))),
    '',
  ]);
  return [...sections, ...fieldCounts(files), summary(files)];
}

/** More backticks than `text` has in a row, so that nothing in it can end its code. */
function fenceFor(text: string, least: number): string {
  const longest = (text.match(/`+/g) ?? []).reduce((most, run) => Math.max(most, run.length), 0);
  return '`'.repeat(Math.max(longest + 1, least));
}

function markdownSection({ path, changes }: FileDiff): string[] {
  const name = printable(path);
  const text = changes.flatMap((change) => changeLines(change, headline(change))).join('\n');
  const ticks = fenceFor(name, 1);
  const fence = fenceFor(text, 3);
  return [`### ${ticks} ${name} ${ticks}`, '', `${fence}diff`, text, fence, ''];
}

/** The report for a pull request. All that comes from a cassette stands in code. */
export function markdownReport(files: FileDiff[]): string[] {
  return files.length === 0 ? [NOTHING] : [...files.flatMap(markdownSection), summary(files)];
}

/** The report for programs. A side that lacks a field has no key for it. */
export function jsonReport(files: FileDiff[]): object[] {
  return files.map(({ path, changes }) => ({
    path,
    changes: changes.map(({ kind, interaction: { request }, oldNumber, newNumber, differences }) => ({
      kind,
      method: request.method,
      uri: request.uri,
      oldNumber,
      newNumber,
      differences: differences.map(({ name, recorded, sent }) => ({
        path: name,
        old: recorded && formatValue(recorded),
        new: sent && formatValue(sent),
      })),
    })),
  }));
}
