// Where other tools keep a recording that goes by a name.
import { join } from '../../platform/builtins';
import { existsSync } from '../../platform/fs';
import { listFolder } from '../../project/listings';

const EXTENSIONS = ['.yml', '.yaml', '.har'];

function fnv1a(text: string): number {
  let hash = 0x811c9dc5;
  for (const byte of Buffer.from(text)) hash = Math.imul(hash ^ byte, 0x01000193);
  return hash >>> 0;
}

/** Whether any name in a folder is of the kind that Polly.js gives. */
export function holdsPollyRecordings(folder: string): boolean {
  return listFolder(folder).some((entry) => /_\d+$/.test(entry));
}

/** Polly.js gives each part of a name, between slashes, a folder whose name ends in the hash of that part. */
export function pollyRecording(root: string, name: string): string | undefined {
  let folder = root;
  for (const part of name.split('/')) {
    const ending = `_${fnv1a(part)}`;
    const found = listFolder(folder).find((entry) => entry.endsWith(ending));
    if (found === undefined) return undefined;
    folder = join(folder, found);
  }
  const path = join(folder, 'recording.har');
  return existsSync(path) ? path : undefined;
}

/** Another tool's recording of the cassette `name`, whose own file at `path` in `dir` is missing. */
export function foreignTwin(dir: string, name: string, path: string): string | undefined {
  const beside = EXTENSIONS.map((extension) => path.replace(/\.json$/, extension));
  return beside.find((candidate) => existsSync(candidate)) ?? pollyRecording(dir, name);
}
