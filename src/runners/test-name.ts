// A cassette's name from the running test: its file, from the project's root, and its full title.
import { isAbsolute, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { CassetteError } from '../errors';
import { stackAbove } from '../platform/stack';
import { CASSETTE_FILE, portableSegment, projectRoot } from '../storage/names';
import { runningTest } from './known';
import type { TestCall } from './runner';

/** A line of a stack that names a file. The groups are its path or URL, and the position. */
const FRAME = /^\s*at (?:async )?(?:.*? \()?((?:file:\/\/|\/|[a-z]:[/\\]).*?)(:\d+:\d+)\)?$/gim;

/** The places in the user's own files on the way to a call, innermost first, as `path:line:column`. */
export function callSites(callee: (...args: never[]) => unknown): string[] {
  const root = projectRoot();
  return [...stackAbove(callee, 30).matchAll(FRAME)]
    .map(([, path, position]) => (path!.startsWith('file:') ? fileURLToPath(path!) : path!) + position)
    .filter((site) => !/(^|[/\\])node_modules[/\\]/.test(relative(root, site)));
}

/** The name for a test with this title, in the file at `route` from the project's root. */
function nameFor(route: string, title: string): string {
  // A folder whose name ends in .test.js would be taken for a test file.
  const segments = route.replace(/\.(\w+)$/, '_$1').split(/[/\\]/);
  const folders = segments.map((folder) => (folder === '..' ? '_up' : folder));
  const name = [...folders, title].map(portableSegment).join('/');
  return CASSETTE_FILE.test(name) ? `${name}.json` : name;
}

/** Where each derived name was first used. A retry or a rerun comes from the same place. */
const claims = new Map<string, string>();

/** The name for the test that is being called. `sites` is where `withCassette` was called. */
export function deriveName(call: TestCall, sites: string[]): string {
  const test = runningTest(call);
  // Where the runner does not tell, the outermost call is the test file's own, whatever helpers it went through.
  const file = test?.file ?? sites.at(-1)?.replace(/:\d+:\d+$/, '');
  if (!test || !file) {
    throw new CassetteError(
      'ERR_CASSETTE_NAME',
      "withCassette can't tell which test is running. It knows ava, node:test, Vitest, Jest and Mocha. " +
        "Give it a name: withCassette('users/ann', fn).",
    );
  }
  const route = isAbsolute(file) ? relative(projectRoot(), file) : file;
  const name = nameFor(route, test.title);
  const claim = claims.get(name) ?? sites.join();
  if (claim !== sites.join()) {
    throw new CassetteError(
      'ERR_CASSETTE_NAME',
      `Two tests in ${route} have the full title "${test.title}", and would share a cassette. ` +
        'Retitle one, or give withCassette a name.',
    );
  }
  claims.set(name, claim);
  return name;
}
