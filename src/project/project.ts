// The folders that a cassette's place is reckoned from.
import { dirname, isAbsolute, join, relative, sep } from '../platform/builtins';
import { existsSync, readFileSync } from '../platform/fs';
import { memoized } from '../platform/lazy';

const WORKSPACE_FILES = ['pnpm-workspace.yaml', 'lerna.json', 'nx.json', 'rush.json'];

/** The working folder when this package was loaded. A later `process.chdir` moves nothing. */
export const START_FOLDER: string = process.cwd();

export interface Project {
  root: string;
  workspace?: string;
}

function* foldersFrom(start: string): Generator<string> {
  for (let folder = start; ; folder = dirname(folder)) {
    yield folder;
    if (dirname(folder) === folder) return;
  }
}

/** The package.json of a folder, if it has one. One that can't be read counts as empty. */
export function manifestIn(folder: string): Record<string, unknown> | undefined {
  const path = join(folder, 'package.json');
  if (!existsSync(path)) return undefined;
  try {
    return Object(JSON.parse(readFileSync(path, 'utf8').replace(/^\uFEFF/, '')));
  } catch {
    return {};
  }
}

/** A package.json that only sets `type` tells Node how to load a folder, and makes no package of it. */
function isPackage(folder: string): boolean {
  const manifest = manifestIn(folder);
  return manifest !== undefined && Object.keys(manifest).join() !== 'type';
}

export function isWorkspace(folder: string): boolean {
  return Boolean(manifestIn(folder)?.workspaces) || WORKSPACE_FILES.some((name) => existsSync(join(folder, name)));
}

const roots = new Map<string, string>();

export function projectRoot(start: string = START_FOLDER): string {
  const root = roots.get(start) ?? [...foldersFrom(start)].find((folder) => existsSync(join(folder, 'package.json')));
  if (root) roots.set(start, root);
  return root ?? start;
}

const findProject = memoized((start: string): Project => {
  const folders = [...foldersFrom(start)];
  const root = folders.find(isPackage) ?? projectRoot();
  return { root, workspace: [...foldersFrom(root)].slice(1).find(isWorkspace) };
});

/** The project that a file is in or, with no file, that the run started in. */
export function projectOf(file?: string): Project {
  return findProject(file === undefined ? projectRoot() : dirname(file));
}

export function isWithin(folder: string, path: string): boolean {
  const route = relative(folder, path);
  return route.split(sep)[0] !== '..' && !isAbsolute(route);
}
