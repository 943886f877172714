/** A runtime whose `fetch` is native code, and not undici. */
export type OtherRuntime = 'Bun' | 'Deno';

function otherRuntime(): OtherRuntime | undefined {
  if (process.versions.bun) return 'Bun';
  return process.versions.deno ? 'Deno' : undefined;
}

/** The runtime that this is, or `undefined` on Node. */
export const OTHER_RUNTIME: OtherRuntime | undefined = otherRuntime();
