import { statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { oldestOf } from '../message/interaction';
import { splitUri } from '../message/uri';
import { counted, printable } from '../platform/notices';
import { loadFile } from '../storage/load';
import { displayPath } from '../storage/names';
import type { Command } from './command';
import { chosenFolder, detached, findCassettes, forEachFile, isFolder, reportProblems } from './files';
import { columns, say, sayJson, spellAge, spellSize, styled } from './output';

const MAX_HOSTS = 3;

interface Row {
  path: string;
  format: string;
  interactions: number;
  hosts: string[];
  /** With its side files. */
  bytes: number;
  recordedAt: Date | null;
}

function describe(path: string): Row {
  const { interactions, foreign, sideFiles } = loadFile(path);
  const hosts = [...new Set(interactions.map(({ request }) => splitUri(request.uri).host))]
    .filter(Boolean)
    .map(detached);
  const bytes = [path, ...new Set(sideFiles)].reduce(
    (sum, name) => sum + statSync(resolve(dirname(path), name)).size,
    0,
  );
  return {
    path: displayPath(path),
    format: foreign ?? 'cassette',
    interactions: interactions.length,
    hosts,
    bytes,
    recordedAt: oldestOf(interactions) ?? null,
  };
}

function table(rows: Row[]): string[] {
  const [heading, ...lines] = columns(
    [
      ['Cassette', 'Interactions', 'Size', 'Age', 'Hosts'],
      ...rows.map(({ path, interactions, bytes, recordedAt, hosts }) => [
        printable(path),
        String(interactions),
        spellSize(bytes),
        recordedAt ? spellAge(recordedAt) : '-',
        printable(hosts.slice(0, MAX_HOSTS).join(', ')) +
          (hosts.length > MAX_HOSTS ? ` and ${hosts.length - MAX_HOSTS} more` : ''),
      ]),
    ],
    [1, 2],
  );
  const total = (key: 'interactions' | 'bytes'): number => rows.reduce((sum, row) => sum + row[key], 0);
  return [
    styled('bold', heading!),
    ...lines,
    '',
    `${counted(rows.length, 'cassette')}, ${counted(total('interactions'), 'interaction')}, ${spellSize(total('bytes'))}`,
  ];
}

/** `cassette-deck list`. */
export const list: Command = {
  usage: '[dir]',
  summary: "List each cassette's interactions, size, age and hosts.",
  flags: {},
  async run({ paths, flags }) {
    const rows: Row[] = [];
    const isOneFile = paths.length === 1 && !isFolder(paths[0]!) && statSync(paths[0]!, { throwIfNoEntry: false });
    const problems = await forEachFile(
      findCassettes(isOneFile || paths.length > 1 ? paths : [chosenFolder(paths)]),
      ({ path }) => rows.push(describe(path)),
    );
    if (flags.json) sayJson({ cassettes: rows, problems });
    else {
      say(rows.length > 0 ? table(rows) : ['No cassettes.']);
      reportProblems(problems);
    }
    return problems.length === 0;
  },
};
