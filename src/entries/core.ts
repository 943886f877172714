// What every entry loads the shared code through. That is cut into parts, and each runs when it is first needed.
// A runner may load this module anew, as after jest.resetModules(), and a second copy of the parts would know nothing
// of the first one's configuration and open cassettes. So a realm keeps one.
import { channel } from 'node:diagnostics_channel';
import { existsSync, readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { cachingCompiler } from '../platform/code-cache';
import { mainGlobal, OWN_FILE } from '../platform/realm';
import { OTHER_RUNTIME } from '../platform/runtime';

/** Gives the exports of a part. */
type Loader = (name: string) => object;

/** A part's code, which fills in its exports. */
type Part = (exports: object, part: Loader) => void;

/** The loaders that each realm has made, by the file of their copy of this package. */
type Loaders = WeakMap<object, Map<string | undefined, Loader>>;

/** The line before each part in the file, and after the last. */
const DIVIDER = '\n// part\n';

/** A channel is a place that the whole process can find by name, without a global. A subscriber keeps it alive. */
function allLoaders(): Loaders {
  const registry: ReturnType<typeof channel> & { loaders?: Loaders } = channel('cassette-deck:loaders');
  if (!registry.loaders) {
    registry.loaders = new mainGlobal.WeakMap();
    registry.subscribe(mainGlobal.Function.prototype as () => void);
  }
  return registry.loaders;
}

/** A bundler, a runner's sandbox, a loader or a coverage tool may have its own way with the file. */
function mayUseCache(file: string): boolean {
  const isPlainNode = !OTHER_RUNTIME && globalThis === mainGlobal && require.cache !== undefined;
  if (!isPlainNode) return false;
  const isWatched = process.permission || process.versions.pnp || process.env.NODE_V8_COVERAGE;
  return !isWatched && basename(OWN_FILE ?? '') === 'core.js' && existsSync(file);
}

/** Compiles each part on its own. The file is read now, since a test may hide the disk or move its folder. */
function compiledParts(file: string): (name: string) => Part {
  const bytes = readFileSync(file);
  const compile = cachingCompiler(file);
  return (name) => {
    const heading = `${DIVIDER}exports["${name}"] =\n`;
    const start = bytes.indexOf(heading) + heading.length;
    const source = bytes.toString('utf8', start, bytes.indexOf(DIVIDER, start));
    const wrapped = compile(name, `(function (require, module, __filename) { return (${source}) })`);
    return (wrapped as (...moduleVariables: unknown[]) => Part)(require, module, file);
  };
}

function requiredParts(): (name: string) => Part {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- the build makes it, and this names it for bundlers
  const parts: Record<string, Part> = require('./parts.js');
  return (name) => parts[name]!;
}

function newLoader(): Loader {
  const file = join(dirname(OWN_FILE ?? ''), 'parts.js');
  const codeOf = mayUseCache(file) ? compiledParts(file) : requiredParts();
  const loaded = new Map<string, object>();
  const load: Loader = (name) => {
    if (!loaded.has(name)) {
      // V8 would make a new shape of a plain object for each of a part's hundreds of names.
      const exports: object = Object.create(null);
      codeOf(name)(exports, load);
      loaded.set(name, exports);
    }
    return loaded.get(name)!;
  };
  return load;
}

const loaders = allLoaders().get(globalThis) ?? new Map<string | undefined, Loader>();
allLoaders().set(globalThis, loaders);
if (!loaders.has(OWN_FILE)) loaders.set(OWN_FILE, newLoader());

/** The exports of a part, which runs now unless it has. */
export const part: Loader = loaders.get(OWN_FILE)!;
