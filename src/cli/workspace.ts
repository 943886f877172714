// The packages of a workspace, for a command that is run at its root.
import { type Dirent, existsSync, readdirSync } from 'node:fs';
import { defaultDir } from '../cassette/config/settings';
import { join } from '../platform/builtins';
import { isWorkspace, type Project, projectOf } from '../project/project';

/** A folder that can't be read, such as a container's volume, is no package. */
function entriesOf(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch {
    return [];
  }
}

function* manifestsUnder(folder: string): Generator<string> {
  for (const entry of entriesOf(folder)) {
    const isSkipped = entry.name === 'node_modules' || entry.name.startsWith('.');
    if (entry.isDirectory() && !isSkipped) yield* manifestsUnder(join(folder, entry.name));
    else if (entry.name === 'package.json') yield join(folder, entry.name);
  }
}

/** The package that a file lies in, if the command runs at the root of its workspace, or else the command's own. */
export function projectFor(path: string): Project {
  const own = projectOf();
  const project = projectOf(path);
  return project.workspace === own.root ? project : own;
}

/** The folders of cassettes that the packages have, if the command runs at the root of a workspace. */
export function packageFolders(): string[] {
  const own = projectOf();
  if (!isWorkspace(own.root)) return [];
  const folders = new Set([...manifestsUnder(own.root)].map(projectFor).map(defaultDir));
  folders.delete(defaultDir(own));
  return [...folders].filter((folder) => existsSync(folder)).sort();
}
