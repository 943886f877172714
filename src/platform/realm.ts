import { runInThisContext } from 'node:vm';

/** Node's own global object. Under Jest, `globalThis` is a sandbox, and fetch lives out here. */
export const mainGlobal: typeof globalThis = runInThisContext('globalThis');
