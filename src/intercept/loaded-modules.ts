/** The exports of the loaded CommonJS modules whose paths match. The list is searched again only when it has changed. */
export function loadedModules<Exports>(pattern: RegExp): () => (Exports | undefined)[] {
  let [count, paths] = [0, [] as string[]];
  return () => {
    const all = Object.keys(require.cache ?? {});
    if (all.length !== count) [count, paths] = [all.length, all.filter((path) => pattern.test(path))];
    return paths.map((path) => require.cache[path]?.exports);
  };
}
