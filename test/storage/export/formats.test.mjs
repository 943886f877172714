// Other tools accept what is exported.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { har as validateHar } from 'har-validator';
import { ALL_BYTES, request } from '../../support/clients.mjs';
import { BODIES, getAll, handle, PATHS } from '../../support/peers.mjs';
import { deck, runScript } from '../../support/processes.mjs';
import { tape, written } from '../../support/scratch.mjs';
import { serve } from '../../support/servers.mjs';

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

test('a HAR has brackets in its URLs as a browser writes them', async (t) => {
  const cassette = tape(t);
  const uri = 'https://api.example.com/items?filter[tag]=a|b';
  cassette.write([written(uri)]);
  await deck(cassette.dir, 'convert', 'tape.json', '--out', 'out', '--to', 'har');
  t.is(JSON.parse(readFileSync(join(cassette.dir, 'out/tape.har'), 'utf8')).log.entries[0].request.url, uri);
});
