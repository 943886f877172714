// A save keeps what a person added, and leaves behind nothing that the cassette has stopped using.
import fs from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { useCassette } from 'cassette-deck';
import fsExtra from 'fs-extra';
import { fetchText } from '../support/clients.mjs';
import { deck } from '../support/processes.mjs';
import { recordReply } from '../support/replies.mjs';
import { scratch, tape, writeFiles, written } from '../support/scratch.mjs';
import { serve } from '../support/servers.mjs';

const SECRET = 'dummy-token-0123456789';
const LARGE = JSON.stringify({ pin: SECRET, rows: 'x'.repeat(1_100_000) });
const holdingSecret = (dir) => fs.readdirSync(dir).filter((name) => fs.readFileSync(join(dir, name)).includes(SECRET));

/** Makes calls of `object[name]` fail with `code` while `fails` says so. */
function inject(t, object, name, code, fails) {
  const original = object[name];
  let calls = 0;
  object[name] = (...args) => {
    calls++;
    if (fails(calls, ...args)) throw Object.assign(new Error(code), { code });
    return original(...args);
  };
  t.teardown(() => (object[name] = original));
}

test('scrub and convert keep added keys at every level', async (t) => {
  const cassette = tape(t);
  const request = { note: 2, method: 'GET', uri: 'http://127.0.0.1:2/', headers: [`Authorization: Bearer ${SECRET}`] };
  const response = { note: 3, status: 200, informational: [{ note: 4, status: 103 }], body: { note: 5, text: SECRET } };
  cassette.write({ note: 0, format: 1, interactions: [{ note: 1, request, response }] });
  await deck(cassette.dir, 'scrub', 'tape.json');
  await deck(cassette.dir, 'convert', 'tape.json', '--out', 'out');
  for (const name of ['tape.json', 'out/tape.json']) {
    const text = fs.readFileSync(join(cassette.dir, name), 'utf8');
    t.deepEqual(
      [
        text
          .match(/(?<="note": )\d/g)
          .sort()
          .join(''),
        text.includes(SECRET),
      ],
      ['012345', false],
    );
  }
});

test('scrubbing a renamed cassette leaves no old side file', async (t) => {
  const { cassette } = await recordReply(t, { 'content-type': 'application/json' }, LARGE);
  fs.renameSync(cassette.path, join(cassette.dir, 'renamed.json'));
  await deck(cassette.dir, 'scrub', '.', '--field', 'pin');
  t.deepEqual(holdingSecret(cassette.dir), []);
});

test('convert --force leaves no old side file', async (t) => {
  const [{ cassette }, dir] = [await recordReply(t, {}, LARGE), scratch(t)];
  writeFiles(dir, { 'tape.json': { format: 1, interactions: [written('http://127.0.0.1:2/')] } });
  await deck(dir, 'convert', 'tape.json', '--out', cassette.dir, '--force');
  t.deepEqual(fs.readdirSync(cassette.dir), ['tape.json']);
});

test('a side file replays after its line ends were converted, either way', async (t) => {
  for (const [from, to] of [
    ['\n', '\r\n'],
    ['\r\n', '\n'],
  ]) {
    const body = `a,b,c${from}`.repeat(200_000);
    const { cassette, stored, replay } = await recordReply(t, {}, body);
    writeFiles(cassette.dir, { [stored.file]: body.replaceAll(from, to) });
    t.true((await replay()).text === body);
  }
});

test('git is told to leave alone a side file with mixed line ends', async (t) => {
  const { cassette } = await recordReply(t, {}, 'a\r\nb\n'.repeat(300_000));
  t.is(fs.readFileSync(join(cassette.dir, '.gitattributes'), 'utf8'), '*.bin -text\n');
});

test('of two new names that differ only in case and are saved at once, one is refused', async (t) => {
  const server = await serve(t);
  for (const names of [
    ['Ann', 'ann'],
    ['Users/a', 'users/b'],
  ]) {
    const dir = scratch(t);
    const saves = names.map((name) => useCassette(name, { dir, mode: 'all' }, () => fetchText(server.url)));
    const codes = (await Promise.allSettled(saves)).flatMap(({ reason }) => reason?.code ?? []);
    t.deepEqual([codes, fs.readdirSync(dir).length], [['ERR_CASSETTE_NAME'], 1]);
  }
});

test.serial('a failed save leaves no side file', async (t) => {
  const [server, cassette] = [await serve(t, (req, res) => res.end(LARGE)), tape(t)];
  inject(t, fsExtra, 'rename', 'EPERM', (calls, from, to) => to === cassette.path);
  await t.throwsAsync(
    cassette.record(() => fetchText(server.url)),
    { code: 'ERR_CASSETTE_WRITE' },
  );
  t.deepEqual(fs.readdirSync(cassette.dir), []);
});

test.serial('renames and removals wait for a scanner to let go', async (t) => {
  const [server, cassette] = [await serve(t, (req, res, body, count) => res.end(LARGE + count)), tape(t)];
  const twoInThree = (calls) => calls % 3 !== 0;
  const inLock = (calls, path) => String(path).includes('.lock') && twoInThree(calls);
  for (const name of ['rename', 'remove']) inject(t, fsExtra, name, 'EPERM', twoInThree);
  for (const name of ['renameSync', 'rmSync', 'rmdirSync']) inject(t, fs, name, 'EBUSY', inLock);
  await cassette.record(() => fetchText(server.url));
  await cassette.record(() => fetchText(server.url));
  t.deepEqual(fs.readdirSync(cassette.dir).sort(), [cassette.saved()[0].response.body.file, 'tape.json']);
});
