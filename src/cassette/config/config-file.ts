// cassette-deck.config.*, in a package and in the root of its workspace.
import { CassetteError, codeOf, messageOf } from '../../errors';
import { anObject, optionError } from '../../options/check';
import { dirname, join, resolve, types } from '../../platform/builtins';
import { existsSync, readFileSync } from '../../platform/fs';
import { memoized } from '../../platform/lazy';
import { mainGlobal, nodeRequire, OTHER_RUNTIME } from '../../platform/realm';
import type { Project } from '../../project/project';
import { decodeText } from '../../storage/format/text';
import { checkConfig } from './check-options';
import type { Config } from './options';

/** The names that a config file may have. */
const CONFIG_FILES = ['js', 'mjs', 'cjs', 'json', 'ts', 'mts', 'cts'].map(
  (extension) => `cassette-deck.config.${extension}`,
);

const TYPESCRIPT = /\.[cm]?ts$/;

/** The config files that a runner has loaded in Node's place. */
const preloaded = new Map<string, unknown>();

function nodeLoadsTypeScript(): boolean {
  return Boolean((process.features as { typescript?: unknown }).typescript ?? OTHER_RUNTIME);
}

/** In a runner's sandbox, `require` goes through that runner's transforms, which know more TypeScript than Node does. */
function loadModule(path: string): unknown {
  if (preloaded.has(path)) return preloaded.get(path);
  if (!TYPESCRIPT.test(path) || globalThis === mainGlobal) return nodeRequire(path)(path);
  try {
    return module.require(path);
  } catch (error) {
    // The runner may have no transform for TypeScript.
    if (!nodeLoadsTypeScript()) throw error;
    return nodeRequire(path)(path);
  }
}

function load(path: string): unknown {
  if (path.endsWith('.json')) return JSON.parse(decodeText(path, readFileSync(path)));
  const loaded = loadModule(path) as { default?: unknown; __esModule?: boolean } | undefined;
  const isModule = types.isModuleNamespaceObject(loaded) || loaded?.__esModule || preloaded.has(path);
  return isModule ? loaded!.default : loaded;
}

/** Has a runner that compiles TypeScript load a project's config files. Node loads only a part of that language. */
export async function preloadConfigs(
  { root, workspace = root }: Project,
  compile: (path: string) => Promise<unknown>,
): Promise<void> {
  for (const path of [...new Set([root, workspace])].flatMap(configFilesIn)) {
    if (TYPESCRIPT.test(path) && !preloaded.has(path)) preloaded.set(path, await compile(path));
  }
}

function whyUnloadable(path: string, error: unknown): string {
  if (TYPESCRIPT.test(path) && !nodeLoadsTypeScript() && (error as Error).name === 'SyntaxError') {
    return `${messageOf(error)}. This Node does not load TypeScript: use 22.18 or later, or make it an .mjs file.`;
  }
  if (codeOf(error) === 'ERR_CASSETTE_UNREADABLE') return 'It is not UTF-8. Save it as UTF-8.';
  if (codeOf(error) === 'ERR_REQUIRE_ASYNC_MODULE') return 'It is read synchronously, so remove its top-level await.';
  const isSyntax = path.endsWith('.json') && (error as Error).name === 'SyntaxError';
  return isSyntax ? `It is not JSON: ${messageOf(error)}` : messageOf(error);
}

function read(path: string): Config {
  let config: unknown;
  try {
    config = load(path);
  } catch (cause) {
    throw new CassetteError('ERR_CASSETTE_OPTION', `Can't load ${path}. ${whyUnloadable(path, cause)}`, { cause });
  }
  try {
    anObject(config, 'Its default export');
    checkConfig(config, 'config');
  } catch (error) {
    throw optionError(`${path} is wrong. ${messageOf(error)}`);
  }
  const { dir } = config as Config;
  return dir === undefined ? (config as Config) : { ...(config as Config), dir: resolve(dirname(path), dir) };
}

/** The config files in a folder. There should be one at most. */
export function configFilesIn(folder: string): string[] {
  return CONFIG_FILES.map((name) => join(folder, name)).filter((path) => existsSync(path));
}

const configIn = memoized((folder: string): Config | undefined => {
  const [path, second] = configFilesIn(folder);
  if (second) throw optionError(`There are two config files, ${path} and ${second}. Keep one.`);
  return path === undefined ? undefined : read(path);
});

/** The options of a project's config files: the workspace's, and then the package's. Each file is read once. */
export function fileConfigs({ root, workspace }: Project): Config[] {
  return [workspace, root].flatMap((folder) => (folder && configIn(folder)) || []);
}
