// The other cassettes that hold a request which has missed. They are only ever named, and never replayed.
import { MatchRules } from '../../matching/rules';
import { HeaderList } from '../../message/headers';
import { type CassetteRequest, changed } from '../../message/message';
import { basename, dirname, join, relative } from '../../platform/builtins';
import { addTo, groupBy } from '../../platform/groups';
import { lazy, memoized } from '../../platform/lazy';
import { listFolder } from '../../project/listings';
import { isWithin, projectRoot, START_FOLDER } from '../../project/project';
import { looksRandom } from '../../secrets/find/value-looks';
import { SecretPolicy } from '../../secrets/policy';
import { requestsUnder } from '../../storage/disk/neighbours';
import { differingWords } from '../../variables/words';
import type { Settings } from '../config/settings';
import type { Opened } from '../open';
import { requestKey } from '../record/merge';

const rules = lazy(() => new MatchRules());

/** The headers are left out, since a hand-written cassette has none. The body's type is needed to read that. */
function typeOf({ headers }: CassetteRequest): HeaderList {
  return new HeaderList([...headers].filter(([name]) => /^content-type$/i.test(name)).flat());
}

function keyOf(request: CassetteRequest): string {
  return requestKey({ request: changed(new SecretPolicy().blank(request), { headers: typeOf(request) }) }, rules());
}

/** A folder is read once in a process, however many tests miss. */
const indexOf = memoized((dir: string): Map<string, string[]> => {
  const index = new Map<string, string[]>();
  for (const [path, request] of requestsUnder(dir)) addTo(index, keyOf(request), path);
  return index;
});

/** The folder of cassettes, and that same folder as a run in the workspace's root or in the package would see it. */
function foldersFor({ dir, project: { root, workspace = root } }: Settings): string[] {
  const routes = [root, START_FOLDER].filter((base) => isWithin(base, dir)).map((base) => relative(base, dir));
  const others = [root, workspace, projectRoot()].flatMap((base) => routes.map((route) => join(base, route)));
  return [...new Set([dir, ...others])];
}

/** The other cassettes that hold a request, given without its secrets. Those beside this one come first. */
export function cassettesWith(request: CassetteRequest, { path, settings }: Opened): string[] {
  if (settings.storage) return [];
  const key = keyOf(request);
  const others = new Set(foldersFor(settings).flatMap((dir) => indexOf(dir).get(key) ?? []));
  others.delete(path);
  const isBeside = (other: string): number => Number(dirname(other) === dirname(path));
  return [...others].sort((a, b) => isBeside(b) - isBeside(a));
}

function withoutIds(name: string): string {
  return name.replace(/[\w-]+/g, (word) => (/\d/.test(word) ? '0' : word));
}

const namesIn = memoized((folder: string) => groupBy(listFolder(folder), withoutIds));

/** A file beside a missing cassette whose name differs only in what looks made up. */
export function namesakeOf(path: string): string | undefined {
  const own = basename(path);
  const differsInIds = (name: string): boolean | undefined =>
    name !== own && differingWords(name, own, 'path')?.every((pair) => pair.every(looksRandom));
  const name = namesIn(dirname(path)).get(withoutIds(own))?.find(differsInIds);
  return name && join(dirname(path), name);
}
