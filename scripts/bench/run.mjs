// npm run bench [-- --rounds N] [--without pattern] [case ...]. docs/performance.md explains the method.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { CASES } from './cases.mjs';
import { runner } from './runner.mjs';
import { TOOLS } from './tools.mjs';

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { rounds: { type: 'string', default: '5' }, without: { type: 'string', default: '^$' } },
});
const rounds = Number(values.rounds);
const names = positionals.length > 0 ? positionals : Object.keys(CASES);
const isValid = Number.isInteger(rounds) && rounds > 0 && names.every((name) => name in CASES);
if (!isValid) {
  console.error(`Usage: npm run bench -- [--rounds N] [--without pattern] [${Object.keys(CASES).join(' | ')}] ...`);
  process.exit(2);
}

const tools = Object.keys(TOOLS).filter((tool) => !new RegExp(values.without).test(tool));
const server = fork(join(import.meta.dirname, 'server.mjs'));
const [port] = await once(server, 'message');
const root = mkdtempSync(join(tmpdir(), 'cassette-deck-bench-'));
console.log(`Node ${process.versions.node}, ${cpus().length} × ${cpus()[0].model}, medians of ${rounds} rounds`);

try {
  const origin = `http://127.0.0.1:${port}`;
  const run = runner(root, origin, rounds);
  for (const name of names) {
    const { title, measure } = CASES[name];
    const [heading, ...rows] = await measure(run, { root, rounds, origin, tools });
    console.log(`\n## ${title}\n`);
    for (const row of [heading, heading.map(() => '---'), ...rows]) console.log(`| ${row.join(' | ')} |`);
  }
} finally {
  server.disconnect();
  rmSync(root, { recursive: true });
}
