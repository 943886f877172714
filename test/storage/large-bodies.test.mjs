import { randomBytes } from 'node:crypto';
import { readdirSync } from 'node:fs';
import zlib from 'node:zlib';
import test from 'ava';
import { CLIENTS, hash } from '../support/clients.mjs';
import { IS_QUICK } from '../support/effort.mjs';
import { notices } from '../support/environment.mjs';
import { recordReply } from '../support/replies.mjs';
import { tape } from '../support/scratch.mjs';
import { serve } from '../support/servers.mjs';

test('a 20 MB download goes to a side file, and the JSON stays small', async (t) => {
  const body = randomBytes(20_000_000);
  const { cassette, stored, url } = await recordReply(t, {}, body);
  t.is(stored.file, `tape.${hash(body).slice(0, 32)}.bin`);
  t.deepEqual(readdirSync(cassette.dir).sort(), [stored.file, 'tape.json'].sort());
  t.true(cassette.text().length < 1000);
  for (const send of Object.values(CLIENTS)) t.is(hash((await cassette.replay(() => send(url))).body), hash(body));
});

/** Each of these moves hundreds of megabytes. */
const testOfLimit = IS_QUICK ? test.skip : test.serial;

testOfLimit('a file that a git host would refuse gets a notice', async (t) => {
  const { cassette } = await recordReply(t, {}, Buffer.alloc(60 * 1024 * 1024, 0xff));
  t.regex((await notices(cassette.path)).join(), /about 60 MiB, and git hosts refuse/);
});

testOfLimit('a body past the limit reaches the client, and is refused with the fix', async (t) => {
  const megabyte = Buffer.alloc(1024 * 1024);
  const server = await serve(t, (req, res) => {
    for (let count = 0; count < 257; count++) res.write(megabyte);
    res.end();
  });
  const cassette = tape(t);
  let size = 0;
  await t.throwsAsync(
    cassette.record(async () => {
      for await (const chunk of (await fetch(server.url)).body) size += chunk.length;
    }),
    { code: 'ERR_CASSETTE_LIMIT', message: /256 MiB.*ignore/ },
  );
  t.deepEqual([size, readdirSync(cassette.dir)], [257 * megabyte.length, []]);
});

testOfLimit('a body that would decode past the limit is kept as its bytes', async (t) => {
  const bytes = Buffer.concat(Array(260).fill(zlib.gzipSync(Buffer.alloc(1024 * 1024))));
  const { stored, replay } = await recordReply(t, { 'Content-Encoding': 'gzip' }, bytes);
  t.true(stored.encoded);
  t.is(hash((await replay()).body), hash(bytes));
});

testOfLimit('a recording that has outgrown a file is refused at its next request', async (t) => {
  const body = randomBytes(1024 * 1024);
  const [server, cassette] = [await serve(t, (req, res) => res.end(body)), tape(t)];
  const downloadAll = async () => {
    for (let count = 0; count < 1000; count++) await CLIENTS['node:http'](server.url);
  };
  await t.throwsAsync(cassette.record(downloadAll), { code: 'ERR_CASSETTE_LIMIT', message: /500 MiB.*Split/ });
  // In base64, 375 of them fill a file.
  t.true(server.requests.length > 375 && server.requests.length < 385, `${server.requests.length} went live`);
  t.deepEqual(readdirSync(cassette.dir), []);
});
