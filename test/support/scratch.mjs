import './environment.mjs';
import { mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { useCassette } from 'cassette-deck';

/** An empty folder that is removed after the test. */
export function scratch(t) {
  const dir = realpathSync(mkdtempSync(join(tmpdir(), 'deck-')));
  t.teardown(() => rmSync(dir, { recursive: true, force: true }));
  return dir;
}

function serialize(contents) {
  if (typeof contents === 'string' || Buffer.isBuffer(contents)) return contents;
  return `${JSON.stringify(contents, null, 2)}\n`;
}

/** Writes files under `dir`. A value that is neither text nor bytes is written as JSON. */
export function writeFiles(dir, files) {
  for (const [name, contents] of Object.entries(files)) {
    const path = join(dir, name);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, serialize(contents));
  }
}

/** One cassette in a scratch folder. `use`, `record` and `replay` take `[options], fn`. */
export function tape(t, defaults = {}) {
  const dir = scratch(t);
  const path = join(dir, 'tape.json');
  const text = () => readFileSync(path, 'utf8');

  function useInMode(mode, args) {
    const options = args.length > 1 ? args[0] : {};
    const fn = args.at(-1);
    return useCassette('tape', { dir, mode, ...defaults, ...options }, fn);
  }

  /** Takes a list of interactions, or the whole file. */
  function write(contents) {
    const file = Array.isArray(contents) ? { format: 1, interactions: contents } : contents;
    writeFiles(dir, { 'tape.json': file });
  }

  return {
    dir,
    path,
    text,
    write,
    use: (...args) => useInMode(undefined, args),
    record: (...args) => useInMode('all', args),
    replay: (...args) => useInMode('none', args),
    saved: () => JSON.parse(text()).interactions,
  };
}

/** A hand-written interaction, as it stands in a file. */
export const written = (uri, text = 'ok', extra = {}) => ({
  request: { method: 'GET', uri },
  response: { status: 200, body: { text } },
  ...extra,
});
