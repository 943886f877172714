// Which files `diff --git` compares, and how it reads them as they were at a revision.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { defaultDir } from '../../cassette/config/settings';
import { CassetteError, messageOf } from '../../errors';
import { optionError } from '../../options/check';
import { basename, dirname, join, relative, resolve, sep } from '../../platform/builtins';
import { CASSETTE_FILE } from '../../project/names';
import { isWithin, projectOf } from '../../project/project';
import { type CassetteFile, loadFile } from '../../storage/load';
import { fileId, findCassettes, shownPath } from '../files';
import { loadIfPresent, type Versions } from './sources';

/** An entry of `git ls-tree` for a plain file. The groups are the id of its contents, and its path. */
const FILE_ENTRY = /^100\d+ blob (\w+)\t(.*)$/s;
const SIDE_FILE_MENTION = /"file"\s*:\s*"([^"\\]+)"/g;

function runGit(args: string[], input?: string): { output: Buffer; complaint?: string } {
  const { error, status, stdout, stderr } = spawnSync('git', args, { input, maxBuffer: Infinity });
  if (error) throw optionError(`diff --git can't run git: ${error.message}. Install it, or compare two folders.`);
  return { output: stdout, complaint: status === 0 ? undefined : stderr.toString().trim() };
}

function git(...args: string[]): Buffer {
  const { output, complaint } = runGit(args);
  if (complaint !== undefined) {
    throw optionError(`diff --git must run in a git repository that can be read. ${complaint}`);
  }
  return output;
}

/** The id of the tree that `revision` names. Only that id is ever given to another command. */
function treeOf(revision: string): string | undefined {
  if (revision.startsWith('-')) return undefined;
  const { output, complaint } = runGit(['rev-parse', '--verify', '--quiet', '--end-of-options', `${revision}^{tree}`]);
  const id = output.toString().trim();
  return complaint === undefined && /^[\da-f]+$/.test(id) ? id : undefined;
}

/** As git names it, without links, even if it has been deleted. */
function realPath(path: string): string {
  if (existsSync(path) || dirname(path) === path) return fileId(path);
  return join(realPath(dirname(path)), basename(path));
}

/** The files of one revision. */
class Snapshot {
  /** The id of each file's contents, by its absolute path. */
  private readonly ids = new Map<string, string>();

  private readonly fetched = new Map<string, Buffer>();

  constructor(top: string, tree: string) {
    for (const entry of git('ls-tree', '-r', '-z', '--full-tree', tree).toString().split('\0')) {
      const [, id, path] = FILE_ENTRY.exec(entry) ?? [];
      if (id) this.ids.set(join(top, path!), id);
    }
  }

  /** The file `root`, or the cassettes under it. */
  cassettesAt(root: string): string[] {
    if (this.ids.has(root)) return [root];
    const isCassette = (path: string): boolean =>
      CASSETTE_FILE.test(path) && !relative(root, path).split(sep).includes('node_modules');
    return [...this.ids.keys()].filter((path) => path.startsWith(join(root, sep)) && isCassette(path));
  }

  /** Whether the file on disk has the bytes that it had. */
  isUnchanged(path: string): boolean {
    const id = this.ids.get(path);
    if (!id || !existsSync(path)) return false;
    const bytes = readFileSync(path);
    const hash = createHash(id.length === 40 ? 'sha1' : 'sha256');
    return hash.update(`blob ${bytes.length}\0`).update(bytes).digest('hex') === id;
  }

  /** Fetches the contents of many files with one start of git, which gives each after a line with its id and size. */
  fetch(paths: string[]): void {
    const { output } = runGit(['cat-file', '--batch'], paths.flatMap((path) => this.ids.get(path) ?? []).join('\n'));
    for (let at = 0; at < output.length;) {
      const start = output.indexOf('\n', at) + 1;
      const [id, , size] = output.toString('latin1', at, start - 1).split(' ');
      if (size) this.fetched.set(id!, output.subarray(start, start + Number(size)));
      at = size ? start + Number(size) + 1 : start;
    }
  }

  /** Reads a cassette from a temporary copy, which has the side files of its own time beside it. */
  load(path: string): CassetteFile | undefined {
    if (!this.ids.has(path)) return undefined;
    const folder = mkdtempSync(join(tmpdir(), 'cassette-deck-'));
    const copyOf = (original: string): string => join(folder, relative(dirname(path), original));
    try {
      const text = this.copy(path, copyOf(path)).toString();
      for (const [, name] of text.matchAll(SIDE_FILE_MENTION)) {
        const side = resolve(dirname(path), name!);
        if (this.ids.has(side) && isWithin(dirname(path), side)) this.copy(side, copyOf(side));
      }
      return loadFile(copyOf(path));
    } catch (error) {
      const message = messageOf(error).replaceAll(copyOf(path), path);
      throw new CassetteError('ERR_CASSETTE_UNREADABLE', `At that revision: ${message}`, { cause: error });
    } finally {
      rmSync(folder, { recursive: true, force: true });
    }
  }

  private copy(path: string, target: string): Buffer {
    const id = this.ids.get(path)!;
    const bytes = this.fetched.get(id) ?? git('cat-file', 'blob', id);
    mkdirSync(dirname(target), { recursive: true });
    writeFileSync(target, bytes);
    return bytes;
  }
}

/** The cassettes that are not as they were. `words` are a revision, if the first names one, and then paths. */
export function versionsInGit(words: string[]): Versions[] {
  const top = realPath(
    resolve(
      git('rev-parse', '--show-toplevel')
        .toString()
        .replace(/\r?\n$/, ''),
    ),
  );
  const named = words.length > 0 ? treeOf(words[0]!) : undefined;
  const tree = named ?? treeOf('HEAD');
  if (!tree) throw optionError('The repository has no commit to compare with. Commit the cassettes first.');
  const snapshot = new Snapshot(top, tree);
  const given = named ? words.slice(1) : words;
  const paths = (given.length > 0 ? given : [defaultDir(projectOf())]).flatMap((word) => {
    const root = realPath(resolve(word));
    if (!isWithin(top, root)) {
      throw optionError(`${shownPath(root)} is outside the git repository. Run diff from within its own.`);
    }
    const old = snapshot.cassettesAt(root);
    if (existsSync(root)) return [...old, ...findCassettes([root]).map(({ path }) => path)];
    if (old.length > 0) return old;
    throw optionError(`${JSON.stringify(word)} is no revision, file or folder. Check it, or fetch the revision first.`);
  });
  const changed = [...new Set(paths)].sort().filter((path) => !snapshot.isUnchanged(path));
  snapshot.fetch(changed);
  return changed.map((path) => ({
    path,
    route: '',
    readOld: () => snapshot.load(path),
    readNew: () => loadIfPresent(path),
  }));
}
