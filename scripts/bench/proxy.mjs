// One client, against the live server and behind `cassette-deck run`. Each replay has a fresh proxy.
import { execFile } from 'node:child_process';
import { mkdtempSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { ENVIRONMENT, median } from './runner.mjs';

const COMMAND = join(import.meta.dirname, '../../dist/cli/main.js');
const CLIENT = join(import.meta.dirname, 'proxy-client.mjs');

/** The time that the client gives for its requests, and the rest of the time until all has exited. */
async function measure(args, cwd) {
  const start = performance.now();
  const { stdout } = await promisify(execFile)(process.execPath, args, { cwd, env: ENVIRONMENT });
  const requests = Number(stdout);
  return { requests, rest: performance.now() - start - requests };
}

/** A project in which a Node client reaches the cassette only through the proxy. */
function makeProject(root) {
  const dir = mkdtempSync(join(root, 'proxy-'));
  writeFileSync(join(dir, 'package.json'), '{}');
  writeFileSync(join(dir, 'cassette-deck.config.json'), JSON.stringify({ children: false }));
  return dir;
}

/** The table of the case. */
export async function measureProxy(root, rounds, origin) {
  const dir = makeProject(root);
  const rows = [['Requests', 'Live', 'Replaying', 'Ratio', 'Added to start and exit']];
  for (const count of [1000, 10_000]) {
    const direct = [CLIENT, origin, `${count}`];
    const proxied = [COMMAND, 'run', `proxy-${count}`, '--', process.execPath, ...direct];
    await measure(proxied, dir);
    const results = [];
    for (let round = 0; round < rounds; round++) {
      results.push({ live: await measure(direct, dir), replay: await measure(proxied, dir) });
    }
    const middle = (kind, part) => median(results.map((result) => result[kind][part]));
    const [live, replay] = [middle('live', 'requests'), middle('replay', 'requests')];
    const added = middle('replay', 'rest') - middle('live', 'rest');
    const ms = (time) => `${Math.round(time)} ms`;
    rows.push([count.toLocaleString('en'), ms(live), ms(replay), `${(replay / live).toFixed(2)}×`, ms(added)]);
  }
  return rows;
}
