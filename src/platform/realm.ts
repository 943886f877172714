import { CassetteError } from '../errors';

// Cloudflare's workerd has a part of Node's modules, and none of what the hooks need.
const { navigator } = globalThis as { navigator?: { userAgent?: string } };
if (navigator?.userAgent === 'Cloudflare-Workers' || typeof process.getBuiltinModule !== 'function') {
  throw new CassetteError(
    'ERR_CASSETTE_HOOK',
    "cassette-deck needs Node 20.19 or later, Bun or Deno. It can't work here, nor in Cloudflare's pool for Vitest.",
  );
}

/** Node's own global object. Under Jest, `globalThis` is a sandbox, and fetch lives out here. */
export const mainGlobal: typeof globalThis = process.getBuiltinModule('node:vm').runInThisContext('globalThis');

/** The file that this code was loaded from. A bundle in the form of an ES module has none. */
export const OWN_FILE: string | undefined = typeof __filename === 'string' ? __filename : undefined;

/** Node's own `require`, as a file at `path` would have it. A test runner's may mock, transform, or refuse ES modules. */
export function nodeRequire(path: string): NodeJS.Require {
  return mainGlobal.process.getBuiltinModule('node:module').createRequire(path);
}

/** A runtime whose `fetch` is native code, and not undici. */
export type OtherRuntime = 'Bun' | 'Deno';

/** The runtime that this is, or `undefined` on Node. */
export const OTHER_RUNTIME: OtherRuntime | undefined = (['Bun', 'Deno'] as const).find(
  (name) => process.versions[name.toLowerCase()],
);
