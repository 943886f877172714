// Records from a real server, stops it, replays, and compares the bytes.
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { get } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { useCassette } from 'cassette-deck';
import { startExampleServer } from './example-server.mjs';

const CLIENTS = {
  async fetch(url) {
    const response = await fetch(url);
    return Buffer.from(await response.arrayBuffer());
  },
  async 'node:http'(url) {
    const [response] = await once(get(url), 'response');
    return buffer(response);
  },
};
const REPLIES = { JSON: '/users/ann', gzip: '/report', binary: '/logo.png' };

const server = await startExampleServer();
const dir = mkdtempSync(join(tmpdir(), 'cassette-deck-demo-'));

const fetchAll = (mode) =>
  useCassette('demo', { dir, mode }, async () => {
    const results = [];
    for (const [client, send] of Object.entries(CLIENTS)) {
      for (const [kind, path] of Object.entries(REPLIES)) {
        const bytes = await send(server.url + path);
        results.push({ client, kind, bytes });
      }
    }
    return results;
  });

try {
  const recorded = await fetchAll('once').finally(server.stop);
  const replayed = await fetchAll('none');
  console.log(`The cassette:\n\n${readFileSync(join(dir, 'demo.json'), 'utf8')}`);
  console.log(`Recorded from ${server.url}, stopped that server, and replayed:\n`);
  for (const [index, { client, kind, bytes }] of recorded.entries()) {
    const isSame = bytes.equals(replayed[index].bytes);
    if (!isSame) process.exitCode = 1;
    const size = String(bytes.length).padStart(3);
    const verdict = isSame ? 'identical' : 'DIFFERENT';
    console.log(`  ${client.padEnd(10)} ${kind.padEnd(7)} ${size} bytes  ${verdict}`);
  }
} finally {
  rmSync(dir, { recursive: true });
}
