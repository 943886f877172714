// The real nock.back, Polly.js and SnapshotAgent record, each in a process of its own, since they patch globals.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { useCassette } from 'cassette-deck';
import { CLIENTS } from '../../support/clients.mjs';
import { BODIES, getAll, handle, PATHS } from '../../support/peers.mjs';
import { deck, runScript } from '../../support/processes.mjs';
import { scratch } from '../../support/scratch.mjs';
import { serve } from '../../support/servers.mjs';

const RECORDERS = {
  'nock.back': (url, dir) => `
    import http from 'node:http';
    import nock from 'nock';
    nock.back.fixtures = ${JSON.stringify(dir)};
    nock.back.setMode('record');
    const { nockDone } = await nock.back('tape.json');
    ${getAll(url)}
    nockDone();`,
  'Polly.js': (url, dir) => `
    import http from 'node:http';
    import { Polly } from '@pollyjs/core';
    import Adapter from '@pollyjs/adapter-node-http';
    import Persister from '@pollyjs/persister-fs';
    const polly = new Polly('tape', { adapters: [Adapter], persister: Persister, persisterOptions: { fs: { recordingsDir: ${JSON.stringify(dir)} } } });
    ${getAll(url)}
    await polly.stop();`,
  "undici's SnapshotAgent": (url, dir) => `
    import { request, SnapshotAgent } from 'undici';
    const dispatcher = new SnapshotAgent({ mode: 'record', snapshotPath: ${JSON.stringify(join(dir, 'tape.json'))} });
    for (const path of ${JSON.stringify(PATHS)}) await (await request('${url}' + path, { dispatcher })).body.dump();
    await dispatcher.close();`,
};

for (const [name, script] of Object.entries(RECORDERS)) {
  test(`what ${name} records replays here, in place and after convert`, async (t) => {
    const [server, dir] = [await serve(t, handle), scratch(t)];
    const { code, output } = await runScript(script(server.url, join(dir, 'old')));
    t.is(code, 0, output);
    await server.stop();
    t.is((await deck(dir, 'convert', 'old', '--out', 'new')).code, 0);
    const files = readdirSync(dir, { recursive: true }).filter((path) => /\.(json|har)$/.test(path));
    t.is(files.length, 2);
    for (const file of files) {
      await useCassette(file, { dir, mode: 'none', requireAllPlayed: true }, async () => {
        for (const path of PATHS) {
          const { body } = await CLIENTS.fetch(server.url + path);
          // nock parses JSON before it saves it.
          t.deepEqual(
            body,
            Buffer.from(name === 'nock.back' && path === '/spaced' ? '{"n":1}' : BODIES[path]),
            `${file} ${path}`,
          );
        }
      });
    }
  });
}
