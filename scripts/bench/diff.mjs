// Times `cassette-deck diff` on two cassettes of 10,000 interactions, against a process that only reads them.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const COUNT = 10_000;
const RUNS = 3;
const root = join(import.meta.dirname, '../..');
const dir = mkdtempSync(join(tmpdir(), 'deck-bench-'));
const files = [join(dir, 'old.json'), join(dir, 'new.json')];
const READ = "for (const path of process.argv.slice(1)) require('./dist').readCassette(path)";

function interaction(id, run, price) {
  const headers = ['content-type: application/json', `date: day ${run}`, `x-request-id: ${run}-${id}`];
  const json = { id, name: `Item ${id}`, price, tags: ['a', 'b'], owner: { id: 7, name: 'Ann' } };
  return {
    request: { method: 'GET', uri: `https://api.example.test/items/${id}`, headers: ['accept: */*'] },
    response: { status: 200, headers, body: { json } },
  };
}

function write(path, make) {
  const interactions = Array.from({ length: COUNT }, (_, id) => make(id));
  writeFileSync(path, JSON.stringify({ format: 1, interactions }, null, 2));
}

/** The best of a few runs, in milliseconds. */
function time(args) {
  const times = Array.from({ length: RUNS }, () => {
    const start = performance.now();
    const { stderr } = spawnSync(process.execPath, args, { cwd: root, maxBuffer: Infinity });
    if (stderr.length > 0) throw new Error(String(stderr));
    return performance.now() - start;
  });
  return Math.round(Math.min(...times));
}

try {
  write(files[0], (id) => interaction(id, 1, 10));
  for (const every of [100, 1]) {
    write(files[1], (id) => interaction(COUNT - 1 - id, 2, id % every === 0 ? 12 : 10));
    const read = time(['-e', READ, ...files]);
    const diff = time(['dist/cli/main.js', 'diff', ...files]);
    console.log(`${COUNT / every} changed: read ${read} ms, diff ${diff} ms, ${(diff / read).toFixed(1)} times`);
  }
} finally {
  rmSync(dir, { recursive: true, force: true });
}
