// Finding cassettes, and going through them one at a time.
import { type Dirent, readdirSync, realpathSync, statSync } from 'node:fs';
import { defaultDir, defaultsFor } from '../cassette/config/settings';
import { messageOf } from '../errors';
import { optionError } from '../options/check';
import { basename, join, relative, resolve } from '../platform/builtins';
import { counted, printable } from '../platform/notices';
import { CASSETTE_FILE, displayPath } from '../project/names';
import { projectOf } from '../project/project';
import { complain, progress } from './output';
import { packageFolders } from './workspace';

const SKIPPED_FOLDERS = ['node_modules', '.git'];

export interface Found {
  /** Absolute. */
  path: string;
  /** Its path from the folder that was given, or its own name if it was given itself. */
  route: string;
}

export interface Problem {
  path: string;
  error: string;
}

export function isFolder(path: string): boolean {
  try {
    return statSync(path).isDirectory();
  } catch {
    return false;
  }
}

/** The files under a folder whose names match, in order. Links to folders are not followed. */
export function* walk(folder: string, names: RegExp): Generator<string> {
  let entries: Dirent[];
  try {
    entries = readdirSync(folder, { withFileTypes: true }).sort((a, b) => (a.name < b.name ? -1 : 1));
  } catch {
    // Reading it as a file gives the error that is reported.
    yield folder;
    return;
  }
  for (const entry of entries) {
    const path = join(folder, entry.name);
    if (entry.isDirectory()) {
      if (!SKIPPED_FOLDERS.includes(entry.name)) yield* walk(path, names);
    } else if (names.test(entry.name)) {
      yield path;
    }
  }
}

/** The project's folder or, at the root of a workspace that has none, those of its packages. */
function defaultFolders(): string[] {
  const own = resolve(defaultDir(projectOf()));
  const others = packageFolders();
  if (others.length === 0) return [own];
  if (!isFolder(own)) return others;
  complain(`This leaves out ${others.map(shownPath).join(', ')}. To work on such a folder, name it.`, 'yellow');
  return [own];
}

/** The folder that was given, or else the default ones. Each must exist. */
export function chosenFolders(paths: string[]): string[] {
  if (paths.length > 1) throw optionError(`Give one folder, not ${paths.length}. Put a path with spaces in quotes.`);
  if (paths.length === 0 && defaultsFor(projectOf()).storage) {
    throw optionError(
      "The config file sets storage, where this command can't see the cassettes. Give it a folder of copies.",
    );
  }
  const folders = paths.length > 0 ? [resolve(paths[0]!)] : defaultFolders();
  const missing = folders.find((folder) => !isFolder(folder));
  if (missing !== undefined) {
    throw optionError(
      `There is no folder ${displayPath(missing)}. Give the folder of your cassettes, or set CASSETTE_DIR.`,
    );
  }
  return folders;
}

/** The cassettes among files and folders, each once. With no paths, those of the default folders. */
export function findCassettes(paths: string[]): Found[] {
  const found = new Map<string, Found>();
  const roots = paths.length > 0 ? paths.map((path) => resolve(path)) : chosenFolders([]);
  for (const root of roots) {
    const files = isFolder(root) ? walk(root, CASSETTE_FILE) : [root];
    for (const path of files) {
      if (!found.has(path)) found.set(path, { path, route: relative(root, path) || basename(path) });
    }
  }
  return [...found.values()];
}

/** Runs `work` on each file in turn, going on past those on which it fails. */
export async function forEachFile(files: Found[], work: (file: Found) => unknown): Promise<Problem[]> {
  const problems: Problem[] = [];
  for (const [index, file] of files.entries()) {
    progress(index, files.length);
    try {
      await work(file);
    } catch (error) {
      const path = displayPath(file.path);
      problems.push({ path, error: messageOf(error).replaceAll(file.path, path) });
    }
  }
  return problems;
}

export function shownPath(path: string): string {
  return printable(displayPath(path));
}

/** Reports the files that could not be dealt with, after everything else. */
export function reportProblems(problems: Problem[]): void {
  if (problems.length === 0) return;
  complain(`\n${counted(problems.length, 'file')} failed:`);
  for (const { path, error } of problems) complain(error.includes(path) ? error : `${path}: ${error}`);
}

/** Equal for two paths to one file, through links or not. */
export function fileId(path: string): string {
  try {
    return realpathSync.native(path);
  } catch {
    return path;
  }
}
