import { statSync } from 'node:fs';
import { oldestOf } from '../../message/interaction';
import { splitUri } from '../../message/uri';
import { dirname, resolve } from '../../platform/builtins';
import { counted, printable } from '../../platform/notices';
import { displayPath } from '../../project/names';
import { loadFile } from '../../storage/load';
import { detached } from '../../text/byte-strings';
import type { Command } from '../command';
import { chosenFolders, findCassettes, forEachFile, isFolder, reportProblems } from '../files';
import { columns, say, sayJson, formatAge, formatSize, styled } from '../output';

const MAX_HOSTS = 3;
const HEADINGS = ['Cassette', 'Interactions', 'Size', 'Age', 'Hosts'];
const NUMBER_COLUMNS = [1, 2];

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
  const allHosts = new Set(interactions.map(({ request }) => splitUri(request.uri).host));
  const hosts = [...allHosts].filter(Boolean).map(detached);
  const files = [path, ...new Set(sideFiles)].map((name) => resolve(dirname(path), name));
  const bytes = files.reduce((sum, file) => sum + statSync(file).size, 0);
  return {
    path: displayPath(path),
    format: foreign ?? 'cassette',
    interactions: interactions.length,
    hosts,
    bytes,
    recordedAt: oldestOf(interactions) ?? null,
  };
}

function formatHosts(hosts: string[]): string {
  const shown = printable(hosts.slice(0, MAX_HOSTS).join(', '));
  return hosts.length > MAX_HOSTS ? `${shown} and ${hosts.length - MAX_HOSTS} more` : shown;
}

function cellsOf({ path, interactions, bytes, recordedAt, hosts }: Row): string[] {
  const age = recordedAt ? formatAge(recordedAt) : '-';
  return [printable(path), String(interactions), formatSize(bytes), age, formatHosts(hosts)];
}

function totals(rows: Row[]): string {
  const interactions = rows.reduce((sum, row) => sum + row.interactions, 0);
  const bytes = rows.reduce((sum, row) => sum + row.bytes, 0);
  return `${counted(rows.length, 'cassette')}, ${counted(interactions, 'interaction')}, ${formatSize(bytes)}`;
}

function table(rows: Row[]): string[] {
  const [heading, ...lines] = columns([HEADINGS, ...rows.map(cellsOf)], NUMBER_COLUMNS);
  return [styled('bold', heading!), ...lines, '', totals(rows)];
}

/** Several paths, or one file, stand as they are. Anything else must be a folder. */
function placesToList(paths: string[]): string[] {
  if (paths.length > 1) return paths;
  const [path] = paths;
  const isFile = path !== undefined && !isFolder(path) && statSync(path, { throwIfNoEntry: false }) !== undefined;
  return isFile ? paths : chosenFolders(paths);
}

export const list: Command = {
  usage: '[dir]',
  summary: "List each cassette's interactions, size, age and hosts.",
  flags: {},
  async run({ paths, flags }) {
    const rows: Row[] = [];
    const files = findCassettes(placesToList(paths));
    const problems = await forEachFile(files, ({ path }) => rows.push(describe(path)));
    if (flags.json) sayJson({ cassettes: rows, problems });
    else {
      say(rows.length > 0 ? table(rows) : ['No cassettes.']);
      reportProblems(problems);
    }
    return problems.length === 0;
  },
};
