// The real nock.back, Polly.js and SnapshotAgent record, each in a process of its own, since they patch globals.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import test from 'ava';
import { useCassette } from 'cassette-deck';
import { har as validateHar } from 'har-validator';
import { ALL_BYTES, CLIENTS, request } from '../support/clients.mjs';
import { deck, runScript } from '../support/processes.mjs';
import { scratch, tape } from '../support/scratch.mjs';
import { serve } from '../support/servers.mjs';

const BODIES = {
  '/json': '{"name":"größe"}',
  '/spaced': '{ "n": 1.0 }',
  '/text': 'deadbeef',
  '/gzip': 'unzipped text',
  '/binary': ALL_BYTES,
};
const PATHS = Object.keys(BODIES);

function handle(req, res) {
  const type = { '/json': 'application/json', '/binary': 'image/png' }[req.url] ?? 'text/plain';
  if (req.url === '/gzip')
    res.writeHead(200, { 'Content-Type': type, 'Content-Encoding': 'gzip' }).end(gzipSync(BODIES[req.url]));
  else res.writeHead(200, { 'Content-Type': type, 'Set-Cookie': ['a=1', 'b=2'] }).end(BODIES[req.url]);
}

const getAll = (url) => `
  const bodies = [];
  for (const path of ${JSON.stringify(PATHS)}) {
    const res = await new Promise((resolve, reject) => http.get('${url}' + path, resolve).on('error', reject));
    bodies.push(Buffer.concat(await res.toArray()).toString('base64'));
  }
`;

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

async function exported(t, format) {
  const [server, cassette] = [await serve(t, handle), tape(t)];
  const bodies = await cassette.record(async () => {
    const all = [];
    for (const path of PATHS) all.push((await request(server.url + path)).body.toString('base64'));
    await request(`${server.url}/upload?api_key=dummy`, { method: 'POST', body: ALL_BYTES });
    await server.stop();
    await t.throwsAsync(request(server.url, { agent: false }));
    return all;
  });
  const { code, stdout } = await deck(cassette.dir, 'convert', 'tape.json', '--out', 'out', '--to', format);
  t.is(code, 0);
  t.regex(stdout, /can't hold a network error/);
  return { url: server.url, bodies, path: join(cassette.dir, 'out', format === 'har' ? 'tape.har' : 'tape.json') };
}

test('the real nock loads our nock export, and serves the same bytes', async (t) => {
  const { url, bodies, path } = await exported(t, 'nock');
  const { output } = await runScript(
    `import http from 'node:http'; import nock from 'nock'; nock.load(${JSON.stringify(path)}); ${getAll(url)} console.log(bodies.join());`,
  );
  t.is(output.trim(), bodies.join());
});

test('a HAR schema validator accepts our HAR export', async (t) => {
  const document = JSON.parse(readFileSync((await exported(t, 'har')).path, 'utf8'));
  await t.notThrowsAsync(validateHar(document));
  t.deepEqual(
    document.log.entries.map(({ response }) => response.status),
    [...Array(6).fill(200), 0],
  );
  t.is(document.log.entries[3].response.content.text, BODIES['/gzip']);
});
