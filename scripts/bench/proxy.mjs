// One client, against the live server and behind `cassette-deck run`. Each replay has a fresh proxy.
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { ENVIRONMENT, median } from './runner.mjs';

const COMMAND = join(import.meta.dirname, '../../dist/cli/main.js');
const CLIENT = join(import.meta.dirname, 'proxy-client.mjs');

/** The time that the client gives for its requests, and the rest of the time until all has exited. */
async function measure(args, root) {
  const start = performance.now();
  const env = { ...ENVIRONMENT, CASSETTE_DIR: root };
  const { stdout } = await promisify(execFile)(process.execPath, args, { env });
  const requests = Number(stdout);
  return { requests, rest: performance.now() - start - requests };
}

/** The table of the case. */
export async function measureProxy(root, rounds, origin) {
  const rows = [['Requests', 'Live', 'Replaying', 'Ratio', 'Added to start and exit']];
  for (const count of [1000, 10_000]) {
    const direct = [CLIENT, origin, `${count}`];
    const proxied = [COMMAND, 'run', `proxy-${count}`, '--', process.execPath, ...direct];
    await measure(proxied, root);
    const results = [];
    for (let round = 0; round < rounds; round++) {
      results.push({ live: await measure(direct, root), replay: await measure(proxied, root) });
    }
    const middle = (kind, part) => median(results.map((result) => result[kind][part]));
    const [live, replay] = [middle('live', 'requests'), middle('replay', 'requests')];
    const added = middle('replay', 'rest') - middle('live', 'rest');
    const ms = (time) => `${Math.round(time)} ms`;
    rows.push([count.toLocaleString('en'), ms(live), ms(replay), `${(replay / live).toFixed(2)}×`, ms(added)]);
  }
  return rows;
}
