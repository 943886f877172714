import { existsSync, readFileSync } from 'node:fs';
import { tryParseJson } from '../message/body/parsers/json';
import { isObject, optionError } from '../options/check';
import { resolve } from '../platform/builtins';
import { USAGE_EXTENSION, type UsageEntry } from '../project/usage';
import { withoutByteOrderMark } from '../text/byte-strings';
import { isFolder, walk } from './files';

const LOG_FILE = new RegExp(`\\${USAGE_EXTENSION}$`);
const HOW = 'Run the whole suite with CASSETTE_USAGE=usage-logs, and give that folder to --usage.';

/** The usage logs at a path, which is a folder of them or one of them. */
export function logsAt(path: string): string[] {
  if (!existsSync(path)) throw optionError(`There is no usage log at ${path}. ${HOW}`);
  return isFolder(path) ? [...walk(resolve(path), LOG_FILE)] : [resolve(path)];
}

function isUsageEntry(value: unknown): value is UsageEntry {
  return isObject(value) && typeof value.path === 'string' && typeof value.relative === 'string';
}

export function readLog(log: string): UsageEntry[] {
  const text = withoutByteOrderMark(readFileSync(log, 'utf8'));
  const entries: UsageEntry[] = [];
  for (const [index, line] of text.split(/\r?\n/).entries()) {
    if (line.trim() === '') continue;
    const entry = tryParseJson(line)?.value;
    if (!isUsageEntry(entry)) throw optionError(`Line ${index + 1} of ${log} is not a line of a usage log. ${HOW}`);
    entries.push(entry);
  }
  return entries;
}

/** Whether a log names no cassette. A run never writes such a log, so it was cut. */
export function isEmptyLog(log: string): boolean {
  return readLog(log).every(({ path }) => path === '');
}

/** Every entry of the logs. A damaged log is refused, since the cassette on a lost line would look unused. */
export function readLogs(logs: string[]): UsageEntry[] {
  const entries = logs.flatMap(readLog).filter(({ path }) => path !== '');
  if (entries.length === 0) throw optionError(`There is no usage log, so every cassette would look unused. ${HOW}`);
  return entries;
}
