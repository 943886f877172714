// Compressed bodies are saved readable, and replay as they were sent.
import zlib from 'node:zlib';
import test from 'ava';
import { DOCUMENT, recordReply } from '../support/replies.mjs';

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
