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

/** Writes files under `dir`. A value that is neither text nor bytes is written as JSON. */
export function writeFiles(dir, files) {
  for (const [name, contents] of Object.entries(files)) {
    mkdirSync(dirname(join(dir, name)), { recursive: true });
    writeFileSync(
      join(dir, name),
      typeof contents === 'string' || Buffer.isBuffer(contents) ? contents : `${JSON.stringify(contents, null, 2)}\n`,
    );
  }
}

/** One cassette in a scratch folder. Each method takes `[options], fn`. */
export function tape(t, defaults = {}) {
  const dir = scratch(t);
  const path = join(dir, 'tape.json');
  const inMode =
    (mode) =>
    (...args) =>
      useCassette('tape', { dir, mode, ...defaults, ...(args.length > 1 && args[0]) }, args.at(-1));
  const text = () => readFileSync(path, 'utf8');
  return {
    dir,
    path,
    text,
    use: inMode(undefined),
    record: inMode('all'),
    replay: inMode('none'),
    saved: () => JSON.parse(text()).interactions,
    write: (contents) =>
      writeFiles(dir, { 'tape.json': Array.isArray(contents) ? { format: 1, interactions: contents } : contents }),
  };
}

/** A hand-written interaction, as it stands in a file. */
export const written = (uri, text = 'ok', extra = {}) => ({
  request: { method: 'GET', uri },
  response: { status: 200, body: { text } },
  ...extra,
});
