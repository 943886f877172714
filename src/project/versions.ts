// The neighbours and runners that the hooks rest on, and how far they are tested.
import { join } from '../platform/builtins';
import { notify, printable } from '../platform/notices';
import { nodeRequire, OTHER_RUNTIME } from '../platform/realm';
import { manifestIn, projectRoot } from './project';

/** The newest major version of each package that the tests run with. */
const NEWEST_TESTED = {
  '@playwright/test': 1,
  ava: 8,
  jest: 30,
  mocha: 12,
  msw: 3,
  nock: 15,
  undici: 8,
  vitest: 5,
};

/** A package whose version matters. */
export type Neighbour = keyof typeof NEWEST_TESTED;

const checked = new Set<Neighbour>();

function installedVersion(name: string): string | undefined {
  const folders = nodeRequire(join(projectRoot(), 'package.json')).resolve.paths(name) ?? [];
  const versions = folders.map((folder) => manifestIn(join(folder, name))?.version);
  return versions.find((version) => typeof version === 'string');
}

/** Tells the user, once, if a package that is in use is newer than any that is tested. */
export function tellIfUntested(name: Neighbour): void {
  if (checked.has(name) || OTHER_RUNTIME) return;
  checked.add(name);
  const version = installedVersion(name);
  if (version === undefined || Number.parseInt(version) <= NEWEST_TESTED[name]) return;
  notify(
    `${name} ${printable(version)} is installed, and this release of cassette-deck is tested up to ${name} ` +
      `${NEWEST_TESTED[name]}. If anything fails, upgrade cassette-deck, or go back to that version.`,
  );
}
