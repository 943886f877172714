import { existsSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { tryParseJson } from '../message/json';
import { isObject, optionError } from '../options/check';
import { USAGE_EXTENSION, type UsageEntry } from '../storage/usage';
import { isFolder, walk } from './files';

const HOW = 'Run the whole suite with CASSETTE_USAGE=<dir>, and give that folder to --usage.';

/** The usage logs at a path, which is a folder of them or one of them. */
export function logsAt(path: string): string[] {
  if (!existsSync(path)) throw optionError(`There is no usage log at ${path}. ${HOW}`);
  return isFolder(path) ? [...walk(resolve(path), new RegExp(`\\${USAGE_EXTENSION}$`))] : [resolve(path)];
}

/** Every entry of the logs. A damaged log is refused, since the cassette on a lost line would look unused. */
export function readLogs(logs: string[]): UsageEntry[] {
  const entries = logs.flatMap((log) =>
    readFileSync(log, 'utf8')
      .replace(/^\uFEFF/, '')
      .split(/\r?\n/)
      .flatMap((line, index) => {
        const entry = tryParseJson(line)?.value;
        if (isObject(entry) && typeof entry.path === 'string' && typeof entry.relative === 'string')
          return [entry as unknown as UsageEntry];
        if (line.trim() === '') return [];
        throw optionError(`Line ${index + 1} of ${log} is not a line of a usage log. ${HOW}`);
      }),
  );
  if (entries.length === 0) throw optionError(`There is no usage log, so every cassette would look unused. ${HOW}`);
  return entries;
}
