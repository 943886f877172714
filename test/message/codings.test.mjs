// Compressed bodies are saved readable, and replay as they were sent.
import zlib from 'node:zlib';
import test from 'ava';
import { request } from '../support/clients.mjs';
import { DOCUMENT, recordReply } from '../support/replies.mjs';
import { tape } from '../support/scratch.mjs';
import { serve } from '../support/servers.mjs';

const CODINGS = {
  gzip: (text) => zlib.gzipSync(text, { level: 1 }),
  deflate: zlib.deflateSync,
  br: zlib.brotliCompressSync,
  ...(zlib.zstdCompressSync && { zstd: zlib.zstdCompressSync }),
};
const DECODERS = {
  gzip: zlib.gunzipSync,
  deflate: zlib.inflateSync,
  br: zlib.brotliDecompressSync,
  zstd: zlib.zstdDecompressSync,
};

for (const [coding, compress] of Object.entries(CODINGS)) {
  test(`a ${coding} body is readable, replays its original bytes, and replays an edit`, async (t) => {
    const bytes = compress(DOCUMENT);
    const { cassette, stored, replay } = await recordReply(
      t,
      { 'Content-Encoding': coding, 'Content-Length': bytes.length },
      bytes,
    );
    t.is(stored.json.name, 'Ann');
    t.deepEqual((await replay()).body, bytes);
    cassette.write(cassette.text().replace('"Ann"', '"Annabel Lee, who has a much longer name"'));
    const { res, body } = await replay();
    t.is(JSON.parse(DECODERS[coding](body)).name, 'Annabel Lee, who has a much longer name');
    t.is(Number(res.headers['content-length']), body.length);
  });
}

test('without preserveExactBodyBytes only the readable form is saved', async (t) => {
  const { stored, replay } = await recordReply(t, { 'Content-Encoding': 'gzip' }, CODINGS.gzip(DOCUMENT), {
    preserveExactBodyBytes: false,
  });
  t.deepEqual(Object.keys(stored), ['json']);
  t.is(String(zlib.gunzipSync((await replay()).body)), DOCUMENT);
});

test('a client that does not accept the recorded coding gets the body decoded', async (t) => {
  const server = await serve(t, (req, res) =>
    res.writeHead(200, { 'content-encoding': 'br' }).end(CODINGS.br('hello')),
  );
  const cassette = tape(t);
  const get = (accepted) => () => request(server.url, { headers: { 'accept-encoding': accepted } });
  await cassette.record(get('gzip, br'));
  for (const accepted of ['gzip', 'br;q=0, *']) {
    const { res, text } = await cassette.replay(get(accepted));
    t.deepEqual([res.headers['content-encoding'], text], [undefined, 'hello']);
  }
  t.deepEqual((await cassette.replay(get('*'))).body, CODINGS.br('hello'));
});

test('fetch reads a zstd recording on a Node without zstd too', async (t) => {
  const cassette = tape(t);
  const uri = 'http://127.0.0.1:2/';
  const response = { status: 200, headers: ['Content-Encoding: zstd'], body: { text: 'hello' } };
  cassette.write([{ request: { method: 'GET', uri, headers: ['Accept-Encoding: zstd'] }, response }]);
  t.is(await cassette.replay(async () => (await fetch(uri)).text()), 'hello');
});
