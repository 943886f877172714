/** A function that makes its value on the first call, and gives the same one after that. */
export function lazy<T>(make: () => T): () => T {
  let made: { value: T } | undefined;
  return () => {
    made ??= { value: make() };
    return made.value;
  };
}

/** A function of some paths or names that works out its value once for each list of them. */
export function memoized<Args extends string[], T>(make: (...args: Args) => T): (...args: Args) => T {
  const values = new Map<string, T>();
  return (...args) => {
    const key = args.length === 1 ? args[0]! : args.join('\0');
    if (!values.has(key)) values.set(key, make(...args));
    return values.get(key)!;
  };
}
