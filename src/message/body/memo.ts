// What has been worked out about a body, so that a save or a miss need not work it out again.

/** The results for one body, with a copy of the bytes that they are true of. */
interface Memo {
  bytes: Buffer;
  results: Map<unknown, unknown>;
}

const memos = new WeakMap<Buffer, Memo>();

/** Keeps the results of `remembered` for this body from now on, for as long as nobody writes to it. */
export function keepResultsFor(body: Buffer): void {
  if (!resultsFor(body)) memos.set(body, { bytes: Buffer.from(body), results: new Map() });
}

function resultsFor(body: Buffer): Memo['results'] | undefined {
  const memo = memos.get(body);
  return memo?.bytes.equals(body) ? memo.results : undefined;
}

/** The result of `compute`, which depends on the body and `key` alone. */
export function remembered<T>(body: Buffer, key: unknown, compute: () => T): T {
  const results = resultsFor(body);
  if (!results) return compute();
  if (!results.has(key)) results.set(key, compute());
  return results.get(key) as T;
}
